"""Screens where they truly are, and the walk of a simulated camera around them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import DispdError
from ..daemon.profile import Profile
from ..drivers.cameras.opencv import cv2
from ..drivers.cameras.photo import Photo
from ..render.geometry import Array, unit
from ..render.screens.base import Surface
from ..render.screens.facets import Facets
from .charts import DICTIONARY, Chart
from .extra import scipy
from .marked_screens import Body, body_of, region_of, surfaces_of
from .poses import best_motion, inverse, looking_at, moved, pose_of
from .screens import Screens
from .simulated_camera import Light, SimulatedCamera, light_of

_PHOTOS = 16  # at least


def true_bodies(
    bodies: Sequence[Body], anchor: int | None, random: np.random.Generator, truth: Profile | None, screens: Screens
) -> list[Body]:
    """Where `truth` has them; or else all but the anchor as if set down by hand, a degree or two off."""
    surfaces = surfaces_of(truth, screens) if truth else {}
    return [
        _as_in(body, surfaces.get(body.number))
        if truth and body.number
        else replace(body, frame=body.frame @ (np.eye(4) if index == anchor else _nudge(body, random)))
        for index, body in enumerate(bodies)
    ]


def _nudge(body: Body, random: np.random.Generator) -> Array:
    size = np.ptp(body.landmarks, axis=0).max()
    return pose_of(random.uniform(-1, 1, 3) * np.radians(1.5), random.uniform(-0.02, 0.02, 3) * size)


def _as_in(body: Body, surface: Surface | None) -> Body:
    assert body.surface
    if not surface or surface.region != body.surface.region or len(surface.facets) != len(body.outline):
        raise DispdError(f"the true profile has another {body}", "The two may differ only in where screens are.")
    if body.is_panel:
        return body_of(body.number, body.output, surface)
    return replace(body, frame=best_motion(body.outline.reshape(-1, 3), surface.facets.corners.reshape(-1, 3)))


class SimulatedRoom:
    """`frames` take each body's own frame into the room. Only the fronts of things are seen."""

    def __init__(
        self,
        bodies: Sequence[Body],
        frames: Array,
        sent: Mapping[str, NDArray[Any]],
        board: Chart | None = None,
        dictionary: str = DICTIONARY,
    ) -> None:
        self._flats: list[tuple[Array, Light]] = []
        self._meshes: list[tuple[Facets, Light]] = []
        for body, frame in zip(bodies, frames, strict=True):
            corners = moved(frame, body.outline)
            if body.surface is None:
                assert board
                paper = np.pad(light_of(board.image((88, 88), dictionary)), 22, constant_values=1)
                edges = board.corners * np.r_[1 + 0.5 / np.array(board.squares), 1]
                self._flats.append((moved(frame, edges), 0.05 + 0.8 * paper))
                continue
            light = 0.003 + light_of(region_of(sent, body)).mean(2)
            if body.is_panel:
                self._flats.append((corners[0, [0, 1, 3]], light))
            else:
                self._meshes.append((Facets(corners, body.surface.facets.pixels, body.surface.facets.size), light))

    def photograph(self, camera: SimulatedCamera, pose: Array) -> Photo:
        flats = [
            (corners, light)
            for corners, light in self._flats
            if np.cross(corners[1] - corners[0], corners[2] - corners[0]) @ (pose[:3, 3] - corners[0]) > 0
        ]
        light, nearness = camera.light_of_flats(pose, flats)
        for facets, picture in self._meshes:
            _draw_facets(camera, pose, facets, picture, light, nearness)
        return camera.develop(light)


def _draw_facets(
    camera: SimulatedCamera, pose: Array, facets: Facets, picture: Light, light: Light, nearness: Light
) -> None:
    """Facets are sorted into a plain pinhole's picture, far to near, and each ray then meets its own exactly."""
    corners = moved(inverse(pose), facets.corners)
    shown = np.flatnonzero(facets.facing(pose[:3, 3]) & (corners[:, :, 2] > 0.01).all(1))
    scale = np.float32(camera.intrinsics.focal[0] * camera.samples)
    low, high = camera.ideal[::8, ::8].min((0, 1)) - 0.01, camera.ideal[::8, ::8].max((0, 1)) + 0.01
    numbers = np.zeros(np.ceil((high - low) * scale).astype(int)[::-1], np.float32)
    outlines = np.rint(16 * scale * (corners[shown, :, :2] / corners[shown, :, 2:] - low)).astype(np.int32)
    for index in np.argsort(-corners[shown, :, 2].mean(1)):
        cv2.fillConvexPoly(numbers, outlines[index], int(index) + 1, shift=4)
    met = cv2.remap(numbers, (camera.ideal - low) * scale, None, cv2.INTER_NEAREST).astype(np.intp)
    if not (covered := met > 0).any():
        return
    to_rays = pose[:3, :3].T @ (facets.placements[shown] - pose[:3, 3, None] * [0, 0, 1])
    to_pixels, (x, y), which = np.linalg.inv(to_rays).astype(np.float32), camera.ideal[covered].T, met[covered] - 1
    u, v, near = (row[:, 0][which] * x + row[:, 1][which] * y + row[:, 2][which] for row in to_pixels.swapaxes(0, 1))
    where = np.zeros((*light.shape, 2), np.float32)
    where[covered] = np.c_[u, v] / near[:, None] - 0.5
    covered[covered] = near > nearness[covered]
    np.copyto(light, cv2.remap(picture, where, None, cv2.INTER_LINEAR), where=covered)
    nearness[met > 0] = np.maximum(nearness[met > 0], near)


def front_of(lattice: Array) -> Array:
    return unit(np.cross(lattice[-1, -1] - lattice[-1, 0], lattice[0, 0] - lattice[-1, 0]))


def board_place(charts: Sequence[Chart], frames: Array, board: Chart) -> Array:
    """At the foot of the chart that faces the room best."""
    lattices = [moved(frames[chart.body], chart.lattice) for chart in charts]
    lattice = max(lattices, key=lambda each: float(front_of(each) @ [0, 0.3, 1]))
    place: Array = lattice[-1].mean(0) + 0.7 * np.ptp(board.lattice[..., 0]) * front_of(lattice)
    return place


def walk(charts: Sequence[Chart], frames: Array, camera: SimulatedCamera, random: np.random.Generator) -> list[Array]:
    """Poses as an installer would choose them: two neighbouring bodies in each photo, from all sides."""
    lattices = [moved(frames[chart.body], chart.lattice) for chart in charts]
    middles, fronts = np.array([each.mean((0, 1)) for each in lattices]), np.array([*map(front_of, lattices)])
    apart = np.where(fronts @ fronts.T > -0.3, np.linalg.norm(middles[:, None] - middles, axis=2) + 1e-9, np.inf)
    gaps, links = np.full((len(frames), len(frames)), np.inf), {}
    for one, other in permutations(range(len(charts)), 2):
        bodies = charts[one].body, charts[other].body
        if bodies[0] != bodies[1] and apart[one, other] < gaps[bodies]:
            gaps[bodies], links[bodies] = apart[one, other], (min(one, other), max(one, other))
    tree = scipy.sparse.csgraph.minimum_spanning_tree(np.where(np.isinf(gaps), 0, gaps)).toarray()
    pairs = {pair for bodies, pair in links.items() if tree[bodies] or gaps[bodies] < 1.1 * tree.max()}
    pairs |= {(index, index) for index, chart in enumerate(charts) if np.isinf(gaps[chart.body]).all()}
    poses = []
    for pair in sorted(pairs) * -(-_PHOTOS // len(pairs)):
        spread = 0.55 if fronts[pair[0]] @ fronts[pair[1]] > 0.9 else 0.25
        toward = unit(unit(fronts[[*pair]].sum(0)) + random.uniform(-spread, spread, 3))
        poses.append(framing(np.concatenate([lattices[each].reshape(-1, 3) for each in pair]), toward, camera, random))
    return poses


def framing(
    points: Array, toward: Array, camera: SimulatedCamera, random: np.random.Generator, farthest: float = 1.25
) -> Array:
    """A camera in the direction `toward` from some points, that has them all in view but not in its middle."""
    lens, middle = camera.intrinsics, points.mean(0)
    half = np.divide(lens.size, lens.focal) / 2
    pose = looking_at(middle + toward, middle) @ pose_of([0, 0, random.uniform(-0.25, 0.25)])
    local = (points - middle) @ pose[:3, :3]
    distance = (abs(local[:, :2]) / half - local[:, 2:]).max() * random.uniform(1, farthest)
    spare = half - (abs(local[:, :2]) / (local[:, 2:] + distance)).max(0)
    x, y = random.choice([-1, 1], 2) * random.uniform(0.3, 1, 2) * spare
    return pose_of(pose[:3, :3], middle + distance * toward) @ pose_of([0.8 * y, 0.8 * x, 0])
