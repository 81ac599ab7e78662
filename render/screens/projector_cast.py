"""A projector whose lens and surface are known: each pixel lands where its ray first meets the surface."""

from functools import cached_property

import numpy as np

from ...common.errors import DispdError
from ..geometry import Array, dot, unit
from .facets import Size
from .projector_grids import Floats, Indices, inner
from .projector_lens import ProjectorLens
from .projector_optics import Footprint, Optics, Tiling, facets_facing, has_pixels
from .projector_raster import gradients, in_beam, interpolated, mended, rasterised, subdivided
from .projector_shapes import Shell, area_normals

_SAME_PLACE = 3  # pixel widths of depth, within which two facets on a pixel are taken to meet
_INSIDE_OUT = 0.02  # a surface that turns less of its front to the viewer than this is wound the wrong way


class Cast(Optics):
    def __init__(self, lens: ProjectorLens, shell: Shell, viewer: Array, rear: bool | None, wraps: bool) -> None:
        self.size, self.position, self._lens = lens.size, lens.position, lens
        self._is_smooth, self._wraps = shell.normals is not None, wraps
        more = [each for each in (shell.normals, shell.uvs if wraps else None) if each is not None]
        pieces = np.concatenate([(shell.triangles - lens.position) @ lens.axes.T, *more], axis=2)
        pieces = subdivided(in_beam(pieces, lens), lens)
        pixels = lens.pixels(pieces[:, :, :3])
        kept = has_pixels(pixels) & (pixels.max(1) > 0).all(1) & (pixels.min(1) < self.size).all(1)
        self._pieces, self._pixels = pieces[kept], pixels[kept]

        # Each piece's plane is where planes·(x, y, z) = 1 in the lens's frame.
        fronts = area_normals(self._pieces[:, :, :3])
        offsets = dot(fronts, self._pieces[:, 0, :3])
        self._planes = fronts / offsets[:, None]
        self._fronts_lit = offsets * np.linalg.det(lens.axes) < 0
        owners = self._owners(self.coarse_size)
        if not (owners >= 0).any():
            raise DispdError(
                "its light misses the surface",
                "Check position and look_at, and that the surface is in metres with +y up.",
            )
        is_inside_out = _is_inside_out(shell, viewer)
        self.whole_surface = shell.triangles[:, ::-1] if is_inside_out else shell.triangles
        if rear is None:
            rear = (self._fronts_lit[owners[owners >= 0]].mean() < 0.5) != is_inside_out
        self._side = -1 if rear else 1
        self._normals = -self._side * unit(self._planes) @ lens.axes

    def footprint(self, grid: Size) -> Footprint:
        lens = self._lens
        owners = mended(self._raster[0].copy() if grid == self.size else self._owners(grid))
        pixels = self._pixels * np.divide(grid, self.size)
        rays = lens.rays(grid)
        pixel_areas = rays[:, :, 2].copy()
        rays[:, :, 2] = 1
        nearness = inner(self._planes.astype(np.float32).take(owners, 0), rays)
        # A piece seen edge on may cover a centre that its plane misses by far.
        depths = self._pieces[:, :, 2].astype(np.float32)
        depth = 1 / nearness.clip((0.99 / depths.max(1)).take(owners), (1.01 / depths.min(1)).take(owners))
        depth[owners < 0] = np.nan
        rays = rays @ lens.axes.astype(np.float32)
        if self._is_smooth:
            sides = np.where(self._fronts_lit, self._side, -self._side)[:, None, None]
            normals = interpolated(pixels, self._pieces[:, :, 3:6] * sides, owners)
            normals /= np.sqrt(inner(normals, normals)).clip(1e-9)[:, :, None]
        else:
            normals = self._normals.astype(np.float32).take(owners, 0)
        areas = pixel_areas * depth * depth / abs(inner(normals, rays)).clip(0.01)
        uvs = interpolated(pixels, self._pieces[:, :, -2:], owners) if self._wraps else None
        return Footprint(rays * depth[:, :, None] + lens.position.astype(np.float32), normals, areas, uvs)

    def tiling(self) -> Tiling:
        owners, covered = self._raster
        seen = np.bincount(owners[owners >= 0], minlength=len(covered))
        places = self._pieces[:, :, :3] @ self._lens.axes + self._lens.position
        # Pieces between the pixels' centres still hold samples.
        small = np.flatnonzero(covered == 0)
        shares = self._pixels[small].mean(1) / self.size
        kept = seen > 0
        kept[small] = self.reaches(
            *(each.astype(np.float32) for each in (places[small].mean(1), self._normals[small], shares))
        )
        facets = facets_facing(places[kept], self._pixels[kept], self._normals[kept], self.size)
        if not (seen < covered)[kept].any():
            return Tiling(facets)
        depths = (facets.corners[:, :3] - self._lens.position) @ self._lens.axes[2]
        return Tiling(facets, gradients(facets.pixels, np.log(depths) * self._lens.focal.min() / _SAME_PLACE).T)

    def locate(self, points: Floats, normals: Floats, guesses: Floats | None = None) -> Floats:
        lens = self._lens
        offsets = points - lens.position.astype(np.float32)
        local = offsets @ lens.axes.T.astype(np.float32)
        x, y, z = local.T
        (left, top), (right, bottom) = (lens.low - 0.1).tolist(), (lens.high + 0.1).tolist()
        ahead = (x > left * z) & (x < right * z) & (y > top * z) & (y < bottom * z)
        ahead &= self._side * inner(offsets, normals) < 0
        with np.errstate(all="ignore"):
            shares: Floats = lens.pixels(local) / np.array(self.size, np.float32)
        shares[~ahead] = -1
        return shares

    def release(self) -> None:
        super().release()
        self.__dict__.pop("_raster", None)

    @cached_property
    def _raster(self) -> tuple[Indices, Indices]:
        return rasterised(self._pixels, self._pieces[:, :, 2], self.size)

    def _owners(self, grid: Size) -> Indices:
        return rasterised(self._pixels * np.divide(grid, self.size), self._pieces[:, :, 2], grid)[0]


def _is_inside_out(shell: Shell, viewer: Array) -> bool:
    fronts = area_normals(shell.triangles)
    areas = np.linalg.norm(fronts, axis=1)
    return bool(areas[dot(fronts, viewer - shell.triangles[:, 0]) > 0].sum() < _INSIDE_OUT * areas.sum())
