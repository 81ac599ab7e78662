"""Where a projector's pixels land in the room, whether a lens and a surface say so, or a map."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry import Array, dot
from .facets import Facets, Size
from .projector_grids import Floats, Indices, Mask, inner
from .projector_shapes import area_normals

_COARSE = 256  # cells along the longer side


@dataclass(frozen=True, eq=False)
class Footprint:
    """At the centres of a grid over the raster, (rows, columns, …). Points are NaN where the light meets nothing."""

    points: Floats
    normals: Floats  # toward the side that is looked at
    areas: Floats  # of one pixel, in square metres
    uvs: Floats | None = None

    @property
    def size(self) -> Size:
        return self.points.shape[1], self.points.shape[0]

    @cached_property
    def lit(self) -> Mask:
        lit: Mask = np.isfinite(self.points[:, :, 0])
        return lit

    def cells(self, shares: Floats) -> Indices:
        """The nearest to each (x, y) in shares of the raster, counted along the rows."""
        width, height = self.size
        column, row = (shares[:, 0] * width).clip(0, width - 1), (shares[:, 1] * height).clip(0, height - 1)
        cells: Indices = row.astype(np.intp) * width + column.astype(np.intp)
        return cells


@dataclass(frozen=True, eq=False)
class Tiling:
    """The lit surface as facets for the sorter."""

    facets: Facets
    remoteness: Array | None = None  # if some shade others: (n, 3), a plane over the pixels for each; see shadowed.glsl
    is_true: bool = True  # to a fraction of a pixel


class Optics(ABC):
    size: Size
    position: Array | None = None
    whole_surface: Array | None = None  # its triangles, lit or not
    slack = 0.002  # metres by which two projectors may disagree about the surface
    rim_is_edge = False  # whether other projectors may go on where this one meets nothing

    @abstractmethod
    def footprint(self, grid: Size) -> Footprint: ...

    @abstractmethod
    def tiling(self) -> Tiling: ...

    @abstractmethod
    def locate(self, points: Floats, normals: Floats, guesses: Floats | None = None) -> Floats:
        """(n, 2): the shares of the raster that would light these points if nothing were in the way; −1 if none."""

    @property
    def coarse_size(self) -> Size:
        scale = min(1, _COARSE / max(self.size))
        return max(2, round(self.size[0] * scale)), max(2, round(self.size[1] * scale))

    @cached_property
    def coarse(self) -> Footprint:
        return self.footprint(self.coarse_size)

    @cached_property
    def fine(self) -> Footprint:
        return self.footprint(self.size)

    def reaches(self, points: Floats, normals: Floats, shares: Floats) -> Mask:
        """Whether the pixels at `shares` do land on these points, and on that side of them."""
        fine = self.fine
        cells = fine.cells(shares)
        offsets, own = points - fine.points.reshape(-1, 3).take(cells, 0), fine.normals.reshape(-1, 3).take(cells, 0)
        pixel = np.sqrt(fine.areas.take(cells))
        x, y = shares.T
        reached: Mask = (x > 0) & (x < 1) & (y > 0) & (y < 1) & (inner(own, normals) > -0.7)
        reached &= abs(inner(offsets, own)) < 1.5 * pixel + self.slack
        reached &= inner(offsets, offsets) < (4 * pixel + self.slack) ** 2
        return reached

    def release(self) -> None:
        """Frees what is as large as the raster. It is worked out again if it is needed."""
        self.__dict__.pop("fine", None)


def facets_facing(places: Array, pixels: Array, normals: Array, size: Size) -> Facets:
    """Of those triangles, (n, 3, 3) and (n, 3, 2), that have any area, each with its front on its normal's side."""
    fronts = area_normals(places)
    kept = (np.linalg.norm(fronts, axis=1) > 1e-13) & has_pixels(pixels)
    order = np.where((dot(fronts, normals) > 0)[kept, None, None], [[0], [1], [2], [2]], [[2], [1], [0], [0]])
    return Facets(np.take_along_axis(places[kept], order, 1), np.take_along_axis(pixels[kept], order, 1), size)


def has_pixels(pixels: Array) -> Mask:
    one, other = pixels[:, 1] - pixels[:, 0], pixels[:, 2] - pixels[:, 0]
    has: Mask = abs(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]) > 1e-5
    return has
