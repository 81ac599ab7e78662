"""Puts rectangles on shelves, in as many quilts as they need."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from .facets import Size
from .polygons import Indices, Mask

GUTTER = 2  # pixels between rectangles


class Shelved(NamedTuple):
    quilts: Indices
    origins: Array  # (n, 2) whole pixels
    turned: Mask  # by a quarter


def cells_of(extents: Array) -> Array:
    """The whole pixels that rectangles take, with their gutters."""
    return np.maximum(np.ceil(extents - 1e-6), 1) + GUTTER


def fitting(extents: Array, size: Size) -> Mask:
    """Which rectangles fit in a quilt, one way or the other."""
    fits: Mask = (np.sort(cells_of(extents), axis=1) <= np.sort(size) + GUTTER).all(1)
    return fits


def shelve(extents: Array, size: Size, standing: bool, most_quilts: int) -> Shelved | None:
    """Tallest first, each lying or standing as asked unless only the other way fills a gap. None if they overflow."""
    cells = cells_of(extents)
    width, height = size[0] + GUTTER, size[1] + GUTTER
    if cells.prod(1).sum() > most_quilts * width * height or not fitting(extents, size).all():
        return None
    turned = cells[:, 0] > cells[:, 1] if standing else cells[:, 0] < cells[:, 1]
    cells[turned] = cells[turned, ::-1]
    awkward = (cells > (width, height)).any(1)
    cells[awkward], turned = cells[awkward, ::-1], turned ^ awkward
    shelved = Shelved(np.zeros(len(cells), np.intp), np.zeros_like(cells), turned)
    waiting = np.lexsort(-cells.T)
    for quilt in range(most_quilts):
        shelved.quilts[waiting] = quilt
        waiting = _fill(cells, waiting, width, height, shelved)
        if not len(waiting):
            return shelved
    return None


def _fill(cells: Array, waiting: Indices, width: float, height: float, shelved: Shelved) -> Indices:
    """Fills one quilt, and gives the rectangles that are left."""
    widths, heights = cells[waiting].T.astype(np.float32, order="C")
    left = np.ones(len(waiting), bool)
    least = cells[waiting].min()
    gaps = [(0.0, 0.0, width, height)]
    while gaps:
        x, y, width, height = gaps.pop()
        if min(width, height) < least:
            continue
        across, down = widths, heights
        row = np.flatnonzero(left & (across <= width) & (down <= height))
        if turning := not len(row):
            across, down = heights, widths
            row = np.flatnonzero(left & (across <= width) & (down <= height))
            if not len(row):
                continue
            row = row[np.argsort(-down[row], kind="stable")]
        ends = np.cumsum(across[row[: int(width // least)]])
        row = row[: np.searchsorted(ends, width, side="right")]
        starts, used, tall = x + ends[: len(row)] - across[row], float(ends[len(row) - 1]), float(down[row[0]])
        left[row] = False
        placed = waiting[row]
        shelved.origins[placed, 0], shelved.origins[placed, 1] = starts, y
        shelved.turned[placed] ^= turning
        # Below the shelf, beside it, and under its low end. The last are filled first.
        gaps += [(x, y + tall, width, height - tall), (x + used, y, width - used, tall)]
        end = x + used
        while len(low := np.flatnonzero(down[row] <= tall - least)):
            start, top = float(starts[low[0]]), float(down[row[low[0]]])
            gaps.append((start, y + top, end - start, tall - top))
            tall = top
    return waiting[left]
