"""What MPCDI's warps and poses mean."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...common.bundle import FolderBundle
from ...render.geometry import Array
from ...render.screens.facets import Size
from ...render.screens.projector_grids import Floats
from ...render.screens.projector_shapes import read_surface
from .draft import Draft, Keys, Options
from .grids import Warp, cells_of, drawn, identity
from .poses import Frustum, corner_keys

FORWARD_Z = np.diag([-1.0, 1, -1])  # between the room and the standard's axes: x left, y up, z forward
WHOLE = np.array([[0.0, 0], [1, 1]])
_THROW = 5.0  # metres to a wall that stands in
_READINGS = {
    "lookup": "for each pixel, its place in the region's image",
    "buffer": "for each pixel, its place in the whole buffer",
    "forward": "for each place in the image, its pixel",
    "offsets": "how far each place in the image moves, as SGCT has it",
}


class Pose(NamedTuple):
    position: Array
    turn: Array
    frustum: Frustum


def read_warp(grid: Floats | None, size: Size, rectangle: Array, options: Options, draft: Draft) -> Warp:
    """u and v in the buffer, of which the region is `rectangle`. The standard has v down."""
    warp = Warp(identity(2, 2), False)
    if grid is not None:
        values = grid[:, :, :2].copy()
        reading = options.warp or _reading_of(values, rectangle)
        if not options.warp:
            draft.assume(f"the warp holds {_READINGS[reading]}; --warp says otherwise")
        even = identity(*values.shape[1::-1])
        if reading == "offsets":
            values = even + values * (1, -1 if options.flip_v else 1)
        elif not options.flip_v:
            values[:, :, 1] = 1 - values[:, :, 1]
        if reading in ("offsets", "forward"):
            warp = drawn(cells_of(np.concatenate([values, even], axis=2)), size)
        else:
            warp = Warp(values, values.shape[1::-1] == size)
            rectangle = WHOLE if reading == "buffer" else rectangle
        if not options.flip_v and _is_mirrored_upright(warp.uvs):
            draft.assume("the picture is meant to be upside down; if the warp has v up, pass --flip-v")
    (left, top), (width, height) = rectangle
    return Warp((warp.uvs * (width, height) + (left, 1 - top - height)).astype(np.float32), warp.centers)


def _reading_of(values: Floats, rectangle: Array) -> str:
    known = values[np.isfinite(values).all(2)]
    if not len(known):
        return "lookup"
    if abs(known.mean(0)).max() < 0.2 and (known.min() < -0.02 or np.ptp(known, axis=0).min() < 0.05):
        return "offsets"
    fits = (known.min(0) > rectangle[0] - 0.05).all() and (known.max(0) < rectangle.sum(0) + 0.05).all()
    return "buffer" if fits and rectangle[1].min() < 0.8 else "lookup"


def _is_mirrored_upright(uvs: Floats) -> bool:
    """u rises to the right as usual, but v rises downward."""
    return bool(np.nansum(np.diff(uvs[:, :, 0], axis=1)) > 0 and np.nansum(np.diff(uvs[:, :, 1], axis=0)) > 0)


def lens_keys(pose: Pose, size: Size, uvs: Floats | None, draft: Draft) -> Keys:
    """`uvs` is each pixel's place in the ideal image. OpenCV's first five coefficients are fitted to it."""
    low, high = pose.frustum.tangents()
    focal = size / (high - low)
    centre = focal * (-low[0], high[1])
    keys = {"position": pose.position, "look_at": pose.position - pose.turn[:, 2], "up": pose.turn[:, 1]}
    keys |= {"focal": focal, "principal": centre - 0.5}
    if uvs is None:
        return keys
    step = 1 + max(size) // 64
    ideal, real = ((low + each[::step, ::step] * (high - low)) * (1, -1) for each in (uvs, identity(*size, True)))
    known = np.isfinite(ideal).all(2)
    (x, y), misses = ideal[known].T, (real - ideal)[known].T.ravel()
    r2 = x * x + y * y
    across = [x * r2, x * r2**2, 2 * x * y, r2 + 2 * x * x, x * r2**3]
    down = [y * r2, y * r2**2, r2 + 2 * y * y, 2 * x * y, y * r2**3]
    terms = np.concatenate([across, down], axis=1).T
    coefficients = np.linalg.lstsq(terms, misses)[0]
    if (worst := abs(terms @ coefficients - misses).max(initial=0) * focal.max()) > 0.25:
        draft.drop(f"up to {worst:.1f} pixels of the distortionMap, which OpenCV's model does not follow")
    return keys | {"distortion": coefficients}


def stand_in(poses: Sequence[Pose]) -> Keys:
    """A ball where the beams cross; or if they do not, a wall across each."""
    places, aheads = np.array([[pose.position, -pose.turn[:, 2]] for pose in poses]).swapaxes(0, 1)
    across = np.eye(3) - aheads[:, :, None] * aheads[:, None]
    if np.linalg.eigvalsh(across.sum(0))[0] > 0.1:
        centre = np.linalg.solve(across.sum(0), np.einsum("nij,nj->i", across, places))
        throws = ((centre - places) * aheads).sum(1)
        halves = np.array([np.ptp(pose.frustum.tangents(), axis=0).min() / 2 for pose in poses])
        if (radius := (throws * halves.clip(max=0.7)).min()) > 0.01:
            return {"shape": "sphere", "center": centre, "radius": round(float(radius), 3)}
    walls = [pose.position + _THROW * pose.frustum.corners() @ pose.turn.T for pose in poses]
    return {"parts": [{"shape": "rectangle", **corner_keys(corners)} for corners in walls]}


def surface_file(path: Path, draft: Draft) -> Keys:
    """A copy beside the profile, in one file whatever the original refers to."""
    files = FolderBundle(path, allow_outside=True)
    triangles = read_surface(files.name, files)[0].triangles
    lines = ["v {:.9g} {:.9g} {:.9g}\nv {:.9g} {:.9g} {:.9g}\nv {:.9g} {:.9g} {:.9g}\nf -3 -2 -1\n".format(*each)
             for each in triangles.reshape(-1, 9).tolist()]  # fmt: skip
    return {"file": draft.file(f"{draft.stem}-surface.obj", "".join(lines).encode())}
