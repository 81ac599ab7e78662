"""A projector that is known only by its map."""

from functools import cached_property

import numpy as np

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ..geometry import Array
from .facets import Size
from .projector_grids import Floats, inner, read_grid, resampled, sampled, steps_of
from .projector_map import Map
from .projector_optics import Footprint, Optics, Tiling, facets_facing
from .projector_raster import TOLERANCE
from .projector_shapes import triangles_of

_WHOLE = np.array([[[0, 1], [1, 1]], [[0, 0], [1, 0]]], np.float32)
_CELLS = 1, 8, 16, 24, 32, 48, 64, 96, 160  # along a side of a tiling
_SEEDS = 256


def read_map(keys: Map, files: Bundle) -> Floats:
    if keys.file is None:
        if keys.CHANNELS == 3:
            raise DispdError('the key "file" is missing', f"Name a PFM or NumPy file of {keys.holds}.")
        return _WHOLE
    grid = read_grid(files, keys.file)
    if not keys.CHANNELS <= grid.shape[2] <= 3:
        wanted = "x, y and z" if keys.CHANNELS == 3 else "u and v"
        raise DispdError(f"{keys.file} has {grid.shape[2]} values for each cell", f"Give {wanted}.")
    grid = grid[:, :, : keys.CHANNELS]
    grid[np.isnan(grid).any(2)] = np.nan
    return keys.prepared(grid)


class Mapped(Optics):
    """`position` only says which side of the points is lit."""

    rim_is_edge = True

    def __init__(self, keys: Map, grid: Floats, size: Size, viewer: Array, position: Array | None, rear: bool) -> None:
        self.size, self.position = size, position
        self._keys, self._grid, self._viewer = keys, grid, viewer
        self._centred = keys.centers and keys.file is not None
        self._side = 1
        first = self.footprint((min(size[0], 96), min(size[1], 96)))
        points, normals = first.points[first.lit], first.normals[first.lit]
        if len(points) < 4:
            raise DispdError(
                "the map gives no area any light", f'Check that it holds "{keys.holds}"; u and v run from 0 to 1.'
            )
        front = keys.front(viewer) if position is None else position
        self._side = 1 if ((inner(normals, front - points) > 0).mean() >= 0.5) != rear else -1
        self.slack = 0.005 * float(np.linalg.norm(np.ptp(points, axis=0)))

    def footprint(self, grid: Size) -> Footprint:
        points = self._keys.points(resampled(self._grid, grid, self._centred, extend=True), self._viewer)
        normals = np.cross(*steps_of(points))
        areas = np.sqrt(inner(normals, normals))
        is_lost = ~(areas > 0)
        points[is_lost], normals[is_lost], areas[is_lost] = np.nan, 0, 1
        normals *= (self._side / areas)[:, :, None]
        return Footprint(points, normals, areas * np.float32(np.prod(np.divide(grid, self.size))))

    def tiling(self) -> Tiling:
        """The coarsest grid that follows the map. A file's own cells are tried too, since they may be flat."""
        own = [(self._grid.shape[1] - 1, self._grid.shape[0] - 1)] * (max(self._grid.shape) <= _CELLS[-1])
        coarse = self.coarse
        pixel = np.sqrt(np.median(coarse.areas[coarse.lit]))
        for columns, rows in sorted([*own, *((count, count) for count in _CELLS)], key=np.prod):
            across, down = np.linspace(0, 1, 2 * columns + 1), np.linspace(0, 1, 2 * rows + 1)
            points = self._keys.points(sampled(self._grid, across, down, self._centred, True), self._viewer)
            nodes = points[::2, ::2]
            misses = [
                (nodes[:-1, :-1] + nodes[1:, 1:]) / 2 - points[1::2, 1::2],
                (nodes[:, :-1] + nodes[:, 1:]) / 2 - points[::2, 1::2],
                (nodes[:-1] + nodes[1:]) / 2 - points[1::2, ::2],
            ]
            is_true = coarse.lit.all() and all((inner(miss, miss) < (TOLERANCE * pixel) ** 2).all() for miss in misses)
            if is_true:
                break
        shares = np.stack(np.meshgrid(across[::2], down[::2]), axis=2)
        places, pixels = triangles_of(nodes.astype(float)), triangles_of(shares * self.size)
        normals = self._side * np.cross(places[:, 1] - places[:, 0], places[:, 2] - places[:, 0])
        return Tiling(facets_facing(places, pixels, normals, self.size), is_true=bool(is_true))

    def locate(self, points: Floats, normals: Floats, guesses: Floats | None = None) -> Floats:
        """Newton's method, from the guess or else from the nearest of a few samples."""
        shares = np.full((len(points), 2), -1, np.float32) if guesses is None else guesses.copy()
        lost = np.flatnonzero(shares[:, 0] == -1)
        shares[lost] = self._seeds(points[lost])
        fine, size = self.fine, np.array(self.size, np.float32)
        moving, good = np.arange(len(points)), shares.copy()
        for _ in range(12):
            at = shares[moving]
            cells = fine.cells(at)
            centres = (np.stack(np.divmod(cells, self.size[0])[::-1], axis=1).astype(np.float32) + 0.5) / size
            offsets = points.take(moving, 0) - fine.points.reshape(-1, 3).take(cells, 0)
            moved = centres + inner(self._inverse.take(self.coarse.cells(at), 0), offsets[:, None])
            on_map = np.isfinite(moved[:, 0])
            good[moving[on_map]] = centres[on_map]
            shares[moving] = np.where(on_map[:, None], moved, (at.clip(0, 1) + good[moving]) / 2)
            change = abs(shares[moving].clip(0, 1) - at.clip(0, 1)) * size
            moving = moving[np.maximum(*change.T) > 0.75]
        return shares

    def _seeds(self, points: Floats) -> Floats:
        coarse = self.coarse
        cells = np.flatnonzero(coarse.lit)
        cells = cells[(np.arange(_SEEDS) * 0.618034 % 1 * len(cells)).astype(np.intp)]
        seeds = coarse.points.reshape(-1, 3)[cells]
        parts = np.array_split(points, len(points) // 4096 + 1)
        nearest = np.concatenate([(inner(seeds, seeds) - 2 * part @ seeds.T).argmin(1) for part in parts])
        shares: Floats = (np.stack(np.divmod(cells, coarse.size[0])[::-1], axis=1) + 0.5) / coarse.size
        return shares.take(nearest, 0)

    @cached_property
    def _inverse(self) -> Floats:
        """(cells, 2, 3): from a step in the room to one in shares of the raster. Cells on the rim borrow theirs."""
        across, down = steps_of(self.coarse.points)
        normals = np.cross(across, down)
        with np.errstate(all="ignore"):
            rows = np.stack([np.cross(down, normals), np.cross(normals, across)], axis=2)
            rows /= inner(normals, normals)[:, :, None, None] * np.array(self.coarse.size, np.float32)[:, None]
        rows[~np.isfinite(rows).all((2, 3))] = np.nan
        for view in (rows, rows[::-1], rows.swapaxes(0, 1), rows.swapaxes(0, 1)[::-1]):
            view[1:] = np.where(np.isnan(view[1:]), view[:-1], view[1:])
        return rows.reshape(-1, 2, 3)
