"""The projections of SGCT's viewports."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...common.errors import DispdError
from ...render.geometry import Array
from ...render.screens.projector_grids import Floats
from .draft import Draft, Keys
from .poses import Frustum, turn_of, turn_of_quaternion
from .tree import Node

# The angle from a fisheye's axis, for a share of the radius and the angle at the rim.
_MAPPINGS: dict[str, Callable[[Floats, float], Floats]] = {
    "equidistant": lambda radius, rim: radius * rim,
    "equisolid": lambda radius, rim: 2 * np.arcsin(radius * np.sin(rim / 2)),
    "stereographic": lambda radius, rim: 2 * np.arctan(radius * np.tan(rim / 2)),
    "orthographic": lambda radius, rim: np.arcsin(radius * np.sin(rim)),
}


class Unsupported(DispdError):
    """A part that has no counterpart. The rest of the file may still serve."""


@dataclass(frozen=True, eq=False)
class View:
    """A plane's corners, or the keys of a map. `bend` takes the viewport's u and v, and its aspect, to the map's."""

    corners: Array | None = None
    keys: Keys = field(default_factory=dict)
    bend: Callable[[Floats, float | None], Floats] | None = None
    is_texture_mapped: bool = False


def read_view(viewport: Node, seat: Array, draft: Draft) -> View:
    """JSON names the projection in "type", and XML by its element."""
    kinds = [each.name for each in viewport.children if each.key.endswith(("projection", "plane"))]
    if not kinds:
        raise Unsupported("it has no projection")
    node = viewport.get(kinds[0])
    kind = node.word("type") or node.name
    viewport.skip("type")
    node.skip("quality", "interpolation")  # of SGCT's own cube map
    match kind.lower().removesuffix("projection"):
        case "projectionplane" | "viewplane":
            return View(_plane(node))
        case "planar" | "texturemapped" as name:
            return View(_planar(node), is_texture_mapped=name == "texturemapped")
        case "fisheye":
            return _fisheye(node, seat)
        case "equirectangular":
            return View(keys={"holds": "360", "center": seat})
        case "cylindrical":
            draft.assume("the cylinder has straight ahead in its middle; yaw in the map turns it")
            return _cylinder(node, seat)
    raise Unsupported(f'its projection is "{kind}"')


def _plane(node: Node) -> Array:
    names = ("lowerLeft", "upperLeft", "upperRight")
    points = node.all("pos") or [each for name in names if (each := node.find(name))]
    if len(points) != 3:
        raise DispdError(f"its plane has {len(points)} corners", "Give lowerleft, upperleft and upperright.")
    lower_left, upper_left, upper_right = (each.vector(default=None) for each in points)
    return np.array([lower_left, lower_left + upper_right - upper_left, upper_left])


def _planar(node: Node) -> Array:
    fov = node.get("fov")
    halves = [fov.number(name) / 2 if fov.word(name) else None for name in ("hFov", "hFov", "vFov", "vFov")]
    sides = zip(("left", "right", "down", "up"), halves, strict=True)
    left, right, down, up = (fov.number(name, default=half) for name, half in sides)
    distance = fov.number("distance", default=node.number("distance", default=10.0))
    if distance <= 0:
        raise DispdError(f"its distance is {distance:g}", "Make it more than 0.")
    turned = node.get("orientation")
    if turned.word("w"):
        turn = turn_of_quaternion(turned.vector("xyzw"))
    else:
        names = ("yaw", "heading", "azimuth"), ("pitch", "elevation"), ("roll", "bank")
        turn = turn_of(*(turned.number(*each, default=0.0) for each in names))
    corners: Array = distance * Frustum(-left, right, -down, up).corners() @ turn.T + node.get("offset").vector()
    return corners


def _fisheye(node: Node, seat: Array) -> View:
    aperture, keeps_aspect = node.number("fov", default=180.0), node.flag("keepAspectRatio", True)
    left, right, bottom, top = (
        node.get("crop").number(each, default=0.0) for each in ("left", "right", "bottom", "top")
    )
    span = np.array([1 - left - right, 1 - bottom - top])
    if span.min() <= 0 or not 10 <= aperture <= 360:
        raise DispdError("its fisheye is empty", "Give a fov from 10 to 360, and crop less than the whole.")
    name = node.word("mapping").lower() or "equidistant"
    if (mapping := _MAPPINGS.get(name)) is None:
        raise Unsupported(f'its fisheye has the mapping "{name}"')

    def bend(uvs: Floats, aspect: float | None) -> Floats:
        ratio = aspect * span[1] / span[0] if aspect and keeps_aspect else 1.0
        shares = (uvs - 0.5) * (max(ratio, 1), max(1 / ratio, 1))
        shares[(abs(shares) > 0.5001).any(2)] = np.nan
        offsets = (shares + 0.5) * span + (left, bottom) - 0.5
        radius, rim = 2 * np.linalg.norm(offsets, axis=2, keepdims=True).clip(1e-9), np.radians(aperture / 2)
        with np.errstate(invalid="ignore"):
            bent: Floats = (0.5 + offsets * mapping(radius, rim) / (radius * rim)).astype(np.float32)
        return bent

    keys = {"holds": "fisheye", "aperture": aperture, "tilt": node.number("tilt", default=0.0), "center": seat}
    return View(keys=keys | {"distance": node.number("diameter", default=14.8) / 2}, bend=bend)


def _cylinder(node: Node, seat: Array) -> View:
    """All round, and one radius high."""
    rotation, bottom = node.number("rotation", default=0.0), node.number("heightOffset", default=0.0)

    def bend(uvs: Floats, aspect: float | None) -> Floats:
        angles = (uvs[..., 0] - 0.5) * (2 * np.pi)
        return np.stack([np.sin(angles), uvs[..., 1] + bottom, -np.cos(angles)], axis=2)

    keys = {"holds": "directions", "center": seat, "distance": node.number("radius", default=5.0)}
    return View(keys=keys | {"yaw": -rotation % 360}, bend=bend)
