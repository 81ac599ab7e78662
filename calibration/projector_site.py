"""The projectors as a profile states them, and what a measurement changes in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.errors import DispdError
from ..common.tables import in_any_case, read_table
from ..common.text import suggestion
from ..drivers.cameras.photo import Codes
from ..render.geometry import Array, dot
from ..render.screens.base import Region
from ..render.screens.projector_keys import ProjectorTable
from ..render.screens.projector_lens import ProjectorLens
from ..render.screens.projector_optics import Optics
from .extra import scipy
from .intrinsics import Intrinsics
from .poses import best_motion, moved, pose_of
from .profile_edit import Key, ProfileEdit
from .projector_bundle import Device
from .projector_scan import Scan
from .screens import Screens, Size

_SAMPLES = 400  # of each projector's nodes, for placing the scan


@dataclass(frozen=True, eq=False)
class Stated:
    """A [[screen]] of kind projector."""

    index: int
    name: str
    output: str
    output_size: Size
    region: Region
    keys: ProjectorTable
    optics: Optics

    @property
    def device(self) -> Device | None:
        """None for one that has a map in place of a lens."""
        if self.keys.map is not None:
            return None
        lens, sign = ProjectorLens(self.keys, self.region.size), -1 if self.keys.mirror else 1
        (fx, fy), (cx, cy) = lens.focal.tolist(), (lens.pixels(np.array([0.0, 0, 1])) - 0.5).tolist()
        k1, k2, p1, p2, k3 = [*(self.keys.distortion or []), *[0.0] * 5][:5]
        intrinsics = Intrinsics(lens.size, (sign * fx, fy), (cx, cy), (k1, k2, p1, sign * p2, k3))
        return Device(intrinsics, pose_of(lens.axes.T * [sign, 1, 1], lens.position))

    def on_output(self, pattern: Codes) -> dict[str, Codes]:
        whole, (x, y, width, height) = np.zeros(self.output_size[::-1], np.uint8), self.region
        whole[y : y + height, x : x + width] = pattern
        return {self.output: whole}


def stated_projectors(edit: ProfileEdit, screens: Screens, only: Sequence[str] = ()) -> list[Stated]:
    """Those on the outputs that are named, or all."""
    names = [each.name for each in edit.profile.requests]
    outputs = [in_any_case(table["output"], names) for table in edit.tables["screen"]]
    wanted = [in_any_case(each, names) for each in only]
    for name in set(wanted) - set(names):
        raise DispdError(f'there is no output "{name}"', suggestion(name, names))
    display, found = screens.display(edit.profile), []
    for index, (table, output) in enumerate(zip(edit.tables["screen"], outputs, strict=True)):
        if table["kind"].lower() == "projector" and output in (wanted or names):
            size = screens.size(output)
            surface = display.outputs[output].surfaces[outputs[:index].count(output)]
            assert surface.beam
            name = f'projector "{output}"' if outputs.count(output) == 1 else f"the projector of screen {index + 1}"
            keys = read_table(table, ProjectorTable)
            found.append(Stated(index, name, output, size, surface.region, keys, surface.beam.optics))
    if not found:
        raise DispdError(
            f"{edit.path.name} has no projector" + f' on "{", ".join(wanted)}"' * bool(wanted),
            'Add a [[screen]] of kind "projector", with a rough surface, position, look_at and throw_ratio.',
        )
    return found


def into_room(stated: Sequence[Stated], scans: Sequence[Scan]) -> tuple[float, Array]:
    """The scale, and then the motion, that bring the scan nearest to the profile's surface and projectors.

    Photos tell neither size nor place. A wall fixes only the distance across it, and the projectors fix the rest.
    """
    found, expected = [], []
    for each, scan in zip(stated, scans, strict=True):
        footprint = each.optics.coarse
        nodes = np.flatnonzero(np.isfinite(scan.points[:, 0]))
        nodes = nodes[np.linspace(0, len(nodes) - 1, _SAMPLES).astype(int)]
        shares = ((scan.grid.nodes[nodes] + 0.5) / scan.grid.size).astype(np.float32)
        found.append(scan.points[nodes])
        expected.append(footprint.points.reshape(-1, 3)[footprint.cells(shares)])
    points, targets = np.concatenate(found), np.concatenate(expected).astype(float)
    if (lands := np.isfinite(targets[:, 0])).sum() < 20:
        raise DispdError("the profile has its light miss the surface that was seen", "Correct position and look_at.")
    points, targets, owners = points[lands], targets[lands], np.flatnonzero(lands) // _SAMPLES
    placed = [k for k, each in enumerate(stated) if each.optics.position is not None]
    lenses = np.array([scans[k].projector.position for k in placed]).reshape(-1, 3)
    measured = np.array([stated[k].optics.position for k in placed]).reshape(-1, 3)
    starts, ends = (np.r_[a, np.repeat(b, _SAMPLES // 4, 0)] for a, b in ((points, lenses), (targets, measured)))
    scale = float(np.linalg.norm(ends.std(0)) / np.linalg.norm(starts.std(0)))
    first = best_motion(scale * starts, ends)

    footprints = [each.optics.coarse for each in stated]
    surface = np.concatenate([each.points[each.lit] for each in footprints]).astype(float)
    normals = np.concatenate([each.normals[each.lit] for each in footprints]).astype(float)
    tree, size = scipy.spatial.KDTree(surface), float(np.linalg.norm(ends.std(0)))

    def placement(values: Array) -> tuple[float, Array]:
        return scale * float(np.exp(values[6])), pose_of(values[:3], values[3:6]) @ first

    def misses(values: Array, nearest: np.typing.NDArray[np.intp]) -> Array:
        factor, motion = placement(values)
        here = moved(motion, factor * points)
        heights, aims = dot(here - surface[nearest], normals[nearest]), here - targets
        # An aim is guessed worse than a level, so a picture that lands beside its place must not tilt the room.
        for own in (owners == k for k in placed if k in owners):
            aims[own] -= 0.9 * aims[own].mean(0)
        return np.concatenate([heights, 0.02 * aims, moved(motion, factor * lenses) - measured], None) / size

    values = np.zeros(7)
    for tolerance in 0.05, 0.02, 0.01, 0.01:
        factor, motion = placement(values)
        nearest = tree.query(moved(motion, factor * points))[1]
        values = scipy.optimize.least_squares(misses, values, loss="soft_l1", f_scale=tolerance, args=(nearest,)).x
    return placement(values)


def lens_keys(lens: Intrinsics, is_mirrored: bool = False) -> dict[str, Any]:
    k1, k2, p1, p2, k3 = lens.distortion
    return {
        "throw_ratio": None,
        "shift": None,
        "focal": np.abs(lens.focal).round(3),
        "principal": np.round(lens.principal, 3),
        "distortion": np.round([k1, k2, p1, -p2 if is_mirrored else p2, k3], 6) + 0.0,
    }


def device_keys(device: Device, distance: float) -> dict[str, Any]:
    is_mirrored = device.lens.focal[0] < 0
    return {
        "position": device.position.round(5),
        "look_at": (device.position + distance * device.pose[:3, 2]).round(5),
        "up": (-device.pose[:3, 1]).round(6),
        "mirror": is_mirrored or None,
        **lens_keys(device.lens, is_mirrored),
    }


def changes_of(edit: ProfileEdit, each: Stated, keys: dict[str, Any]) -> dict[Key, Any]:
    """Also states the output's size, since the keys are in its pixels."""
    changes: dict[Key, Any] = {("screen", each.index, key): value for key, value in keys.items()}
    number = [request.name for request in edit.profile.requests].index(each.output)
    if "size" not in edit.tables["output"][number]:
        changes["output", number, "size"] = list(each.output_size)
    return changes


def obj_file(triangles: Array, note: str) -> bytes:
    vertices, faces = np.unique(triangles.reshape(-1, 3).round(5), axis=0, return_inverse=True)
    lines = [f"# {note}", *("v {:.5f} {:.5f} {:.5f}".format(*each) for each in vertices.tolist())]
    lines += ["f {} {} {}".format(*each) for each in (faces.reshape(-1, 3) + 1).tolist() if len(set(each)) == 3]
    return "\n".join([*lines, ""]).encode()
