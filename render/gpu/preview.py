"""The physical display as a person sees it, made from nothing but its profile and the codes sent to it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...common.opengl import GL
from ..display import Display
from ..geometry import Array, facing_axes, unit
from ..intensity import Intensity
from ..screens.base import Region, Surface
from ..screens.facets import NEAR, Size
from .beam_preview import BeamPreview
from .canvas import LIGHT, SAMPLES
from .facet_mesh import FacetMesh
from .mixer import Light, Mixer
from .objects import Store, clear, draw_into, write_texture
from .passes import drawing_scene
from .pattern import pattern_defines, sight_uniforms
from .shaders import Shaders, bind_textures

_WIDEST = 1.1  # tangent of half the field of view, for a viewer inside the display
_FILL = 0.88  # of the picture that the display takes up


class Preview:
    def __init__(self, display: Display, size: Size) -> None:
        self.display, self.size = display, size
        self._shaders, self._store = Shaders(), Store()
        self._target = self._store.texture(LIGHT, size, samples=SAMPLES)
        depth = self._store.texture(GL.GL_DEPTH_COMPONENT32F, size, samples=SAMPLES)
        self._framebuffer = self._store.framebuffer(self._target, depth)
        self._mixer = Mixer(self._shaders, size, Intensity())
        self._responses = {name: self._response(output.intensity) for name, output in display.outputs.items()}
        surfaces = display.surfaces
        self._beams = BeamPreview(self._store, self._shaders, display)
        self._meshes = {surface: FacetMesh(self._store, surface.facets) for surface in surfaces}
        self._masks = {surface: self._mask(surface) for surface in surfaces if not (surface.is_panel or surface.beam)}
        self._corners = np.concatenate(
            [display.stage.centre[None], *(s.facets.corners.reshape(-1, 3) for s in surfaces)]
        )

    def draw(self, textures: Mapping[str, int], eye: Array) -> int:
        """Returns an RGBA8 texture, top row first. `textures` has each output's codes."""
        draw_into(self._framebuffer, 0, 0, *self.size)
        clear(self._framebuffer, depth=True)
        self._shaders.get("viewport.vert", "backdrop.frag").use(size=self.size)
        self._shaders.fill_viewport()
        view = {"eye": eye, "camera": self.camera(eye), "near": NEAR}
        with drawing_scene(clipped=False):
            for name, output in self.display.outputs.items():
                bind_textures(0, textures[name])
                bind_textures(7, self._responses[name])
                for surface in (each for each in output.surfaces if not each.beam):
                    defines, uniforms = {"PANEL": int(surface.is_panel)}, {}
                    if lens := surface.lens:
                        sight = lens.sight(eye)
                        defines |= {"LENS": True, **pattern_defines(sight)}
                        uniforms = sight_uniforms(lens, sight)
                    defines["DEPTH_FRAME"] = bool(surface.depth_format)
                    program = self._shaders.get("preview.vert", "preview.frag", **defines)
                    program.use(region=surface.region, **view, **uniforms)
                    bind_textures(1, self._masks.get(surface, 0))
                    self._meshes[surface].draw()
            self._beams.draw(textures, self._responses, view)
        self._mixer.compose(Region(0, 0, *self.size), Light([self._target], {"SAMPLES": SAMPLES}))
        return self._mixer.codes[0]

    def read(self) -> NDArray[np.uint8]:
        return self._mixer.read()

    def camera(self, eye: Array) -> Array:
        """From (point − eye) to clip x, y and w: aimed at the stage, and zoomed to frame all the screens."""
        stage = self.display.stage
        axes = facing_axes(unit(eye - stage.centre) if (eye != stage.centre).any() else stage.axes[2])
        axes *= [[1], [-1], [-1]]  # right, down and ahead
        seen = axes @ (self._corners - eye).T
        tangents = np.clip(seen[:2] / np.maximum(seen[2], 1e-9), -_WIDEST, _WIDEST)
        low, high = tangents.min(1), tangents.max(1)
        shape = np.array(self.size) / max(self.size)
        half = shape * np.clip(((high - low) / 2 / shape).max() / _FILL, 1e-4, 1.5 * _WIDEST)
        return np.vstack([(axes[:2] - np.outer((low + high) / 2, axes[2])) / half[:, None], axes[2]])

    def close(self) -> None:
        self._mixer.close()
        self._store.close()
        self._shaders.close()

    def _response(self, intensity: Intensity) -> int:
        """The light of each code that the output is sent, in one row."""
        light = intensity.luminances().T.astype(np.float32)
        if intensity.bits == 6:  # they travel as the top bits of eight
            light = light.repeat(4, axis=0)
        texture = self._store.texture(GL.GL_RGBA32F, (len(light), 1))
        write_texture(texture, np.broadcast_to(light, (1, len(light), 3)))
        return texture

    def _mask(self, surface: Surface) -> int:
        """Which pixels are on a facet, so that filtering can leave out the black between facets."""
        size = surface.region.size
        mask = self._store.texture(GL.GL_R8, size)
        draw_into(framebuffer := self._store.framebuffer(mask), 0, 0, *size)
        clear(framebuffer)
        self._shaders.get("facets.vert", "fill.frag").use(size=size, colour=(1, 1, 1))
        self._meshes[surface].draw()
        return mask
