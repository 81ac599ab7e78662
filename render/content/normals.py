"""Normals for surfaces that come without: smooth over gentle bends, sharp at creases."""

import math

import numpy as np

from .mesh import Array, Indexed, unit

CREASE_DEGREES = 50  # an eight-sided tube is round, and a hexagonal nut is not
_MOST_NEIGHBOURS = 48  # comparing every pair of faces about a busier vertex would take too long
_CHUNK_PAIRS = 1 << 20


def weld(rows: Array) -> Indexed:
    """The distinct rows, and which of them each given row is."""
    # Sorting by a hash is several times quicker than by columns. A collision only leaves two equal rows apart.
    keys = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        keys ^= (column.astype(np.float64) + 0.0).view(np.uint64)  # adding zero turns -0 into 0
        keys ^= keys >> np.uint64(32)
        keys *= np.uint64(0x9E3779B97F4A7C15)
    order = np.argsort(keys)
    ordered = rows.take(order, axis=0)
    fresh = np.ones(len(rows), bool)
    fresh[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    indices = np.empty(len(rows), np.intp)
    indices[order] = np.cumsum(fresh) - 1
    return Indexed(ordered[fresh], indices)


def crease_normals(positions: Indexed) -> Indexed:
    """At each corner, the mean normal of the faces that meet there and lie within the crease angle of its own."""
    welded = weld(positions.values)
    vertices = welded.indices[positions.indices]
    faces, weights = _face_normals(welded.values, vertices)
    own = faces.repeat(3, axis=0)
    weighted = own * weights[:, None]
    means = unit(np.stack([np.bincount(vertices, column, len(welded.values)) for column in weighted.T], axis=1))
    # Faces within half the angle of the mean are within the angle of each other, which settles most vertices.
    astray = np.einsum("ij,ij->i", own, means.take(vertices, axis=0)) < math.cos(math.radians(CREASE_DEGREES / 2))
    creased = np.zeros(len(means), bool)
    creased[vertices[astray & (weights > 0)]] = True
    means[~means.any(axis=1)] = 0, 0, 1
    corners = np.flatnonzero(creased[vertices] & (weights > 0))
    if not len(corners):
        return Indexed(means, vertices)
    corners = corners[np.argsort(vertices[corners], kind="stable")]
    split = weld(_neighbour_means(vertices[corners], own[corners], weighted[corners]))
    vertices[corners] = len(means) + split.indices
    return Indexed(np.concatenate([means, split.values]), vertices)


def _face_normals(points: Array, vertices: Array) -> tuple[Array, Array]:
    """Each triangle's unit normal, and the angle at each corner: a weight that does not depend on how faces are cut."""
    points = points - points.min(axis=0).astype(np.float64)
    points = (points / (points.max() or 1)).astype(np.float32)
    corners = points.take(vertices, axis=0).reshape(-1, 3, 3)
    edges = np.roll(corners, -1, axis=1) - corners
    crossed = np.cross(edges[:, 0], edges[:, 1])
    areas = np.linalg.norm(crossed, axis=1, keepdims=True)
    angles = np.arctan2(areas, -np.einsum("tck,tck->tc", edges, np.roll(edges, 1, axis=1)))
    return unit(crossed), np.where(areas > 0, angles, 0).ravel()


def _neighbour_means(vertices: Array, own: Array, weighted: Array) -> Array:
    """For corners sorted by vertex."""
    _, starts, counts = np.unique(vertices, return_index=True, return_counts=True)
    sums = own.copy()
    for count in np.unique(counts[counts <= _MOST_NEIGHBOURS]):
        fans = starts[counts == count, None] + np.arange(count)
        for chunk in np.array_split(fans, 1 + fans.size * count // _CHUNK_PAIRS):
            near = own[chunk] @ own[chunk].transpose(0, 2, 1) >= math.cos(math.radians(CREASE_DEGREES))
            sums[chunk] = near.astype(np.float32) @ weighted[chunk]
    return unit(sums)
