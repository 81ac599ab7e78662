"""Where a grid of projector pixels lies in a photo, to a small part of a pixel."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..drivers.cameras.opencv import cv2
from ..render.geometry import Array
from .graycode import Decoded, Floats
from .screens import Size

Mask = NDArray[np.bool_]

_CELLS = 64  # along the raster's longer side
_FEWEST_PIXELS = 10  # of the camera, in a cell


@dataclass(frozen=True)
class Grid:
    """Equal cells over a raster. Its nodes are their centres, counted along the rows."""

    size: Size

    @cached_property
    def counts(self) -> Size:
        cell = max(max(self.size) / _CELLS, 6)
        return max(3, round(self.size[0] / cell)), max(3, round(self.size[1] / cell))

    @property
    def cell(self) -> Array:
        cell: Array = np.divide(self.size, self.counts)
        return cell

    @cached_property
    def nodes(self) -> Array:
        nodes: Array = (np.stack(np.meshgrid(*map(np.arange, self.counts)), -1).reshape(-1, 2) + 0.5) * self.cell - 0.5
        return nodes

    def cells_of(self, pixels: NDArray[np.floating]) -> NDArray[np.intp]:
        column, row = np.clip((pixels + 0.5) // self.cell, 0, np.subtract(self.counts, 1)).astype(np.intp).T
        cells: NDArray[np.intp] = row * self.counts[0] + column
        return cells


@dataclass(frozen=True, eq=False)
class Cells:
    """One projector's nodes from one place of the camera."""

    pixels: Array  # (n, 2) in the photo; NaN where unseen
    slopes: Array  # (n, 2, 2): the photo's x and y for a step in the projector's x, and in its y
    is_smooth: Mask  # the cell lies on no crease or edge


def locate(grid: Grid, decoded: Decoded) -> Cells:
    """Fits an affine map to each cell."""
    places = _smoothed(decoded)
    rows, columns = np.nonzero(np.isfinite(places[..., 0]))
    codes, count = places[rows, columns].astype(float), len(grid.nodes)
    cells = grid.cells_of(codes)
    terms = [*((codes - grid.nodes[cells]) / grid.cell).T, np.ones(len(cells))]
    seen = columns.astype(float), rows.astype(float)

    def sums(left: list[Array], right: list[Array] | tuple[Array, ...]) -> Array:
        return np.array([[np.bincount(cells, a * b, count) for b in right] for a in left]).transpose(2, 0, 1)

    normal, right = sums(terms, terms), sums(terms, seen)
    pixels = normal[:, 2, 2].clip(1)
    spread = np.linalg.det(normal / pixels[:, None, None]) * 144  # 1 for a cell that is covered evenly
    found = (pixels >= _FEWEST_PIXELS) & (spread > 0.05)
    fits = np.full((count, 3, 2), np.nan)
    fits[found] = np.linalg.solve(normal[found], right[found])
    squares = np.bincount(cells, seen[0] ** 2 + seen[1] ** 2, count) - (fits * right).sum((1, 2))
    misses = np.sqrt(squares.clip(0) / pixels)
    usual = np.median(misses[found]) if found.any() else 0.0
    fits[misses > np.sqrt(pixels) / 2] = np.nan  # scattered over the photo, as reflections are
    is_smooth = found & (misses < np.clip(2 * usual, 0.1, 1.0)) & (spread > 0.3)
    return Cells(fits[:, 2], fits[:, :2] / grid.cell[:, None], is_smooth)


def _smoothed(decoded: Decoded) -> Floats:
    """Without the code's stairs, and without the rim of what is lit, where blur drags the code inward."""
    known = np.isfinite(decoded.places[..., 0])
    filled = np.nan_to_num(decoded.places)
    rates = np.linalg.norm(decoded.places[::4, 8::4] - decoded.places[::4, :-8:4], axis=2) / 8
    rate = max(float(np.median(rates[np.isfinite(rates)])), 0.01) if np.isfinite(rates).any() else 1.0
    median = cv2.merge([cv2.medianBlur(each, 3) for each in cv2.split(filled)])
    stray = ~known | (np.maximum(*cv2.split(abs(filled - median))) > 2 * (decoded.step + rate))
    filled[stray] = median[stray]
    known = cv2.medianBlur(known.astype(np.uint8), 3)
    sigma = float(np.clip(0.6 * decoded.step / rate, 0.8, 4))
    window = (2 * round(2.2 * sigma) + 1,) * 2
    smooth: Floats = cv2.GaussianBlur(filled, window, sigma)
    smooth[cv2.erode(known, np.ones(np.add(window, 2), np.uint8), borderValue=0) == 0] = np.nan
    return smooth
