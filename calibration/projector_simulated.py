"""Projectors that do not exist, in a room that is not quite as the profile says. Light is traced ray by ray."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from ..common.errors import DispdError
from ..drivers.cameras.opencv import cv2
from ..drivers.cameras.photo import Codes, Photo
from ..render.geometry import Array, dot, unit
from .graycode_cells import Mask
from .intrinsics import Intrinsics
from .poses import inverse, looking_at, moved, pose_of
from .projector_board import Chessboard
from .projector_bundle import Device
from .projector_site import Stated
from .simulated_camera import Light, SimulatedCamera, light_of

Paint = Callable[[NDArray[np.float32]], Light]  # points to the share of light that they give back

_ROOM_LIGHT = 0.03
_BLACK = 0.005
_BOUNCE = 0.08  # of the mean light, which the surface throws back onto itself
_DEFOCUS = 0.5  # the projector's, as a sigma in its pixels
_SHADOW_MAP = 400


@dataclass(frozen=True, eq=False)
class Beamer:
    """`axes` has the directions of the raster's x and y, and of the light. Its lens bends by r² only."""

    size: tuple[int, int]
    position: Array
    axes: Array
    focal: float
    centre: Array
    bend: float

    def pixels(self, tangents: NDArray[np.float32]) -> NDArray[np.float32]:
        squares = np.minimum((tangents**2).sum(-1, keepdims=True), 2)
        pixels: NDArray[np.float32] = (tangents * (1 + self.bend * squares) * self.focal + self.centre).astype("f4")
        return pixels

    def tangents(self, count: int) -> NDArray[np.float32]:
        """(count, count, 2): rays at even steps, to a little beyond the raster."""
        low, high = ((np.multiply(self.size, side) - self.centre) / self.focal for side in (-0.1, 1.1))
        return np.stack(np.meshgrid(*np.linspace(low, high, count, dtype=np.float32).T), -1)

    def shine(self, points: NDArray[np.float32], triangles: Array) -> tuple[NDArray[np.float32], Light, Mask]:
        """For (rows, columns, 3) points of those triangles: their pixels, their depths, and which are in no shadow."""
        local = (points - self.position.astype(np.float32)) @ self.axes.astype(np.float32).T
        depths = np.maximum(local[..., 2], np.float32(1e-3))
        tangents, grid = local[..., :2] / depths[..., None], self.tangents(_SHADOW_MAP)
        first, _ = _first_hits(grid, (triangles - self.position) @ self.axes.T)
        where = (tangents - grid[0, 0]) / (grid[-1, -1] - grid[0, 0]) * (_SHADOW_MAP - 1)
        is_lit = cv2.remap(first, where, None, cv2.INTER_LINEAR) * depths < 1.01
        return self.pixels(tangents), depths, is_lit & ((where > 0) & (where < _SHADOW_MAP - 1)).all(-1)

    def holds(self, pixels: NDArray[np.float32]) -> Mask:
        return np.asarray(((pixels > -0.5) & (pixels < np.subtract(self.size, 0.5))).all(-1))


def hidden_beamer(stated: Stated, random: np.random.Generator) -> Beamer:
    """As far from the profile as a tape measure and a data sheet leave it."""
    if (device := stated.device) is None:
        raise DispdError(f"{stated.name} has a map, and only a lens can be simulated", "Give it a surface and a pose.")
    (fx, fy), size = device.lens.focal, stated.region.size
    axes = (device.pose[:3, :3] @ pose_of(random.uniform(-0.02, 0.02, 3))[:3, :3] * [np.sign(fx), 1, 1]).T
    centre = device.lens.principal + random.uniform(-0.015, 0.015, 2) * size
    position, focal = device.position + random.uniform(-0.03, 0.03, 3), fy * random.uniform(0.97, 1.03)
    return Beamer(size, position, axes, focal, centre, random.uniform(-0.05, 0.05) * min(1, (fy / size[0]) ** 2))


def hidden_surface(stated: Sequence[Stated], random: np.random.Generator) -> Array:
    """The profile's triangles, a little out of square."""
    triangles = np.unique(np.concatenate([each.optics.whole_surface for each in stated]), axis=0)
    middle = _lit_points(stated).mean(0)
    warped: Array = middle + (triangles - middle) @ (np.eye(3) + random.uniform(-0.012, 0.012, (3, 3)))
    return warped


def camera_places(stated: Sequence[Stated], viewer: Array, lens: Intrinsics, count: int) -> list[Array]:
    """Side by side about the viewer; for each projector in turn, if they do not fit into one photo."""

    def row(points: Array) -> tuple[list[Array], bool]:
        middle, poses, fits = (points.min(0) + points.max(0)) / 2, [], True
        right, down, ahead = looking_at(viewer, middle)[:3, :3].T
        distance = float(np.linalg.norm(middle - viewer))
        for number, aside in enumerate(np.linspace(-0.2, 0.2, count) if count > 1 else [0.0]):
            for back in np.linspace(0.8, 1.5, 8):
                place = middle + distance * (aside * right + 0.06 * (-1) ** number * down - back * ahead)
                local = moved(inverse(pose := looking_at(place, middle)), points)
                if is_whole := (abs(local[:, :2]) < 0.47 * local[:, 2:] * lens.size / lens.focal).all():
                    break
            poses.append(pose)
            fits &= bool(is_whole)
        return poses, fits

    together, fits = row(_lit_points(stated))
    return together if fits else [pose for each in stated for pose in row(_lit_points([each]))[0]]


def plaster(points: NDArray[np.float32]) -> Light:
    x, y, z = np.moveaxis(points, -1, 0)
    return np.asarray(0.85 + 0.1 * np.sin(7 * x + 3 * y) * np.sin(5 * y - 9 * z), np.float32)


def held_board(board: Chessboard, pose: Array) -> tuple[Array, Paint]:
    """Its triangles and its paint. The pose is that of its middle."""
    half, back = (np.array(board.corners) + 1) / 2, inverse(pose)
    corners = moved(pose, np.array([[-1, -1, 0], [-1, 1, 0], [1, 1, 0], [1, -1, 0]]) * [*half + 1, 0] * board.square)

    def paint(points: NDArray[np.float32]) -> Light:
        squares = moved(back, points.astype(float))[..., :2] / board.square
        waves = np.clip(8 * np.sin(np.pi * (squares + half)), -1, 1).prod(-1)  # soft edges, which do not alias
        return np.asarray(np.where((abs(squares) < half).all(-1), 0.48 - 0.42 * waves, 0.9), np.float32)

    return corners[[[0, 1, 2], [0, 2, 3]]], paint


def board_poses(beamer: Beamer, board: Chessboard, count: int, random: np.random.Generator) -> list[Array]:
    """In the beam, tilted every way."""
    across = (np.array(board.corners) + 3) * board.square
    distance = 1.15 * beamer.focal * (across / beamer.size).max()
    middle = np.r_[(np.divide(beamer.size, 2) - beamer.centre) / beamer.focal, 1] @ beamer.axes
    poses = []
    for turn in np.arange(count) * 2.4:
        place = beamer.position + distance * (random.uniform(0.95, 1.25) * middle + random.uniform(-0.03, 0.03, 3))
        facing = looking_at(place, place + middle, -beamer.axes[1])
        poses.append(facing @ pose_of(random.uniform(0.35, 0.55) * np.array([np.cos(turn), np.sin(turn), 0.1])))
    return poses


class LitView:
    """What a camera that stands still sees of a surface, which is seen from its front and lit from either side."""

    def __init__(self, camera: SimulatedCamera, pose: Array, triangles: Array, paint: Paint = plaster) -> None:
        self._camera, self._triangles = camera, triangles
        normals = unit(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]))
        facing = np.flatnonzero(dot(normals, pose[:3, 3] - triangles[:, 0]) > 0)
        nearness, owners = _first_hits(camera.ideal, moved(inverse(pose), triangles[facing]))
        self._is_hit = nearness > 0
        depths = 1 / np.where(self._is_hit, nearness, np.float32(1))
        self._points = np.asarray(camera.directions(pose) * depths[..., None] + pose[:3, 3], np.float32)
        self._normals = np.r_[normals[facing], [[0, 0, 1]]].astype(np.float32)[owners]
        self._paint = paint(self._points) * self._is_hit
        self._beam: tuple[Beamer, NDArray[np.float32], Light] | None = None

    def photograph(self, beamer: Beamer, codes: Codes) -> Photo:
        if self._beam is None or self._beam[0] is not beamer:
            self._beam = beamer, *self._traced(beamer)
        _, pixels, gains = self._beam
        slide = cv2.GaussianBlur(light_of(codes), (0, 0), _DEFOCUS) * (1 - _BLACK) + _BLACK
        direct = cv2.remap(slide, pixels, None, cv2.INTER_LINEAR) * gains
        return self._camera.develop((direct + (_ROOM_LIGHT + _BOUNCE * float(slide.mean()))) * self._paint)

    def _traced(self, beamer: Beamer) -> tuple[NDArray[np.float32], Light]:
        """The projector's pixel for each of the camera's rays, and how much of its light arrives."""
        pixels, depths, is_lit = beamer.shine(self._points, self._triangles)
        is_lit &= self._is_hit
        offsets = self._points - beamer.position.astype(np.float32)
        gains = is_lit * abs((offsets * self._normals).sum(-1)) / depths**3
        brightest = np.percentile(gains[is_lit], 98) if is_lit.any() else 1
        return pixels, np.asarray(gains / brightest, np.float32)


def true_gaps(beamers: Sequence[Beamer], surface: Array, found: Sequence[Device], mesh: Array) -> Array:
    """Where two beams meet on the true surface: the pixels between those that do, and those that a scan has meet."""
    gaps, landings = [np.zeros(0)], []
    for beamer, device in zip(beamers, found, strict=True):
        tangents = beamer.tangents(160)
        near, _ = _first_hits(tangents, (surface - beamer.position) @ beamer.axes.T)
        near[~beamer.holds(pixels := beamer.pixels(tangents))] = 0
        true = np.dstack([tangents, np.ones_like(near)]) @ beamer.axes / np.where(near, near, np.nan)[..., None]
        order = np.s_[:, :: int(np.sign(device.lens.focal[0]))]  # a mirrored raster runs the other way
        rays = device.lens.rays(pixels[order].astype(float))
        near, _ = _first_hits(rays[..., :2].astype(np.float32), moved(inverse(device.pose), mesh))
        scanned = moved(device.pose, rays / np.where(near, near, np.nan)[..., None])[order]
        landings.append(((beamer.position + true).astype(np.float32), scanned))
    for one, other in permutations(range(len(beamers)), 2):
        spots, scanned = landings[one]
        pixels, _, is_lit = beamers[other].shine(np.nan_to_num(spots), surface)
        both = is_lit & beamers[other].holds(pixels) & np.isfinite(spots[..., 0] + scanned[..., 0])
        gaps.append(np.linalg.norm(found[other].project(scanned[both]) - pixels[both], axis=1))
    return np.concatenate(gaps)


def _lit_points(stated: Sequence[Stated]) -> Array:
    return np.concatenate([each.optics.coarse.points[each.optics.coarse.lit][::23] for each in stated]).astype(float)


def _first_hits(tangents: NDArray[np.float32], triangles: Array) -> tuple[Light, NDArray[np.intp]]:
    """For rays from the origin along (x, y, 1): 1 ÷ depth, or 0, and the triangle, or −1."""
    nearness, owners = np.zeros(tangents.shape[:2], np.float32), np.full(tangents.shape[:2], -1)
    spans = [(tangents[..., k].min(k), tangents[..., k].max(k)) for k in (0, 1)]
    is_ahead = triangles[..., 2] > 1e-6
    for number in np.flatnonzero(is_ahead.any(1) & (abs(np.linalg.det(triangles)) > 1e-14)):
        corners, box = triangles[number], np.s_[:, :]
        if is_ahead[number].all():
            flat = corners[:, :2] / corners[:, 2:]
            columns, rows = (
                slice(highs.searchsorted(flat[:, k].min()), lows.searchsorted(flat[:, k].max()))
                for k, (lows, highs) in enumerate(spans)
            )
            box = rows, columns
        if (rays := tangents[box]).size:
            a, b, c = cv2.split(cv2.transform(rays, np.linalg.inv(corners.T)))
            near = a + b + c
            is_first = (np.minimum(np.minimum(a, b), c) >= -1e-5 * near) & (near > nearness[box])
            np.copyto(nearness[box], near, where=is_first)
            np.copyto(owners[box], number, where=is_first)
    return nearness, owners
