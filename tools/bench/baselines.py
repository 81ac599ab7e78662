"""The plain ways to drive a faceted display and a lens, to measure the pipeline against."""

from dataclasses import replace

import numpy as np

from ...common.opengl import GL
from ...render.display import Display
from ...render.geometry import Array, unit
from ...render.gpu.canvas import LIGHT, Canvas
from ...render.gpu.content import GpuContent
from ...render.gpu.fan_table import FanTable, fan_constants
from ...render.gpu.mixer import Light
from ...render.gpu.objects import Steps, clear, draw_into
from ...render.gpu.painter import Painter
from ...render.gpu.pattern import pattern_defines, pattern_uniforms
from ...render.gpu.pipeline import Pipeline
from ...render.gpu.scene import GpuScene
from ...render.gpu.scene_painters import MeshPainter, PanelPainter


class DrawPerFacet(Pipeline):
    """Shares everything else with the real pipeline: posing once a frame, indexed draws, culling, mixing."""

    def make_painter(self, canvas: Canvas, display: Display, content: GpuContent) -> Painter[GpuScene]:
        assert isinstance(content, GpuScene)
        return _PerFacetPainter(canvas, display, content)


class _PerFacetPainter(MeshPainter):
    def prepare(self) -> Steps:
        yield from super().prepare()
        # Pixels are lit, not vertices: this way shades every vertex once for each facet.
        self._passes = self.content.passes(("view.vert",), 0.0, {"CLIPPED": True})
        yield from self._passes.compile()

    def draw(self, eye: Array, side: int = 0) -> Light | None:
        facets = self.surface.facets
        self.start_frame(eye)
        corners = facets.corners - eye
        edges = unit(np.cross(np.roll(corners, -1, axis=1) - corners, corners))
        for facet in np.flatnonzero(facets.facing(eye)):
            self.content.draw_view(self._passes, eye, facets.projection(int(facet), eye), edges[facet])
        return self.light(eye)


class FullSizeViews(Pipeline):
    """Each view is drawn just as a bare panel is, and the scene is still posed only once."""

    def make_painter(self, canvas: Canvas, display: Display, content: GpuContent) -> Painter[GpuScene]:
        assert isinstance(content, GpuScene)
        return _FullSizePainter(canvas, display, content)


class _FullSizePainter(PanelPainter):
    def __init__(self, canvas: Canvas, display: Display, content: GpuScene) -> None:
        super().__init__(Canvas(canvas.shaders, replace(canvas.surface, lens=None), canvas.look), display, content)
        assert canvas.surface.lens
        self._lens, store = canvas.surface.lens, self.canvas.store
        self._table = FanTable([fan_constants(canvas.surface)], [self._lens.rest])
        self._views = store.texture(LIGHT, self.surface.region.size, layers=self._lens.views)
        depth = 0 if self.canvas.samples else store.texture(GL.GL_DEPTH_COMPONENT32F, self.surface.region.size)
        self._layers = [store.framebuffer(self._views, layer=view) for view in range(self._lens.views)]
        for layer in self._layers:
            GL.glNamedFramebufferTexture(layer, GL.GL_DEPTH_ATTACHMENT, depth, 0)

    def draw(self, eye: Array, side: int = 0) -> Light | None:
        aim, whole = self._lens.rest, (0, 0, *self.surface.region.size)
        eyes = aim.eyes(self._lens.views)
        for layer, view_eye in zip(self._layers, eyes, strict=True):
            drawn = self.target.framebuffer if self.canvas.samples else layer
            draw_into(drawn, *whole)
            clear(drawn, self.background, depth=True)
            self.content.draw_view(self._passes, view_eye, self.surface.facets.projection(0, view_eye))
            if drawn != layer:
                GL.glBlitNamedFramebuffer(drawn, layer, *whole, *whole, GL.GL_COLOR_BUFFER_BIT, GL.GL_NEAREST)
        defines = {"VIEWS": self._lens.views, **pattern_defines(aim.pattern)}
        corners = self.content.corners
        area = None if corners is None else self._table.lit_areas([self.surface], corners)[0]
        return Light([self._views], defines, pattern_uniforms(aim.pattern), area, source="../../tools/bench/masks")

    def close(self) -> None:
        self.canvas.store.close()
