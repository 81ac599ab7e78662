"""Points and lines as triangles, so that every kind of screen can draw them.

All corners of a point lie at the point, and those of a line at its two ends. The GPU spreads them out each frame,
square to the line of sight and at least a pixel wide, by what their normals and texture coordinates hold:

    a point's corner:  normal = (the point's radius, 0, 0)        uv = the corner's offset, in radii
    a line's corner:   normal = the direction of the line         uv = (which side, ±1; 0)
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_AROUND_DISC = np.array([[0, 2], [-(3**0.5), -1], [3**0.5, -1]], np.float32)
_SIDES = np.array([[-1, 0], [1, 0], [-1, 0], [1, 0]], np.float32)
_RIBBON = np.array([[0, 2, 3], [0, 3, 1]], np.uint32)


@dataclass(frozen=True, eq=False)
class Sprites:
    """`sources` says which of the original vertices each corner takes its position, colour, skin and morphs from."""

    sources: NDArray[np.uint32]
    normals: NDArray[np.float32]
    uvs: NDArray[np.float32]
    triangles: NDArray[np.uint32]


def point_sprites(points: NDArray[np.uint32], radius: float) -> Sprites:
    """`points` are (n,) vertex numbers."""
    normals = np.zeros((3 * len(points), 3), np.float32)
    normals[:, 0] = radius
    triangles = np.arange(3 * len(points), dtype=np.uint32).reshape(-1, 3)
    return Sprites(points.repeat(3), normals, np.tile(_AROUND_DISC, (len(points), 1)), triangles)


def line_sprites(positions: NDArray[np.floating], lines: NDArray[np.uint32]) -> Sprites:
    """`lines` are (n, 2) vertex numbers."""
    directions = positions[lines[:, 1]].astype(float) - positions[lines[:, 0]]
    directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    triangles = (4 * np.arange(len(lines), dtype=np.uint32)[:, None, None] + _RIBBON).reshape(-1, 3)
    normals = directions.astype(np.float32).repeat(4, axis=0)
    return Sprites(lines.ravel().repeat(2), normals, np.tile(_SIDES, (len(lines), 1)), triangles)
