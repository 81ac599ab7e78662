"""Finds the flat faces of a mesh that was saved as triangles."""

import numpy as np

from ..content.limits import MAX_CONCAVE_CORNERS
from ..geometry import dot
from .polygons import Polygons

_LEVEL = 1 - 1e-7  # the cosine between normals of one plane


def joined(triangles: Polygons) -> Polygons:
    """Triangles that join edge to edge in one plane, as one face. A face with a hole becomes two or more."""
    normals = triangles.normals[triangles.owners]
    level = (triangles.twins >= 0) & (dot(normals, normals[triangles.twins]) > _LEVEL)
    if not level.any():
        return triangles
    twins, vertices = np.where(level, triangles.twins, -1).tolist(), triangles.vertices.tolist()
    directions, free = triangles.normals.tolist(), [True] * len(triangles)
    rings = [_grown(seed, twins, vertices, directions, free) for seed in range(len(free)) if free[seed]]
    corners = [corner for ring in rings for corner in ring]
    return Polygons(triangles.corners[corners], np.array([len(ring) for ring in rings]))


def _grown(seed: int, twins: list[int], vertices: list[int], normals: list[list[float]], free: list[bool]) -> list[int]:
    """The corners around a face, which takes each neighbour that leaves its outline one simple loop."""
    free[seed] = False
    edges = [3 * seed, 3 * seed + 1, 3 * seed + 2]
    corner_at = {vertices[corner]: corner for corner in edges}
    if len(corner_at) < 3:
        return edges
    after = {vertices[corner]: vertices[_next(corner)] for corner in edges}
    x, y, z = normals[seed]
    for edge in edges:
        if (twin := twins[edge]) < 0 or not free[twin // 3] or len(after) >= MAX_CONCAVE_CORNERS:
            continue
        tip, normal = _next(_next(twin)), normals[twin // 3]
        start, end, apex = vertices[edge], vertices[twin], vertices[tip]
        if after.get(start) != end or x * normal[0] + y * normal[1] + z * normal[2] <= _LEVEL:
            continue
        if apex not in corner_at:
            after[start], after[apex], corner_at[apex] = apex, end, tip
        elif len(after) > 3 and after[end] == apex:
            after[start] = after.pop(end)
        elif len(after) > 3 and after.get(apex) == start:
            after[apex] = after.pop(start)
        else:
            continue
        free[twin // 3] = False
        edges += [_next(twin), tip]
    ring = [next(iter(after))]
    while after[ring[-1]] != ring[0]:
        ring.append(after[ring[-1]])
    return [corner_at[vertex] for vertex in ring]


def _next(corner: int) -> int:
    return corner - 2 if corner % 3 == 2 else corner + 1
