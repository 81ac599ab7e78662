"""Flat pieces of a screen: where each lies in the room and in the pixels, and how an eye sees through it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry import Array, area_vectors, dot, unit

Size = tuple[int, int]

NEAR = 0.005  # metres; nothing farther from the eye than this is clipped


@dataclass(frozen=True, eq=False)
class Facets:
    """Convex quads, counter-clockwise from the front. A triangle repeats its last corner."""

    corners: Array  # (n, 4, 3) in the room
    pixels: Array  # (n, 4, 2) from the top left of the screen's region
    size: Size

    def __len__(self) -> int:
        return len(self.corners)

    @cached_property
    def normals(self) -> Array:
        return unit(area_vectors(self.corners))

    @cached_property
    def placements(self) -> Array:
        """(n, 3, 3): from a pixel position (x, y, 1) to its place in the room."""
        homogeneous = np.concatenate([self.pixels, np.ones((len(self), 4, 1))], axis=2)
        centres = self.pixels.mean(1, keepdims=True)
        homogeneous[:, :, :2] -= centres
        placements = (np.linalg.pinv(homogeneous) @ self.corners).transpose(0, 2, 1).copy()
        placements[:, :, 2] -= (placements[:, :, :2] @ centres.transpose(0, 2, 1))[:, :, 0]
        return placements

    def facing(self, eye: Array) -> np.typing.NDArray[np.bool_]:
        return dot(self.normals, eye - self.corners[:, 0]) > 1e-7

    def projection(self, index: int, eye: Array) -> Array:
        """From (point − eye) to clip x, y and w, for a facet that faces the eye. Depth is NEAR / w.

        The top row of pixels has clip y = −1, so targets hold their top row first.
        """
        # In plain floats: every panel needs this in every frame, and NumPy takes ten times as long on 3×3.
        (ax, bx, cx), (ay, by, cy), (az, bz, cz) = self.placements[index].tolist()
        at = eye.tolist()
        cx, cy, cz = cx - at[0], cy - at[1], cz - at[2]
        x = by * cz - bz * cy, bz * cx - bx * cz, bx * cy - by * cx
        y = cy * az - cz * ay, cz * ax - cx * az, cx * ay - cy * ax
        w = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
        scale = max(map(math.dist, self.corners[index].tolist(), [at] * 4)) / (w[0] * cx + w[1] * cy + w[2] * cz)
        across, down = 2 * scale / self.size[0], 2 * scale / self.size[1]
        wx, wy, wz = scale * w[0], scale * w[1], scale * w[2]
        first = across * x[0] - wx, across * x[1] - wy, across * x[2] - wz
        return np.array((*first, down * y[0] - wx, down * y[1] - wy, down * y[2] - wz, wx, wy, wz)).reshape(3, 3)


def rectangle(corners: Array, size: Size) -> Facets:
    """One facet that fills its region. Corners: lower left, lower right, upper right, upper left."""
    width, height = size
    return Facets(corners[None], np.array([[[0, height], [width, height], [width, 0], [0, 0]]], float), size)


def from_triangles(places: Array, pixels: Array, size: Size) -> Facets:
    """Facets for triangles, (n, 3, 3) and (n, 3, 2). Neighbours in the list that make a convex quad become one."""
    points = np.concatenate([places, pixels], axis=2)
    quads = points[:, [0, 1, 2, 2]]
    merged, mergeable = _quads_with_next(points)
    kept = np.ones(len(points), bool)
    for index in np.flatnonzero(mergeable):
        if kept[index]:
            quads[index], kept[index + 1] = merged[index], False
    return Facets(quads[kept, :, :3], quads[kept, :, 3:], size)


def _quads_with_next(points: Array) -> tuple[Array, np.typing.NDArray[np.bool_]]:
    first, second = points[:-1], points[1:]
    same = (first[:, :, None] == second[:, None, :]).all(3)
    rows = np.arange(len(first))
    alone, other = same.any(2).argmin(1), same.any(1).argmin(1)
    tip, left, right = (first[rows, (alone + step) % 3] for step in range(3))
    opposite = second[rows, other]
    shares_edge = (same.sum((1, 2)) == 2) & (second[rows, (other + 1) % 3] == right).all(1)

    # The fourth corner must be the same blend of the other three in the room as in the pixels.
    sides = np.stack([left - tip, right - tip], axis=2)
    blend = np.linalg.pinv(sides[:, 3:]) @ (opposite - tip)[:, 3:, None]
    miss = np.linalg.norm((sides @ blend)[:, :3, 0] - (opposite - tip)[:, :3], axis=1)
    planar = miss <= 1e-4 * np.linalg.norm((left - right)[:, :3], axis=1)
    convex = (blend[:, :, 0] > 1e-3).all(1) & (blend.sum((1, 2)) > 1.001)
    return np.stack([tip, left, opposite, right], axis=1), shares_edge & planar & convex
