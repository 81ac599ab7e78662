"""A scene on a panel, behind a lens, and on a mesh of facets."""

from ...common.opengl import GL
from ..display import Display
from ..geometry import Array
from ..screens.base import Surface
from ..screens.facets import Size
from ..screens.lens import Lens
from .facet_mesh import FacetMesh
from .mixer import Light
from .objects import Steps, Store, clear, draw_into
from .painter import Painter
from .pattern import pattern_defines, pattern_uniforms
from .scene import GpuScene
from .shaders import Shaders, bind_textures
from .sorter import Sorter

SAMPLES = 4  # the most that every OpenGL 4.5 has
LIGHT = GL.GL_RGBA16F  # near white, a step is a sixteenth of an 8-bit code


def scene_painter(shaders: Shaders, display: Display, surface: Surface, content: GpuScene) -> Painter:
    if surface.lens:
        return LensPainter(shaders, display, surface, content, surface.lens)
    return (PanelPainter if surface.is_panel else MeshPainter)(shaders, display, surface, content)


class ScenePainter(Painter):
    def __init__(self, shaders: Shaders, display: Display, surface: Surface, content: GpuScene) -> None:
        super().__init__(shaders, display, surface)
        self.content = content
        self.samples = SAMPLES * display.look.antialias

    def make_target(self, size: Size) -> None:
        self.size = size
        self.target = self.store.texture(LIGHT, size, samples=self.samples)
        self.depth = self.store.texture(GL.GL_DEPTH_COMPONENT32F, size, samples=self.samples)
        self.framebuffer = self.store.framebuffer(self.target, self.depth)

    def draw_view(self, framebuffer: int, eye: Array) -> None:
        draw_into(framebuffer, 0, 0, *self.size)
        clear(framebuffer, self.display.look.background, depth=True)
        self.content.draw_view(eye, self.surface.facets.projection(0, eye))


class PanelPainter(ScenePainter):
    def prepare(self) -> Steps:
        self.make_target(self.surface.region.size)
        return self.content.compile("view.vert", CLIPPED=False)

    def draw(self, eye: Array) -> Light | None:
        if not self.surface.facets.facing(eye)[0]:
            return None
        self.draw_view(self.framebuffer, eye)
        return Light([self.target], {"SAMPLES": self.samples})


class LensPainter(ScenePainter):
    def __init__(self, shaders: Shaders, display: Display, surface: Surface, content: GpuScene, lens: Lens) -> None:
        super().__init__(shaders, display, surface, content)
        self._lens = lens

    def prepare(self) -> Steps:
        lens, size = self._lens, self.surface.region.size
        self.make_target(lens.view_size(size))
        views = self.store.texture(LIGHT, self.size, layers=lens.views)
        depth = 0 if self.samples else self.depth
        self._layers = [self.store.framebuffer(views, depth, layer) for layer in range(lens.views)]
        uniforms = {"views": lens.views, "size": size, **pattern_uniforms(lens.pattern)}
        self._light = Light([views], {"INTERLEAVE": True, **pattern_defines(lens.pattern)}, uniforms)
        return self.content.compile("view.vert", CLIPPED=False)

    def viewpoint(self, eye: Array) -> object:
        return self._lens.eyes(eye).tobytes()

    def draw(self, eye: Array) -> Light | None:
        whole = (0, 0, *self.size)
        for layer, view_eye in zip(self._layers, self._lens.eyes(eye), strict=True):
            self.draw_view(self.framebuffer if self.samples else layer, view_eye)
            if self.samples:
                GL.glBlitNamedFramebuffer(
                    self.framebuffer, layer, *whole, *whole, GL.GL_COLOR_BUFFER_BIT, GL.GL_NEAREST
                )
        return self._light


class MeshPainter(ScenePainter):
    _sorter: Sorter | None = None

    def prepare(self) -> Steps:
        self.make_target(self.surface.region.size)
        self._mesh = FacetMesh(self.store, self.surface.facets)
        textures = [self.target, self._edge_gains()] if self.samples else [self.target]
        self.light = Light(textures, {"SAMPLES": self.samples, "GAINS": bool(self.samples)})
        yield
        self._sorter = Sorter(self.shaders, self.surface.facets, self.content)
        yield from self._sorter.compile()

    def draw(self, eye: Array) -> Light | None:
        assert self._sorter
        self.start_frame(eye)
        while not self._sorter.draw(eye):
            self.start_frame(eye)
        return self.light

    def start_frame(self, eye: Array) -> None:
        draw_into(self.framebuffer, 0, 0, *self.size)
        clear(self.framebuffer, depth=True)
        if any(background := self.display.look.background):
            self.shaders.get("facets.vert", "fill.frag", FACING=True).use(size=self.size, eye=eye, colour=background)
            self._mesh.draw()

    def close(self) -> None:
        if self._sorter:
            self._sorter.close()
        super().close()

    def _edge_gains(self) -> int:
        """Without these, multisampling would darken every facet's edge into a seam."""
        gains, scratch = self.store.texture(GL.GL_R16F, self.size), Store()
        covered = scratch.texture(GL.GL_R8, self.size, samples=self.samples)
        bind_textures(0, covered)
        for target, shader in ((covered, "fill.frag"), (gains, "gains.frag")):
            draw_into(framebuffer := scratch.framebuffer(target), 0, 0, *self.size)
            clear(framebuffer)
            self.shaders.get("facets.vert", shader, SAMPLES=self.samples).use(size=self.size, colour=(1, 1, 1))
            self._mesh.draw()
        scratch.close()
        return gains
