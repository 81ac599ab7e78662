"""A scene on a panel, and on a mesh of facets or a curved screen."""

from ..display import Display
from ..geometry import Array
from .canvas import Canvas
from .lens_painters import LensPainter
from .lit_area import lit_areas
from .mixer import Light
from .objects import Steps, clear, draw_into
from .painter import Painter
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
        projection, corners, area = self.surface.facets.projection(0, eye), self.content.corners, None
        if corners is not None and not any(self.background):
            (area,) = lit_areas([self.surface], projection.dot((corners - eye).T)[None])
        if area and 0 in area.size:
            return None
        draw_into(self.target.framebuffer, 0, 0, *self.surface.drawn_size)
        clear(self.target.framebuffer, self.background, depth=True)
        self.content.draw_view(self._passes, eye, projection)
        return Light([self.target.texture], {"SAMPLES": self.canvas.samples}, area=area)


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
