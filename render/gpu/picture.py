"""A picture on the GPU."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.opengl import GL
from ..content.cells import cell_of
from ..content.model import Picture
from ..content.options import ShowOptions
from ..content.windowing import frame_for
from ..display import Display
from ..geometry import Array
from .content import GpuContent
from .develop import Developer
from .mixer import Light
from .objects import Steps, Store, slices, write_texture
from .shaders import Shaders

Codes = NDArray[np.uint8] | NDArray[np.uint16]

# By the bytes of a sample: the texel for grey, and that for colour.
_TEXELS = {1: (GL.GL_R8, GL.GL_RGBA8), 2: (GL.GL_R16, GL.GL_RGBA16), 4: (GL.GL_R32F, GL.GL_RGBA32F)}
_MOST_FULL_FLOATS = 1 << 25  # pixels of colour; a larger picture's light is kept in half floats


class PictureTexture:
    """It holds sRGB codes as they are, or, if `decoded`, gives linear light that the hardware can filter.

    It is decoded if that is asked for, or if the picture is not plain sRGB.
    """

    def __init__(
        self,
        store: Store,
        shaders: Shaders,
        picture: Picture,
        options: ShowOptions,
        decoded: bool,
        mipmapped: bool = False,
    ) -> None:
        self._store, self._pixels, self._mipmapped = store, frame_for(picture, options), mipmapped
        self.size = picture.pixels.shape[1], picture.pixels.shape[0]
        is_developed = picture.tone or options.window or options.transfer or (decoded and self._pixels.itemsize > 1)
        self._developer = Developer(store, shaders, picture, options) if is_developed else None
        self.codes = 0  # the same texture undecoded, if it is the hardware that decodes it
        self.decoded = decoded or self._developer is not None

    def upload(self) -> Steps:
        is_colour = self._pixels.shape[2] > 1
        texel = _TEXELS[self._pixels.itemsize][is_colour]
        levels = max(self.size).bit_length() if self._mipmapped else 1
        if self._developer:
            self._samples = self._store.texture(texel, self.size)
            is_huge = is_colour and self.size[0] * self.size[1] > _MOST_FULL_FLOATS
            self.texture = self._store.texture(
                GL.GL_RGBA16F if is_huge else _TEXELS[4][is_colour], self.size, levels=levels
            )
            _show_as_grey(self.texture, not is_colour)
            yield from self._developer.prepare(self.texture)
        else:
            texel = GL.GL_SRGB8_ALPHA8 if self.decoded else texel
            self.texture = self._samples = self._store.texture(texel, self.size, levels=levels)
            if self.decoded and is_colour:
                self.codes = self._store.view(self.texture, GL.GL_RGBA8)
        if self._mipmapped:
            GL.glTextureParameteri(self.texture, GL.GL_TEXTURE_MIN_FILTER, GL.GL_LINEAR_MIPMAP_LINEAR)
        yield
        yield from self._write(self._pixels)

    def replace(self, pixels: Codes) -> None:
        for _ in self._write(pixels):
            pass

    def _write(self, pixels: NDArray[Any]) -> Steps:
        for texture in filter(None, (self._samples, self.codes)):
            _show_as_grey(texture, 1 in (pixels.shape[2], self._pixels.shape[2]))
        for top, rows in slices(pixels):
            write_texture(self._samples, rows, top)
            if self._developer:
                self._developer.develop(self._samples, top, self.size[0], len(rows))
            yield
        if self._mipmapped:
            GL.glGenerateTextureMipmap(self.texture)


def _show_as_grey(texture: int, is_grey: bool) -> None:
    for channel, own in ((GL.GL_TEXTURE_SWIZZLE_G, GL.GL_GREEN), (GL.GL_TEXTURE_SWIZZLE_B, GL.GL_BLUE)):
        GL.glTextureParameteri(texture, channel, GL.GL_RED if is_grey else own)


class GpuPicture(GpuContent):
    """`turn` is how far a panorama has spun, in degrees."""

    def __init__(self, picture: Picture, options: ShowOptions, shaders: Shaders) -> None:
        super().__init__(options)
        self.picture = picture
        self.image = PictureTexture(self.store, shaders, picture, options, decoded=picture.quilt is not None)
        self.turn = 0.0

    def upload(self) -> Steps:
        return self.image.upload()

    def cell(self, output: str) -> Light:
        """What an output shows of a picture that has `outputs`."""
        names = self.options.outputs
        cell = cell_of(names.index(output), len(names), self.image.size) if output in names else (0, 0, 0, 0)
        return Light([self.image.texture], {"DECODED": self.image.decoded}, {"cell": cell}, source="cell")

    def advance(self, display: Display, head: Array, seconds: float) -> object:
        self.turn = self.options.spin * seconds if self.picture.projection in ("360", "fisheye") else 0.0
        return self.revision, self.turn
