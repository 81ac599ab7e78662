"""Finds the facets of unfolded patches that overlap, or that touch without being neighbours."""

import numpy as np
from numpy.typing import NDArray

from ..geometry import Array
from .polygons import Indices, Mask, Polygons

Flat = NDArray[np.complex128]  # places in a plane, as seen from the front: right + i·down

_OVERLAP = 1e-3  # of the gutter; less is rounding
_BATCH = 1 << 15


def clashes(faces: Polygons, flat: Flat, patches: Indices, among: Mask, gutter: float) -> Indices:
    """(n, 2) faces of one patch. Neighbours share a vertex, in the room and in the plane, and need no gutter."""
    triangles = faces.triangles[among[faces.owners[faces.triangles[:, 0]]]]
    if not len(triangles):
        return np.zeros((0, 2), np.intp)
    owners, points, vertices = faces.owners[triangles[:, 0]], flat[triangles], faces.vertices[triangles]
    pairs = _near_pairs(points, patches[owners], gutter)
    pairs = pairs[owners[pairs[:, 0]] != owners[pairs[:, 1]]]
    overlapping, strangers = [], []
    for batch in np.array_split(pairs, len(pairs) // _BATCH + 1):
        one, other = points[batch[:, 0]].T, points[batch[:, 1]].T
        distances = np.maximum(_clearance(one, other), _clearance(other, one))
        shared = vertices[batch[:, 0]].T[:, None] == vertices[batch[:, 1]].T
        joined = (shared & (abs(one[:, None] - other) <= 2 * gutter)).any((0, 1))
        overlapping.append(owners[batch[distances < -_OVERLAP * gutter]])
        strangers.append(owners[batch[(distances < gutter) & ~joined]])
    doubtful = np.unique(np.concatenate(strangers), axis=0)
    return np.concatenate([*overlapping, doubtful[~_joined(faces, flat, doubtful, 2 * gutter)]])


def _joined(faces: Polygons, flat: Flat, pairs: Indices, reach: float) -> Mask:
    """Whether faces share any vertex, which their nearest triangles need not."""
    pair, step = _counted(faces.sizes[pairs[:, 0]])
    corners = faces.starts[pairs[pair, 0]] + step
    keys = faces.owners * len(flat) + faces.vertices
    wanted = pairs[pair, 1] * len(flat) + faces.vertices[corners]
    order = np.argsort(keys, kind="stable")
    found = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    matches = (keys[found] == wanted) & (abs(flat[found] - flat[corners]) <= reach)
    return np.bincount(pair[matches], minlength=len(pairs)) > 0


def _clearance(one: Flat, other: Flat) -> Array:
    """For triangles (3, n): how far the other lies wholly outside the best edge of the one."""
    edges = np.roll(one, -1, axis=0) - one
    along = edges.conj() / np.maximum(abs(edges), 1e-300)
    clearance: Array = ((other - one[:, None]) * along[:, None]).imag.min(1).max(0)
    return clearance


def _near_pairs(triangles: Flat, patches: Indices, reach: float) -> Indices:
    """Triangles of one patch whose boxes are within reach, found through a grid."""
    points = np.stack([triangles.real, triangles.imag], axis=2)
    low, high = points.min(1) - reach / 2, points.max(1) + reach / 2
    cell = np.sqrt(((high - low) ** 2).mean())
    first = np.floor(low / cell).astype(np.intp)
    spans = np.floor(high / cell).astype(np.intp) - first + 1
    members, step = _counted(spans.prod(1))
    cells = np.stack([*(first[members].T + np.divmod(step, spans[members, 1])), patches[members]])
    order = np.lexsort(cells)
    members, cells = members[order], cells[:, order]
    groups = np.concatenate([[0], np.cumsum(np.diff(cells).any(0))])
    entry, step = _counted(np.searchsorted(groups, groups, side="right") - np.arange(len(groups)) - 1)
    one, other = members[entry], members[entry + step + 1]
    for axis in range(2):
        # A pair counts only in the first cell that its boxes share.
        kept = np.maximum(first[one, axis], first[other, axis]) == cells[axis, entry]
        kept &= (low[one, axis] < high[other, axis]) & (low[other, axis] < high[one, axis])
        one, other, entry = one[kept], other[kept], entry[kept]
    return np.stack([one, other], axis=1)


def _counted(counts: Indices) -> tuple[Indices, Indices]:
    """Each index as often as its count, and 0, 1, 2… within each run."""
    indices = np.repeat(np.arange(len(counts)), counts)
    return indices, np.arange(len(indices)) - (np.cumsum(counts) - counts)[indices]
