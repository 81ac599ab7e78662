"""The plain way to drive a faceted display, to measure the sorter against."""

import numpy as np

from ...render.display import Display
from ...render.geometry import Array, unit
from ...render.gpu.canvas import Canvas
from ...render.gpu.content import GpuContent
from ...render.gpu.mixer import Light
from ...render.gpu.objects import Steps
from ...render.gpu.painter import Painter
from ...render.gpu.pipeline import Pipeline
from ...render.gpu.scene import GpuScene
from ...render.gpu.scene_painters import MeshPainter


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
