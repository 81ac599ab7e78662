"""The last stage of one output: it holds the codes, and turns each screen's light into them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.opengl import GL, bare
from ..intensity import Intensity
from ..screens.base import Region
from ..screens.facets import Size
from ..stereo import DUBOIS_LEFT, DUBOIS_RIGHT, Stereo
from ..thresholds import Method
from .objects import Store, clear, draw_into, pointer, read_codes, write_texture
from .shaders import Shaders, bind_textures

_BLACK = bytes([0, 0, 0, 255])
_clear_part = bare("glClearTexSubImage")
_MONO = Stereo()
_STEREO_AXES = {"side-by-side": (1, 0), "columns": (1, 0), "top-bottom": (0, 1), "rows": (0, 1)}


@dataclass
class Light:
    """Where compose.frag finds a screen's light. It is black outside `area`, and off what `facets` draws.

    `source` names the shader file that defines light_at().
    """

    textures: Sequence[int]
    defines: Mapping[str, int | str] = field(default_factory=dict)
    uniforms: Mapping[str, Any] = field(default_factory=dict)
    area: Region | None = None
    facets: Callable[[], None] | None = None
    source: str = "place"


@dataclass(frozen=True)
class _Tables:
    """What mix.glsl needs."""

    textures: Sequence[int]
    defines: Mapping[str, int]
    frames: int


class Mixer:
    """`codes` has a texture for each buffer: one, or the left and right of a quad-buffered output."""

    def __init__(self, shaders: Shaders, size: Size, intensity: Intensity, stereo: Stereo = _MONO) -> None:
        self.settings = size, intensity, stereo
        self._shaders, self._size, self._stereo = shaders, size, stereo
        self._store = store = Store()
        self._intensity = intensity
        texel = GL.GL_RGB10_A2 if intensity.bits == 10 else GL.GL_RGBA8
        with store.all_or_nothing():
            self.codes = [store.texture(texel, size) for _ in range(1 if stereo.merges else len(stereo.sides))]
            self._images = [store.texture(GL.GL_RGBA32F, size) for _ in stereo.sides] if stereo.merges else self.codes
        self._framebuffers = {texture: store.framebuffer(texture) for texture in {*self.codes, *self._images}}
        self.blank()
        self.longest_cycle = 4  # that the rate of frames can hold
        self.shown, self._frame = 0, 0
        self._program_is_for: object = None
        self._made: dict[tuple[Intensity, Method], _Tables] = {}
        self._tables, self._tables_are_for = self._tables_for(intensity), (False, self.longest_cycle)

    def advance(self, raw: bool = False) -> bool:
        """Moves on to the next frame, and says whether the same light needs other codes in it.

        In a `raw` one, sRGB light gives its own code, whatever the output's response and mixing.
        """
        before = self._tables
        if (raw, self.longest_cycle) != self._tables_are_for:
            self._tables = self._tables_for(Intensity(bits=self._intensity.bits) if raw else self._intensity)
            self._tables_are_for = raw, self.longest_cycle
        self._frame = self._intensity.phase(self.shown, self._tables.frames)
        self.shown += 1
        return self._tables.frames > 1 or self._tables is not before

    def blank(self) -> None:
        for framebuffer in self._framebuffers.values():
            clear(framebuffer)

    def compose(self, region: Region, light: Light | None, image: int = 0) -> None:
        """None is black. `image` counts among the stereo's sides."""
        texture = self._images[image]
        if light is None or light.area or light.facets:
            x, y, width, height = map(int, region)
            _clear_part(texture, 0, x, y, 0, width, height, 1, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, _BLACK)
        if light:
            self._draw(texture, region, light)

    def fill(self, light: Light) -> None:
        """The whole frame, whatever its screens and its stereo."""
        for texture in self.codes:
            self._draw(texture, Region(0, 0, *self._size), light)

    def merge(self) -> None:
        """Puts the two eyes' images into the one frame."""
        mode = self._stereo.mode
        defines = {"ANAGLYPH": mode == "anaglyph", "HALVES": mode in ("side-by-side", "top-bottom")}
        uniforms = {"axes": _STEREO_AXES.get(mode, (1, 1)), "first_filter": DUBOIS_LEFT, "second_filter": DUBOIS_RIGHT}
        self._draw(self.codes[0], Region(0, 0, *self._size), Light(self._images, defines, uniforms, source="stereo"))

    def read(self, buffer: int = 0) -> NDArray[np.uint8]:
        return read_codes(self.codes[buffer], self._size)

    def read_exact(self, buffer: int = 0) -> NDArray[np.uint8] | NDArray[np.uint16]:
        """Ten-bit codes come in the top bits of sixteen, with their own top bits repeated below."""
        if self._intensity.bits != 10:
            return self.read(buffer)
        words = np.empty(self._size[::-1], np.uint32)
        layout = GL.GL_RGBA, GL.GL_UNSIGNED_INT_2_10_10_10_REV
        GL.glGetTextureImage(self.codes[buffer], 0, *layout, words.nbytes, pointer(words))
        codes = np.stack([(words >> shift).astype(np.uint16) & 1023 for shift in (0, 10, 20)], axis=-1)
        return (codes << 6 | codes >> 4).astype(np.uint16, copy=False)

    def close(self) -> None:
        self._store.close()

    def _tables_for(self, intensity: Intensity) -> _Tables:
        method = intensity.method(self.longest_cycle)
        if (tables := self._made.get((intensity, method))) is None:
            levels, thresholds = intensity.levels(), method.thresholds()
            frames, side, _ = thresholds.shape
            images = levels.reshape(-1, 256, 1), thresholds.reshape(-1, side, 1)
            textures = [self._store.texture(GL.GL_R32F, (image.shape[1], len(image))) for image in images]
            for texture, image in zip(textures, images, strict=True):
                write_texture(texture, image)
            defines = {"TILE": side * (method.steps > 1), "TOP_CODE": 2**intensity.bits - 1}
            defines["PLAIN_SRGB"] = method.steps == 1 and intensity.response == "srgb" and not intensity.greyscale
            tables = _Tables(textures, {**defines, "LEVELS_BY_CHANNEL": len(levels) > 1}, frames)
            self._made[intensity, method] = tables
        return tables

    def _draw(self, texture: int, region: Region, light: Light) -> None:
        mixing = self._tables.defines if texture in self.codes else {"UNMIXED": True}
        vertices = "facets.vert" if light.facets else "viewport.vert"
        if (wanted := (vertices, light.source, mixing, light.defines)) != self._program_is_for:
            self._program = self._shaders.get(
                vertices, "compose.frag", LIGHT_SOURCE=light.source, **mixing, **light.defines
            )
            self._program_is_for = wanted
        self._program.use_with({"origin": region[:2], "frame": self._frame, **light.uniforms})
        bind_textures(0, *light.textures)
        bind_textures(14, *self._tables.textures)
        x, y, width, height = light.area or (0, 0, *region.size)
        draw_into(self._framebuffers[texture], region.x + x, region.y + y, width, height)
        (light.facets or self._shaders.fill_viewport)()
