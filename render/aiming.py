"""Aims and sizes the intermediate image of the two-pass method, for one eye."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .geometry import Array, dot, facing_axes, unit
from .screens.facets import NEAR, Size
from .screens.sampling import Sampling, clusters

_WIDEST = 1.8  # tangent of the half angle of one image; past it, its rim would take more texels than a second image
_WIDEST_ON_A_WALL = 1e3  # an image that is parallel to a wall has even texels at any angle
_SQUAREST = 0.35  # cosine; a screen that is seen more obliquely asks for no more texels
_MOST_TEXELS = 3  # for each pixel that is served, at a detail of 1
_LEAST_DENSITY = 100  # texels along one unit of tangent
_MARGIN = 1.5  # texels around what is needed, for filtering

_View = tuple[int, Array, Array]  # a face's number, its axes, and the least and the greatest tangents

# Rows: right, down and ahead. In the order +x, −x, +y, −y, +z, −z.
_FACES = np.array([facing_axes(-sign * axis) * [[1], [-1], [-1]] for axis in np.eye(3) for sign in (1, -1)])


@dataclass(frozen=True, eq=False)
class Window:
    """`texels` takes (point − eye) to (x·w, y·w, w), with x and y in texels from its top left."""

    face: int
    size: Size
    texels: Array

    @property
    def projection(self) -> Array:
        """To clip x, y and w. Within the window, w is never less than the distance, so the near limit holds."""
        to_clip: Array = np.array([[2 / self.size[0], 0, -1], [0, 2 / self.size[1], -1], [0, 0, 1]])
        return to_clip @ self.texels


@dataclass(frozen=True)
class Aimed:
    """One window, or if `is_split` those faces of a cube about the eye that show anything."""

    windows: list[Window]
    is_split: bool


class Aim:
    """For screens, each with its detail, and a GPU whose textures are at most `largest` a side."""

    def __init__(self, screens: Sequence[tuple[Sampling, float]], largest: int) -> None:
        self._largest = largest
        self._budget = _MOST_TEXELS * sum(each.pixels * max(detail, 1) ** 2 for each, detail in screens)
        self._probes = np.concatenate([each.probes for each, _ in screens])
        self._normals = np.concatenate([each.normals for each, _ in screens])
        self._duals = np.concatenate([each.duals * detail for each, detail in screens])
        cloud = np.concatenate([each.cloud for each, _ in screens])
        reach, extent = max(each.reach for each, _ in screens), float(np.ptp(cloud, axis=0).max()) + 1e-6
        self._balls = [
            (np.ascontiguousarray(centres.T), radii + reach)
            for centres, radii in (clusters(cloud, extent / cells) for cells in (32, 12))
        ]
        normal = unit(self._normals.sum(0))
        is_flat = len(self._normals) and (self._normals @ normal > 0.995).all()
        self._wall = _looking(-normal) if is_flat else None

    def limit_texels(self, most: int) -> None:
        self._budget = min(self._budget, most)

    def at(self, eye: Array, corners: Array | None) -> Aimed:
        """`corners` are those of a box around the scene, if that is known. Nothing outside it is drawn."""
        (many, radii), (few, wide) = self._balls
        box, few = None if corners is None else (corners - eye).T, few - eye[:, None]
        axes, widest = (_looking(_middle(few)), _WIDEST) if self._wall is None else (self._wall, _WIDEST_ON_A_WALL)
        x, y, z = axes @ few
        may_fit = (np.maximum(abs(x), abs(y)) < widest * z).all()
        if may_fit and abs(bounds := _bounds(axes @ (many - eye[:, None]), radii)).max() < widest:
            return self._aimed([(0, axes, bounds)], eye, box, is_split=False)
        if box is not None and abs(bounds := _bounds((axes := _looking(_middle(box))) @ box, 0.0)).max() < _WIDEST:
            return self._aimed([(0, axes, _within(bounds, axes @ few, wide))], eye, None, is_split=False)
        return self._aimed(_faces(few, wide), eye, box, is_split=True)

    def _aimed(self, views: list[_View], eye: Array, box: Array | None, is_split: bool) -> Aimed:
        if box is not None:
            views = [(face, axes, _cut(bounds, axes @ box)) for face, axes, bounds in views]
        return Aimed(self._sized([view for view in views if (view[2][0] < view[2][1]).all()], eye), is_split)

    def _sized(self, views: list[_View], eye: Array) -> list[Window]:
        if not views:
            return []
        rays = self._probes - eye
        lengths, toward = np.sqrt(dot(rays, rays)), dot(rays, self._normals)
        slant = np.minimum(toward, -_SQUAREST * lengths - 1e-9) if self._wall is None else np.minimum(toward, -1e-9)
        # Pixels that a probe's ray crosses as it is pushed aside; none if the screen there faces away.
        rates = self._duals - (self._duals @ rays[:, :, None]) * (self._normals / slant[:, None])[:, None]
        rates *= (toward < 0)[:, None, None]
        axes, bounds = (np.array([view[k] for view in views]) for k in (1, 2))
        low, high = bounds[:, 0], bounds[:, 1]
        seen, moved = axes @ rays.T, axes[:, :2] @ rates.reshape(-1, 3).T
        across, depths = seen[:, :2], seen[:, 2:]
        inside = (across > (low[:, :, None] - 0.2) * depths) & (across < (high[:, :, None] + 0.2) * depths)
        depths = depths * (inside[:, :1] & inside[:, 1:] & (toward < 0))
        depths = np.where(depths.any(2, keepdims=True), depths, lengths)  # a window may lie between the probes
        squares = (moved[:, :, ::2] ** 2 + moved[:, :, 1::2] ** 2) * depths * depths
        counts = (high - low) * np.sqrt(squares.max(2, initial=_LEAST_DENSITY**2))
        scale = min(1, np.sqrt(self._budget / counts.prod(1).sum()))
        inner = np.ceil(counts * scale).clip(1, self._largest - 2 * _MARGIN)
        density = (inner / (high - low))[:, :, None]
        texels = axes.copy()
        texels[:, :2] = density * axes[:, :2] + (_MARGIN - low[:, :, None] * density) * axes[:, 2:]
        # A depth along the axis is short of the distance, by most in the corners.
        texels *= np.sqrt(1 + (bounds * bounds).max(1).sum(1))[:, None, None]
        sizes = (inner + 2 * _MARGIN).astype(int).tolist()
        return [Window(view[0], tuple(size), each) for view, size, each in zip(views, sizes, texels, strict=True)]


def _faces(centres: Array, radii: Array) -> list[_View]:
    """The part of each face of the cube that balls at (3, n) reach into."""
    seen = _FACES @ centres
    faces, balls = np.nonzero(abs(seen[:, :2]).max(1) < seen[:, 2] + radii * 2**0.5)
    low, high = _spans(seen[faces, :, balls].T, radii[balls])
    starts = np.flatnonzero(np.diff(faces, prepend=-1))
    bounds = np.array([np.minimum.reduceat(low, starts, axis=1), np.maximum.reduceat(high, starts, axis=1)]).clip(-1, 1)
    return [(face, _FACES[face], bounds[:, :, k]) for k, face in enumerate(faces[starts].tolist())]


def _looking(ahead: Array) -> Array:
    """Rows: right, down and ahead. This runs every frame, and is several times as quick as with np.cross."""
    x, y, z = ahead.tolist()
    if (level := (x * x + z * z) ** 0.5) < 1e-3:
        faces: Array = _FACES[2 if y > 0 else 3]
        return faces
    return np.array([[-z / level, 0, x / level], [x * y / level, -level, z * y / level], [x, y, z]])


def _middle(offsets: Array) -> Array:
    """A direction amid those of (3, n) offsets."""
    directions = offsets / np.sqrt((offsets * offsets).sum(0) + 1e-18)
    return unit(directions.min(1) + directions.max(1))


def _spans(seen: Array, radii: Array | float) -> tuple[Array, Array]:
    """The least and greatest tangents of balls at (3, n); unbounded for one that reaches the eye's plane."""
    across, depth = seen[:2], seen[2]
    clear = np.maximum(depth - radii, 0) * (depth + radii)
    spread = radii * np.sqrt(across * across + clear)
    scale, middle = 1 / np.maximum(clear, 1e-30), across * depth
    is_clear = clear > 1e-12
    return np.where(is_clear, (middle - spread) * scale, -np.inf), np.where(is_clear, (middle + spread) * scale, np.inf)


def _bounds(seen: Array, radii: Array | float) -> Array:
    """Rows: the least and the greatest tangents of all."""
    low, high = _spans(seen, radii)
    return np.array([low.min(1), high.max(1)])


def _within(bounds: Array, seen: Array, radii: Array) -> Array:
    """The part of `bounds` that balls reach into. If there is none, it is empty, but finite."""
    (left, top), (right, bottom) = bounds.tolist()
    planes = unit(np.array([[1, 0, -left], [-1, 0, right], [0, 1, -top], [0, -1, bottom], [0, 0, 1]]))
    near = (planes @ seen).min(0) > -radii
    if not near.any():
        return np.zeros((2, 2))
    return _bounds(seen[:, near], radii[near]).clip(*bounds)


def _cut(bounds: Array, box: Array) -> Array:
    """The part of `bounds` that a box with corners at (3, 8) may show in."""
    if box[2].min() > NEAR:
        tangents = box[:2] / box[2]
        return np.array([tangents.min(1), tangents.max(1)]).clip(*bounds)
    low, high = bounds[:, :, None] * box[2]
    is_aside = box[2].max() <= 0 or (box[:2] < low).all(1).any() or (box[:2] > high).all(1).any()
    return np.zeros((2, 2)) if is_aside else bounds
