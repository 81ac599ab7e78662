"""A surface's targets and tables. Each is made when first needed, and outlives any one content."""

from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

from ...common.opengl import GL
from ..display import Look
from ..screens.base import Surface
from .facet_mesh import FacetMesh
from .grid import FacetGrid
from .objects import Store, clear, draw_into, has_extension
from .shaders import Shaders, bind_textures
from .trial import Trial

SAMPLES = 4  # the most that every OpenGL 4.5 has
LIGHT = GL.GL_RGBA16F  # near white, a step is a sixteenth of an 8-bit code


@dataclass(frozen=True)
class Target:
    texture: int
    framebuffer: int
    depth: int = 0


@dataclass(frozen=True)
class ViewTargets:
    """A layer for each view, with a framebuffer for `all` of them and one for each."""

    texture: int
    all: int
    layers: list[int]


class Canvas:
    def __init__(self, shaders: Shaders, surface: Surface, look: Look, texel: int = LIGHT) -> None:
        self.shaders, self.surface, self.look, self._texel = shaders, surface, look, texel
        self.samples = SAMPLES * look.antialias
        self.store = Store()
        self._trials: dict[int, Trial] = {}

    @cached_property
    def scene_target(self) -> Target:
        with self.store.all_or_nothing():
            texture = self.store.texture(self._texel, self.surface.drawn_size, samples=self.samples)
            depth = self.store.texture(GL.GL_DEPTH_COMPONENT32F, self.surface.drawn_size, samples=self.samples)
        return Target(texture, self.store.framebuffer(texture, depth), depth)

    @cached_property
    def picture_target(self) -> Target:
        texture = self.store.texture(GL.GL_RGBA32F, self.surface.region.size)
        return Target(texture, self.store.framebuffer(texture))

    @cached_property
    def view_targets(self) -> ViewTargets:
        assert self.surface.lens
        views, size, store = self.surface.lens.views, self.surface.drawn_size, self.store
        with store.all_or_nothing():
            texture, depth = (store.texture(texel, size, layers=views) for texel in (LIGHT, GL.GL_DEPTH_COMPONENT32F))
        layers = [store.framebuffer(texture, depth, layer) for layer in range(views)]
        return ViewTargets(texture, store.framebuffer(texture, depth), layers)

    def view_trial(self, triangles: int) -> Trial:
        """Scenes of about one size share a trial, so that a playlist is not measured at every change."""
        methods = ["instanced", "passes", "geometry"]
        if not has_extension("GL_ARB_shader_viewport_layer_array"):
            methods.remove("instanced")
        chosen = [self.look.multiview] if self.look.multiview in methods else methods
        return self._trials.setdefault(len(str(triangles)), Trial(chosen))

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
        size = self.surface.region.size
        with closing(Store()) as scratch:
            covered = scratch.texture(GL.GL_R8, size, samples=self.samples)
            with self.store.all_or_nothing():
                gains = self.store.texture(GL.GL_R16F, size)
            bind_textures(0, covered)
            for target, shader in ((covered, "fill.frag"), (gains, "gains.frag")):
                draw_into(framebuffer := scratch.framebuffer(target), 0, 0, *size)
                clear(framebuffer)
                self.shaders.get("facets.vert", shader, SAMPLES=self.samples).use(size=size, colour=(1, 1, 1))
                self.mesh.draw()
        return gains
