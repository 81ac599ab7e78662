"""The last stage of one output: it holds the codes, and turns each screen's light into them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.opengl import GL
from ..intensity import TILE, Intensity
from ..screens.base import Region
from ..screens.facets import Size
from ..stereo import DUBOIS_LEFT, DUBOIS_RIGHT, Stereo
from .objects import Store, clear, draw_into, read_codes, write_texture
from .shaders import Shaders, bind_textures

_BLACK = np.array([0, 0, 0, 255], np.uint8)
_MONO = Stereo()
_STEREO_AXES = {"side-by-side": (1, 0), "columns": (1, 0), "top-bottom": (0, 1), "rows": (0, 1)}


@dataclass(frozen=True)
class Light:
    """Where compose.frag finds a screen's light. It is black outside `area`, and off what `facets` draws.

    `source` names the shader file that defines light_at().
    """

    textures: Sequence[int]
    defines: Mapping[str, int] = field(default_factory=dict)
    uniforms: Mapping[str, Any] = field(default_factory=dict)
    area: Region | None = None
    facets: Callable[[], None] | None = None
    source: str = "place"


class Mixer:
    """`codes` has a texture for each buffer: one, or the left and right of a quad-buffered output."""

    def __init__(self, shaders: Shaders, size: Size, intensity: Intensity, stereo: Stereo = _MONO) -> None:
        self.settings = size, intensity, stereo
        self._shaders, self._size, self._stereo = shaders, size, stereo
        self._store = store = Store()
        self.codes = [store.texture(GL.GL_RGBA8, size) for _ in range(1 if stereo.merges else len(stereo.sides))]
        self._images = [store.texture(GL.GL_RGBA32F, size) for _ in stereo.sides] if stereo.merges else self.codes
        self._framebuffers = {texture: store.framebuffer(texture) for texture in {*self.codes, *self._images}}
        self.blank()
        thresholds = intensity.thresholds()
        self._frames, self._frame = len(thresholds), -1
        self._tables = store.texture(GL.GL_R32F, (256, 256)), store.texture(GL.GL_R32F, (TILE, TILE * self._frames))
        write_texture(self._tables[0], intensity.levels().reshape(256, 256, 1))
        write_texture(self._tables[1], thresholds.reshape(-1, TILE, 1))

    def advance(self) -> bool:
        """Moves on to the next frame, and says whether the same light needs other codes in it."""
        self._frame = (self._frame + 1) % self._frames
        return self._frames > 1

    def blank(self) -> None:
        for framebuffer in self._framebuffers.values():
            clear(framebuffer)

    def compose(self, region: Region, light: Light | None, image: int = 0) -> None:
        """None is black. `image` counts among the stereo's sides."""
        texture = self._images[image]
        if light is None or light.area or light.facets:
            GL.glClearTexSubImage(texture, 0, *region[:2], 0, *region.size, 1, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, _BLACK)
        if light:
            self._draw(texture, region, light)

    def merge(self) -> None:
        """Puts the two eyes' images into the one frame."""
        mode = self._stereo.mode
        defines = {"ANAGLYPH": mode == "anaglyph", "HALVES": mode in ("side-by-side", "top-bottom")}
        uniforms = {"axes": _STEREO_AXES.get(mode, (1, 1)), "first_filter": DUBOIS_LEFT, "second_filter": DUBOIS_RIGHT}
        self._draw(self.codes[0], Region(0, 0, *self._size), Light(self._images, defines, uniforms, source="stereo"))

    def read(self, buffer: int = 0) -> NDArray[np.uint8]:
        return read_codes(self.codes[buffer], self._size)

    def close(self) -> None:
        self._store.close()

    def _draw(self, texture: int, region: Region, light: Light) -> None:
        mixing = {"TILE": TILE * (self._frames > 1)} if texture in self.codes else {"UNMIXED": True}
        vertices = "facets.vert" if light.facets else "viewport.vert"
        program = self._shaders.get(vertices, "compose.frag", LIGHT_SOURCE=light.source, **mixing, **light.defines)
        program.use(origin=region[:2], frame=self._frame, **light.uniforms)
        bind_textures(0, *light.textures)
        bind_textures(14, *self._tables)
        area = light.area or Region(0, 0, *region.size)
        draw_into(self._framebuffers[texture], region.x + area.x, region.y + area.y, *area.size)
        (light.facets or self._shaders.fill_viewport)()
