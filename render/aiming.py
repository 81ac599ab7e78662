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
_MARGIN = 1.5  # texels around what is needed, for filtering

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

    def at(self, eye: Array, corners: Array | None) -> Aimed:
        """`corners` are those of a box around the scene, if that is known. Nothing outside it is drawn."""
        (centres, radii), (few, wide) = self._balls
        box = None if corners is None else (corners - eye).T
        centres, few = centres - eye[:, None], few - eye[:, None]
        axes, widest = (_looking(_middle(few)), _WIDEST) if self._wall is None else (self._wall, _WIDEST_ON_A_WALL)
        bounds = _bounds(axes @ centres, radii)
        if not (abs(bounds) < widest).all() and box is not None:
            axes, widest = _looking(_middle(box)), _WIDEST
            bounds = _bounds(axes @ box, 0.0)
            if (abs(bounds) < widest).all():
                bounds = _within(bounds, axes @ centres, radii)
        if not (is_split := not (abs(bounds) < widest).all()):
            views = [(0, axes, bounds)]
        else:
            face = np.array([[-1.0, -1], [1, 1]])
            views = [(k, _FACES[k], _within(face, seen, wide)) for k, seen in enumerate(_FACES @ few)]
        if box is not None:
            views = [(k, axes, _cut(bounds, axes @ box)) for k, axes, bounds in views]
        return Aimed(self._sized([view for view in views if (view[2][0] < view[2][1]).all()], eye), is_split)

    def _sized(self, views: list[tuple[int, Array, Array]], eye: Array) -> list[Window]:
        if not views:
            return []
        rays = self._probes - eye
        lengths, toward = np.sqrt(dot(rays, rays)), dot(rays, self._normals)
        slant = np.minimum(toward, -_SQUAREST * lengths - 1e-9) if self._wall is None else np.minimum(toward, -1e-9)
        # Pixels that a probe's ray crosses as it is pushed aside; none if the screen there faces away.
        rates = self._duals - (self._duals @ rays[:, :, None]) * (self._normals / slant[:, None])[:, None]
        rates *= (toward < 0)[:, None, None]
        counts = []
        for _, axes, (low, high) in views:
            seen, moved = rays @ axes.T, rates.reshape(-1, 3) @ axes[:2].T
            squares = moved[::2] ** 2 + moved[1::2] ** 2
            x, y, z = seen.T
            inside = (x > (low[0] - 0.2) * z) & (x < (high[0] + 0.2) * z) & (toward < 0)
            inside &= (y > (low[1] - 0.2) * z) & (y < (high[1] + 0.2) * z)
            depths = z * inside if inside.any() else lengths
            counts.append((high - low) * np.sqrt((squares * (depths * depths)[:, None]).max(0, initial=1e4)))
        scale = min(1, np.sqrt(self._budget / sum(count.prod() for count in counts)))
        windows = []
        for (face, axes, (low, high)), count in zip(views, counts, strict=True):
            inner = np.ceil(count * scale).clip(1, self._largest - 2 * _MARGIN)
            density = inner / (high - low)
            (across, down), (left, top) = density.tolist(), (_MARGIN - low * density).tolist()
            # A depth along the axis is short of the distance, by most in the corners.
            longest = float(np.sqrt(1 + np.maximum(low * low, high * high).sum()))
            texels = np.array([[across, 0, left], [0, down, top], [0, 0, 1]]) @ axes * longest
            width, height = (inner + 2 * _MARGIN).astype(int).tolist()
            windows.append(Window(face, (width, height), texels))
        return windows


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
