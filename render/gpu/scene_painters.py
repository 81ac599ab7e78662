"""A scene on a panel, behind a lens, and on a mesh of facets or a curved screen."""

import numpy as np

from ...common.opengl import GL
from ..display import Display
from ..geometry import Array
from ..screens.base import Region
from ..screens.facets import NEAR
from ..screens.lens import Lens
from .canvas import Canvas
from .mixer import Light
from .objects import Steps, clear, draw_into
from .painter import Painter
from .pattern import pattern_defines, pattern_uniforms
from .scene import GpuScene
from .sorter import Sorter
from .sorters import make_sorter


def scene_painter(canvas: Canvas, display: Display, content: GpuScene) -> Painter[GpuScene]:
    if canvas.surface.lens:
        return LensPainter(canvas, display, content, canvas.surface.lens)
    return (PanelPainter if canvas.surface.is_panel else MeshPainter)(canvas, display, content)


class PanelPainter(Painter[GpuScene]):
    def prepare(self) -> Steps:
        self.target = self.canvas.scene_target
        yield
        self._passes = self.content.passes(("view.vert",), self.content.pixel_on(self.surface, self.display), {})
        yield from self._passes.compile()

    def draw(self, eye: Array, side: int = 0) -> Light | None:
        if not self.surface.facets.facing(eye)[0]:
            return None
        projection = self.surface.facets.projection(0, eye)
        if (area := self.lit_area(eye[None], projection[None])) and 0 in area.size:
            return None
        self.draw_view(self.target.framebuffer, eye, projection)
        return Light([self.target.texture], {"SAMPLES": self.canvas.samples}, area=area)

    def draw_view(self, framebuffer: int, eye: Array, projection: Array) -> None:
        draw_into(framebuffer, 0, 0, *self.surface.drawn_size)
        clear(framebuffer, self.background, depth=True)
        self.content.draw_view(self._passes, eye, projection)

    def lit_area(self, eyes: Array, projections: Array) -> Region | None:
        """The pixels outside of which all is black for all these eyes, or None if that may be none."""
        if any(self.background) or self.content.corners is None:
            return None
        clip = (self.content.corners - eyes[:, None]) @ projections.transpose(0, 2, 1)
        if not (clip[:, :, 2] > NEAR).all():
            return None
        size = np.array(self.surface.region.size)
        pixels = (clip[:, :, :2] / clip[:, :, 2:] + 1) / 2 * size
        margin = 2 * size / self.surface.drawn_size
        low = np.clip(np.floor(pixels.min((0, 1)) - margin), 0, size).astype(int)
        high = np.clip(np.ceil(pixels.max((0, 1)) + margin), 0, size).astype(int)
        return Region(*low.tolist(), *(high - low).tolist())


class LensPainter(PanelPainter):
    def __init__(self, canvas: Canvas, display: Display, content: GpuScene, lens: Lens) -> None:
        super().__init__(canvas, display, content)
        self._lens = lens
        self._defines = pattern_defines(lens.pattern)
        self._uniforms = {"views": lens.views, "size": self.surface.region.size, **pattern_uniforms(lens.pattern)}

    def prepare(self) -> Steps:
        yield from super().prepare()
        self._views = self.canvas.view_targets

    def viewpoint(self, eye: Array) -> object:
        return self._lens.eyes(eye).tobytes()

    def draw(self, eye: Array, side: int = 0) -> Light | None:
        eyes = self._lens.eyes(eye)
        projections = np.array([self.surface.facets.projection(0, each) for each in eyes])
        if (area := self.lit_area(eyes, projections)) and 0 in area.size:
            return None
        whole = (0, 0, *self.surface.drawn_size)
        for view, view_eye, projection in zip(self._views, eyes, projections, strict=True):
            drawn = self.target if self.canvas.samples else view
            self.draw_view(drawn.framebuffer, view_eye, projection)
            if drawn is not view:
                GL.glBlitNamedFramebuffer(
                    drawn.framebuffer, view.framebuffer, *whole, *whole, GL.GL_COLOR_BUFFER_BIT, GL.GL_NEAREST
                )
        return Light([self._views[0].texture], self._defines, self._uniforms, area, source="interleave")


class MeshPainter(Painter[GpuScene]):
    _sorter: Sorter | None = None

    def prepare(self) -> Steps:
        self._target = self.canvas.scene_target
        yield
        self._gains = self.canvas.edge_gains
        yield
        self._sorter = make_sorter(self.canvas, self.content, self.content.pixel_on(self.surface, self.display))
        yield
        yield from self._sorter.compile()

    def draw(self, eye: Array, side: int = 0) -> Light | None:
        assert self._sorter
        self._sorter.draw(eye, lambda: self.start_frame(eye))
        return self.light(eye, 0 if any(self.background) or self.surface.curve else self._sorter.touched_table)

    def light(self, eye: Array, touched_table: int = 0) -> Light:
        """Only facets that face the eye are composed, and of those only the touched ones if that is known."""
        samples = self.canvas.samples
        defines = {"SAMPLES": samples, "GAINS": samples, "FACING": True, "TOUCHED": bool(touched_table)}
        textures = [self._target.texture, self._gains, touched_table]
        return Light(textures, defines, {"size": self.surface.region.size, "eye": eye}, facets=self.canvas.mesh.draw)

    def start_frame(self, eye: Array) -> None:
        size = self.surface.region.size
        draw_into(self._target.framebuffer, 0, 0, *size)
        clear(self._target.framebuffer, depth=True)
        if any(self.background):
            fill = self.canvas.shaders.get("facets.vert", "fill.frag", FACING=True)
            fill.use(size=size, eye=eye, colour=self.background)
            self.canvas.mesh.draw()

    def close(self) -> None:
        if self._sorter:
            self._sorter.close()
