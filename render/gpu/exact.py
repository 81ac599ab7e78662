"""The exact method: a projector's lit surface is a screen of facets, and the sorter draws straight onto its pixels."""

from contextlib import closing
from dataclasses import dataclass
from itertools import count, pairwise
from weakref import WeakKeyDictionary

import numpy as np

from ...common.errors import DispdError
from ...common.opengl import GL
from ..geometry import Array
from ..screens.base import Surface
from ..screens.facets import Facets
from ..screens.mesh_file import MAX_FACETS
from ..screens.projector_optics import Tiling
from .canvas import Canvas
from .facet_mesh import FacetMesh
from .mixer import Light
from .objects import Steps, Store, clear, draw_into
from .scene import GpuScene
from .shaders import Defines, bind_textures
from .shared_view import scissored
from .sorter import Sorter
from .sorters import make_sorter

_MOST_BANDS = 64
_OVERLAP = 0.03


@dataclass(frozen=True)
class _Band:
    """Rows of the raster that have few enough facets for one sorter."""

    top: int
    bottom: int
    canvas: Canvas
    remoteness: int


class _Tiles:
    """What outlives any one content."""

    def __init__(self, canvas: Canvas, tiling: Tiling) -> None:
        store, facets, planes = canvas.store, tiling.facets, tiling.remoteness
        self.bands = []
        for top, bottom, chosen in _bands(facets):
            part = facets if chosen.all() else Facets(facets.corners[chosen], facets.pixels[chosen], facets.size)
            own = Canvas(canvas.shaders, Surface(canvas.surface.region, part), canvas.look)
            own.store = store
            self.bands.append(_Band(top, bottom, own, 0 if planes is None else _table(store, planes[chosen])))
        self.nearest = 0 if planes is None else store.texture(GL.GL_R32F, facets.size)
        self.gains = store.texture(GL.GL_R16F, facets.size) if canvas.samples else 0
        with closing(Store()) as scratch:
            self._fill(canvas, tiling, scratch)

    def _fill(self, canvas: Canvas, tiling: Tiling, scratch: Store) -> None:
        shaders, size = canvas.shaders, tiling.facets.size
        mesh = FacetMesh(scratch, tiling.facets)

        def draw(texture: int, start: float, **defines: int) -> None:
            draw_into(framebuffer := scratch.framebuffer(texture), 0, 0, *size)
            clear(framebuffer, (start, 0, 0))
            shaders.get("tiling.vert", "tiling.frag", SHADOWED=bool(self.nearest), **defines).use(size=size)
            mesh.draw()

        if tiling.remoteness is not None:
            bind_textures(14, _table(scratch, tiling.remoteness), 0)
            GL.glEnable(GL.GL_BLEND)
            GL.glBlendEquation(GL.GL_MIN)
            draw(self.nearest, 1e30, NEAREST=True)
            GL.glBlendEquation(GL.GL_FUNC_ADD)
            GL.glDisable(GL.GL_BLEND)
            bind_textures(15, self.nearest)
        if self.gains:
            draw(covered := scratch.texture(GL.GL_R8, size, samples=canvas.samples), 0)
            draw_into(scratch.framebuffer(self.gains), 0, 0, *size)
            bind_textures(0, covered)
            shaders.get("viewport.vert", "gains.frag", SAMPLES=canvas.samples).use()
            shaders.fill_viewport()


class _ShadowedSorter(Sorter):
    def screen_defines(self) -> Defines:
        return {"SHADOWED": True}


_tiles: WeakKeyDictionary[Canvas, _Tiles] = WeakKeyDictionary()


class ExactView:
    def __init__(self, canvas: Canvas, tiling: Tiling, content: GpuScene) -> None:
        self._canvas, self._tiling, self._content = canvas, tiling, content
        self._sorters: list[Sorter] = []

    def prepare(self, pixel: float) -> Steps:
        self._target = self._canvas.scene_target
        yield
        if self._canvas not in _tiles:
            with self._canvas.store.all_or_nothing():
                _tiles[self._canvas] = _Tiles(self._canvas, self._tiling)
        self._tiles = _tiles[self._canvas]
        for band in self._tiles.bands:
            yield
            band.canvas.grid.overlap = _OVERLAP
            yield
            self._sorters.append(
                (_ShadowedSorter if band.remoteness else make_sorter)(band.canvas, self._content, pixel)
            )
            yield from self._sorters[-1].compile()

    def draw(self, eye: Array, background: tuple[float, float, float]) -> Light:
        """What beam.glsl needs."""
        width, height = self._canvas.surface.region.size

        def start() -> None:
            draw_into(self._target.framebuffer, 0, 0, width, height)
            clear(self._target.framebuffer, background, depth=True)

        for band, sorter in zip(self._tiles.bands, self._sorters, strict=True):
            bind_textures(14, band.remoteness, self._tiles.nearest)
            with scissored(0, band.top, width, band.bottom - band.top):
                sorter.draw(eye, start)
        samples = self._canvas.samples
        return Light(
            [self._target.texture, self._tiles.gains], {"OWN_TARGET": True, "SAMPLES": samples, "EDGE_GAINS": samples}
        )

    def close(self) -> None:
        while self._sorters:
            self._sorters.pop().close()


def _table(store: Store, planes: Array) -> int:
    return store.table(store.buffer(planes.astype(np.float32)), GL.GL_RGB32F)


def _bands(facets: Facets) -> list[tuple[int, int, np.typing.NDArray[np.bool_]]]:
    low, high = facets.pixels[:, :, 1].min(1), facets.pixels[:, :, 1].max(1)
    for number in count(-(-len(facets) // MAX_FACETS)):
        inner = np.quantile((low + high) / 2, np.arange(1, number) / number).clip(0, facets.size[1]).astype(int)
        rows = sorted({0, *inner.tolist(), facets.size[1]})
        bands = [(top, bottom, (high >= top) & (low <= bottom)) for top, bottom in pairwise(rows)]
        if all(chosen.sum() <= MAX_FACETS for _, _, chosen in bands):
            return bands
        if number >= _MOST_BANDS:
            break
    raise DispdError(f"a projector lights {len(facets):,} facets, too many to draw exactly", 'Set method = "two-pass".')
