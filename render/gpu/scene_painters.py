"""A scene on a panel, behind a lens, and on a mesh of facets."""

from dataclasses import replace

import numpy as np

from ...common.opengl import GL
from ..display import Display
from ..geometry import Array
from ..screens.base import Region, Surface
from ..screens.facets import NEAR, Size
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

    def scene_pixel(self) -> float:
        """The target's finest pixel in the scene's units. A scene that is not fitted may come any near, so 0."""
        steps = np.linalg.norm(self.surface.facets.placements[:, :, :2], axis=1) * self.surface.region.size / self.size
        return float(steps.min() / self.content.placement(self.display)[0, 0]) if self.content.options.fit else 0.0


class PanelPainter(ScenePainter):
    def prepare(self) -> Steps:
        return self.prepare_views(self.surface.region.size)

    def draw(self, eye: Array) -> Light | None:
        if not self.surface.facets.facing(eye)[0]:
            return None
        projection = self.surface.facets.projection(0, eye)
        if (area := self.lit_area(eye[None], projection[None])) and 0 in area.size:
            return None
        self.draw_view(self.framebuffer, eye, projection)
        return Light([self.target], {"SAMPLES": self.samples}, area=area)

    def prepare_views(self, size: Size) -> Steps:
        self.make_target(size)
        self._passes = self.content.passes("view.vert", self.scene_pixel())
        return self._passes.compile()

    def draw_view(self, framebuffer: int, eye: Array, projection: Array) -> None:
        draw_into(framebuffer, 0, 0, *self.size)
        clear(framebuffer, self.display.look.background, depth=True)
        self.content.draw_view(self._passes, eye, projection)

    def lit_area(self, eyes: Array, projections: Array) -> Region | None:
        """The pixels outside of which all is black for all these eyes, or None if that may be none."""
        clip = (self.content.corners - eyes[:, None]) @ projections.transpose(0, 2, 1)
        if any(self.display.look.background) or not (clip[:, :, 2] > NEAR).all():
            return None
        size = np.array(self.surface.region.size)
        pixels = (clip[:, :, :2] / clip[:, :, 2:] + 1) / 2 * size
        margin = 2 * size / self.size
        low = np.clip(np.floor(pixels.min((0, 1)) - margin), 0, size).astype(int)
        high = np.clip(np.ceil(pixels.max((0, 1)) + margin), 0, size).astype(int)
        return Region(*low.tolist(), *(high - low).tolist())


class LensPainter(PanelPainter):
    def __init__(self, shaders: Shaders, display: Display, surface: Surface, content: GpuScene, lens: Lens) -> None:
        super().__init__(shaders, display, surface, content)
        self._lens = lens

    def prepare(self) -> Steps:
        lens, size = self._lens, self.surface.region.size
        yield from self.prepare_views(lens.view_size(size))
        views = self.store.texture(LIGHT, self.size, layers=lens.views)
        depth = 0 if self.samples else self.depth
        self._layers = [self.store.framebuffer(views, depth, layer) for layer in range(lens.views)]
        uniforms = {"views": lens.views, "size": size, **pattern_uniforms(lens.pattern)}
        self._light = Light([views], {"INTERLEAVE": True, **pattern_defines(lens.pattern)}, uniforms)

    def viewpoint(self, eye: Array) -> object:
        return self._lens.eyes(eye).tobytes()

    def draw(self, eye: Array) -> Light | None:
        eyes = self._lens.eyes(eye)
        projections = np.array([self.surface.facets.projection(0, each) for each in eyes])
        if (area := self.lit_area(eyes, projections)) and 0 in area.size:
            return None
        whole = (0, 0, *self.size)
        for layer, view_eye, projection in zip(self._layers, eyes, projections, strict=True):
            self.draw_view(self.framebuffer if self.samples else layer, view_eye, projection)
            if self.samples:
                GL.glBlitNamedFramebuffer(
                    self.framebuffer, layer, *whole, *whole, GL.GL_COLOR_BUFFER_BIT, GL.GL_NEAREST
                )
        return replace(self._light, area=area)


class MeshPainter(ScenePainter):
    _sorter: Sorter | None = None

    def prepare(self) -> Steps:
        self.make_target(self.surface.region.size)
        self._mesh = FacetMesh(self.store, self.surface.facets)
        self._gains = self._edge_gains() if self.samples else 0
        yield
        self._sorter = Sorter(self.shaders, self.surface.facets, self.content, self.scene_pixel())
        yield from self._sorter.passes.compile()

    def draw(self, eye: Array) -> Light | None:
        assert self._sorter
        self._sorter.draw(eye, lambda: self.start_frame(eye))
        return self.light(eye, 0 if any(self.display.look.background) else self._sorter.touched_table)

    def light(self, eye: Array, touched_table: int = 0) -> Light:
        """Only facets that face the eye are composed, and of those only the touched ones if that is known."""
        defines = {"SAMPLES": self.samples, "GAINS": self.samples, "FACING": True, "TOUCHED": bool(touched_table)}
        textures = [self.target, self._gains, touched_table]
        return Light(textures, defines, {"size": self.size, "eye": eye}, facets=self._mesh.draw)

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
