"""Cuts polygons, convex or not, into triangles."""

import numpy as np

from .limits import MAX_CONCAVE_CORNERS, check_count, check_triangles
from .mesh import Array


def triangulate(positions: Array, corners: Array, sizes: Array) -> tuple[Array, Array]:
    """The triangles, as (t, 3) places in `corners`, and the polygon that each came from.

    `corners` holds the vertices of all polygons end to end, and `sizes` how many each has: at least three.
    """
    check_triangles(int((sizes - 2).sum()))
    starts = np.cumsum(sizes) - sizes
    first_triangles = starts - 2 * np.arange(len(sizes))
    polygons = np.repeat(np.arange(len(sizes)), sizes - 2)
    step = np.arange(len(polygons)) - first_triangles[polygons]
    triangles = starts[polygons, None] + np.stack([np.zeros_like(step), step + 1, step + 2], axis=1)
    for size in np.unique(sizes[sizes > 3]):
        group = np.flatnonzero(sizes == size)
        points = positions[corners[starts[group, None] + np.arange(size)]].astype(np.float64)
        points -= points[:, :1].copy()
        fan = np.cross(points[:, 1:-1], points[:, 2:])
        normals = fan.sum(axis=1)
        # A fan covers its polygon exactly unless one of its triangles is turned over.
        folded = np.flatnonzero((np.einsum("ptk,pk->pt", fan, normals) < 0).any(axis=1))
        if size == 4:
            rows = first_triangles[group[folded], None] + np.arange(2)
            triangles[rows] = starts[group[folded], None, None] + np.array([[1, 2, 3], [1, 3, 0]])
            continue
        for member in folded:
            check_count(size, MAX_CONCAVE_CORNERS, "corners in a concave polygon", "Export it as triangles.")
            first = first_triangles[group[member]]
            ears = _clip_ears(_flattened(points[member], normals[member]))
            triangles[first : first + size - 2] = starts[group[member]] + np.array(ears)
    return triangles, polygons


def _flattened(points: Array, normal: Array) -> Array:
    """As complex numbers, counter-clockwise."""
    axis = int(np.argmax(np.abs(normal)))
    flat: Array = points[:, (axis + 1) % 3] + 1j * np.sign(normal[axis]) * points[:, (axis + 2) % 3]
    return flat


def _clip_ears(points: Array) -> list[tuple[int, int, int]]:
    ring = list(range(len(points)))
    ears = []
    place = misses = 0
    while len(ring) > 2:
        place %= len(ring)
        ear = ring[place - 1], ring[place], ring[(place + 1) % len(ring)]
        # An outline that crosses itself may have no ear; after a whole round, any corner will do.
        stuck = misses >= len(ring)
        if stuck or _is_ear(points, *points[list(ear)]):
            ears.append(ear)
            del ring[place]
            misses = misses if stuck else 0
        else:
            misses += 1
        place += 1
    return ears


def _is_ear(points: Array, a: complex, b: complex, c: complex) -> bool:
    if ((b - a).conjugate() * (c - b)).imag <= 0:
        return False
    inside = (points != a) & (points != b) & (points != c)
    for start, end in ((a, b), (b, c), (c, a)):
        inside &= ((end - start).conjugate() * (points - start)).imag >= 0
    return not inside.any()
