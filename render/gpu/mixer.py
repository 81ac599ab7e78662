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
from .objects import Store, clear, draw_into, read_codes, write_texture
from .shaders import Shaders, bind_textures

_BLACK = np.array([0, 0, 0, 255], np.uint8)


@dataclass(frozen=True)
class Light:
    """Where compose.frag finds a screen's light. It is black outside `area`, and off what `facets` draws."""

    textures: Sequence[int]
    defines: Mapping[str, int] = field(default_factory=dict)
    uniforms: Mapping[str, Any] = field(default_factory=dict)
    area: Region | None = None
    facets: Callable[[], None] | None = None


class Mixer:
    def __init__(self, shaders: Shaders, size: Size, intensity: Intensity) -> None:
        self.size, self.intensity = size, intensity
        self._shaders = shaders
        self._store = store = Store()
        self.codes = store.texture(GL.GL_RGBA8, size)
        self._framebuffer = store.framebuffer(self.codes)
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
        clear(self._framebuffer)

    def compose(self, region: Region, light: Light | None) -> None:
        """None is black."""
        if light is None or light.area or light.facets:
            GL.glClearTexSubImage(
                self.codes, 0, *region[:2], 0, *region.size, 1, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, _BLACK
            )
        if light is None:
            return
        vertex_shader = "facets.vert" if light.facets else "viewport.vert"
        program = self._shaders.get(vertex_shader, "compose.frag", TILE=TILE * (self._frames > 1), **light.defines)
        program.use(origin=region[:2], frame=self._frame, **light.uniforms)
        bind_textures(0, *light.textures)
        bind_textures(14, *self._tables)
        area = light.area or Region(0, 0, *region.size)
        draw_into(self._framebuffer, region.x + area.x, region.y + area.y, *area.size)
        (light.facets or self._shaders.fill_viewport)()

    def read(self) -> NDArray[np.uint8]:
        return read_codes(self.codes, self.size)

    def close(self) -> None:
        self._store.close()
