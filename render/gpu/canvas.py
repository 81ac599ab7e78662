"""A surface's targets and tables. Each is made when first needed, and outlives any one content."""

from dataclasses import dataclass
from functools import cached_property

from ...common.opengl import GL
from ..display import Look
from ..screens.base import Surface
from .facet_mesh import FacetMesh
from .grid import FacetGrid
from .objects import Store, clear, draw_into
from .shaders import Shaders, bind_textures

SAMPLES = 4  # the most that every OpenGL 4.5 has
LIGHT = GL.GL_RGBA16F  # near white, a step is a sixteenth of an 8-bit code


@dataclass(frozen=True)
class Target:
    texture: int
    framebuffer: int
    depth: int = 0


class Canvas:
    def __init__(self, shaders: Shaders, surface: Surface, look: Look, texel: int = LIGHT) -> None:
        self.shaders, self.surface, self.look, self._texel = shaders, surface, look, texel
        self.samples = SAMPLES * look.antialias
        self.store = Store()

    @cached_property
    def scene_target(self) -> Target:
        texture = self.store.texture(self._texel, self.surface.drawn_size, samples=self.samples)
        depth = self.store.texture(GL.GL_DEPTH_COMPONENT32F, self.surface.drawn_size, samples=self.samples)
        return Target(texture, self.store.framebuffer(texture, depth), depth)

    @cached_property
    def picture_target(self) -> Target:
        texture = self.store.texture(GL.GL_RGBA32F, self.surface.region.size)
        return Target(texture, self.store.framebuffer(texture))

    @cached_property
    def view_targets(self) -> list[Target]:
        """The layers of one texture, a view each."""
        assert self.surface.lens
        views = self.surface.lens.views
        texture = self.store.texture(LIGHT, self.surface.drawn_size, layers=views)
        depth = 0 if self.samples else self.scene_target.depth
        return [Target(texture, self.store.framebuffer(texture, depth, layer), depth) for layer in range(views)]

    @cached_property
    def mesh(self) -> FacetMesh:
        return FacetMesh(self.store, self.surface.facets)

    @cached_property
    def grid(self) -> FacetGrid:
        return FacetGrid(self.store, self.shaders, self.surface.facets)

    @cached_property
    def edge_gains(self) -> int:
        """Without these, multisampling would darken every facet's edge into a seam."""
        if not self.samples:
            return 0
        size, scratch = self.surface.region.size, Store()
        gains = self.store.texture(GL.GL_R16F, size)
        covered = scratch.texture(GL.GL_R8, size, samples=self.samples)
        bind_textures(0, covered)
        for target, shader in ((covered, "fill.frag"), (gains, "gains.frag")):
            draw_into(framebuffer := scratch.framebuffer(target), 0, 0, *size)
            clear(framebuffer)
            self.shaders.get("facets.vert", shader, SAMPLES=self.samples).use(size=size, colour=(1, 1, 1))
            self.mesh.draw()
        scratch.close()
        return gains
