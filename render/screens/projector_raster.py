"""Cuts a surface into triangles that a lens maps evenly, and finds the nearest at each pixel. It needs no GL.

A triangle is (3, columns): x, y and z in the lens's frame, and then whatever else varies across it.
"""

import numpy as np

from ..geometry import Array
from .facets import Size
from .projector_grids import Floats, Indices
from .projector_lens import ProjectorLens

TOLERANCE = 0.2  # pixels that a point on an edge may be from its true place

_NEAR = 1e-3
_MOST_HALVINGS = 48  # a sliver with no area can give itself back for ever
_BATCH = 1 << 20  # pixels
_NOTHING = np.iinfo(np.uint64).max


def in_beam(triangles: Array, lens: ProjectorLens) -> Array:
    (left, top), (right, bottom) = lens.low, lens.high
    for normal, offset in (
        ((0, 0, 1), _NEAR), ((1, 0, -left), 0), ((-1, 0, right), 0), ((0, 1, -top), 0), ((0, -1, bottom), 0),
    ):  # fmt: skip
        triangles = _clipped(triangles, triangles[:, :, :3] @ np.array(normal, float) - offset)
    return triangles


def _clipped(triangles: Array, heights: Array) -> Array:
    """The parts whose heights are positive."""
    inside = heights > 0
    count = inside.sum(1)
    parts = [triangles[count == 3]]
    for kept in (1, 2):
        rows = np.flatnonzero(count == kept)[:, None]
        order = ((inside[rows[:, 0]] == (kept == 1)).argmax(1)[:, None] + np.arange(3)) % 3
        a, b, c = np.concatenate([triangles[rows, order], heights[rows, order, None]], axis=2).swapaxes(0, 1)
        if kept == 1:
            pieces = [(a, _crossing(a, b), _crossing(a, c))]
        else:
            pieces = [(b, c, _crossing(c, a)), (b, _crossing(c, a), _crossing(b, a))]
        parts += [np.stack(piece, axis=1)[:, :, :-1] for piece in pieces]
    return np.concatenate(parts)


def _crossing(inside: Array, outside: Array) -> Array:
    """Always worked out from the inside, so that two triangles agree on their common edge."""
    return inside + (outside - inside) * (inside[:, -1:] / (inside[:, -1:] - outside[:, -1:]))


def subdivided(triangles: Array, lens: ProjectorLens) -> Array:
    """Whether an edge is halved depends on its ends alone, so neighbours agree and no crack opens."""
    done = [triangles[:0]]
    for _ in range(_MOST_HALVINGS):
        if not len(triangles):
            break
        starts = triangles[:, :, :3]
        ends, pixels = np.roll(starts, -1, axis=1), lens.pixels(starts)
        far = np.roll(pixels, -1, axis=1)
        misses = [
            lens.pixels((k * starts + (3 - k) * ends) / 3) - (k * pixels + (3 - k) * far) / 3 for k in (1, 2)
        ]  # fmt: skip
        is_bent = np.maximum(*((miss * miss).sum(2) for miss in misses)) > (TOLERANCE * 8 / 9) ** 2
        lengths = ((far - pixels) ** 2).sum(2) * is_bent
        split = lengths.max(1) > 1
        done.append(triangles[~split])
        rows = np.flatnonzero(split)[:, None]
        a, b, c = triangles[rows, (lengths[split].argmax(1)[:, None] + np.arange(3)) % 3].swapaxes(0, 1)
        middle = (a + b) / 2
        triangles = np.concatenate([np.stack([a, middle, c], axis=1), np.stack([middle, b, c], axis=1)])
    return np.concatenate([*done, triangles])


def gradients(pixels: Array, values: Array) -> Array:
    """(3, n): for values at the corners, (n, 3), the a, b and c of a·x + b·y + c."""
    (x1, y1), (x2, y2) = ((pixels[:, k] - pixels[:, 0]).T for k in (1, 2))
    v1, v2 = (values[:, k] - values[:, 0] for k in (1, 2))
    area = x1 * y2 - x2 * y1
    a, b = (v1 * y2 - v2 * y1) / area, (v2 * x1 - v1 * x2) / area
    return np.array([a, b, values[:, 0] - a * pixels[:, 0, 0] - b * pixels[:, 0, 1]])


def interpolated(pixels: Array, values: Array, owners: Indices) -> Floats:
    """(rows, columns, k) from values at the corners, (n, 3, k)."""
    y, x = (np.arange(count) + 0.5 for count in owners.shape)
    result = np.empty((*owners.shape, values.shape[2]), np.float32)
    for k in range(values.shape[2]):
        a, b, c = gradients(pixels, values[:, :, k])
        result[:, :, k] = a.take(owners) * x + b.take(owners) * y[:, None] + c.take(owners)
    return result


def rasterised(pixels: Array, depths: Array, size: Size) -> tuple[Indices, Indices]:
    """The nearest triangle at each pixel's centre, or −1, and how many centres each triangle covers."""
    triangle, row, first, count = _spans(pixels, size)
    a, b, c = gradients(pixels, depths)[:, triangle]
    depth = a * (first + 0.5) + b * (row + 0.5) + c
    nearest = np.full(size[0] * size[1], _NOTHING, np.uint64)
    for spans in np.split(np.arange(len(count)), np.flatnonzero(np.diff(count.cumsum() // _BATCH)) + 1):
        index, step = _counted(count[spans])
        span = spans[index]
        # Positive floats sort as their bits do, so one minimum finds both the depth and its triangle.
        bits = np.maximum(depth[span] + a[span] * step, 0).astype(np.float32).view(np.uint32).astype(np.uint64)
        keys = bits << np.uint64(32) | triangle.astype(np.uint64)[span]
        np.minimum.at(nearest, (row * size[0] + first)[span] + step, keys)
    owners = nearest.astype(np.uint32).view(np.int32).astype(np.intp).reshape(size[::-1])
    return owners, np.bincount(triangle, count, len(pixels)).astype(np.intp)


def mended(owners: Indices) -> Indices:
    """Fills the cracks, one pixel wide, that open where a file has a corner in the middle of an edge."""
    for view in (owners, owners.T):
        hit = view >= 0
        cracks = ~hit[1:-1] & hit[:-2] & hit[2:]
        view[1:-1][cracks] = view[:-2][cracks]
    return owners


def _spans(pixels: Array, size: Size) -> tuple[Indices, Indices, Indices, Indices]:
    """The triangle, row, first column and length of each run of pixels."""
    ordered = np.take_along_axis(pixels, pixels[:, :, 1].argsort(1)[:, :, None], axis=1)
    first_row, end_row = np.ceil(ordered[:, ::2, 1] - 0.5).clip(0, size[1]).astype(np.intp).T
    triangle, step = _counted(end_row - first_row)
    row = first_row[triangle] + step
    top, middle, bottom = ordered[triangle].swapaxes(0, 1)
    is_upper = (row + 0.5 < middle[:, 1])[:, None]
    edges = (top, bottom), (np.where(is_upper, top, middle), np.where(is_upper, middle, bottom))
    sides = [p[:, 0] + (q[:, 0] - p[:, 0]) * (row + 0.5 - p[:, 1]) / (q[:, 1] - p[:, 1]) for p, q in edges]
    first, end = np.ceil(np.sort(sides, axis=0) - 0.5).clip(0, size[0]).astype(np.intp)
    return triangle, row, first, end - first


def _counted(counts: Indices) -> tuple[Indices, Indices]:
    """Each index as often as its count, and 0, 1, 2… within each run."""
    indices = np.repeat(np.arange(len(counts)), counts)
    return indices, np.arange(len(indices)) - np.repeat(counts.cumsum() - counts, counts)
