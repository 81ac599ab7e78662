"""A picture on the GPU."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...common.opengl import GL
from ..content.model import Picture
from ..content.options import ShowOptions
from ..display import Display
from ..geometry import Array
from ..response import srgb_to_linear
from .content import GpuContent
from .objects import Steps, Store, slices, write_texture

Codes = NDArray[np.uint8] | NDArray[np.uint16]

_CODES = {(1, 1): GL.GL_R8, (1, 3): GL.GL_RGBA8, (2, 1): GL.GL_R16, (2, 3): GL.GL_RGBA16}  # by bytes and channels


class PictureTexture:
    """It holds the codes as they are, or, if `decoded`, gives linear light that the hardware can filter."""

    def __init__(self, store: Store, picture: Picture, decoded: bool, mipmapped: bool = False) -> None:
        self._store, self._pixels, self.decoded, self._mipmapped = store, picture.pixels, decoded, mipmapped
        self.size = picture.pixels.shape[1], picture.pixels.shape[0]

    def upload(self) -> Steps:
        pixels = self._pixels
        texel = _CODES[pixels.itemsize, min(pixels.shape[2], 3)]
        if self.decoded:
            texel = GL.GL_RGBA16F if pixels.itemsize == 2 else GL.GL_SRGB8_ALPHA8
        self.texture = self._store.texture(
            texel, self.size, levels=max(self.size).bit_length() if self._mipmapped else 1
        )
        if self._mipmapped:
            GL.glTextureParameteri(self.texture, GL.GL_TEXTURE_MIN_FILTER, GL.GL_LINEAR_MIPMAP_LINEAR)
        yield
        yield from self._write(pixels)

    def replace(self, pixels: Codes) -> None:
        for _ in self._write(pixels):
            pass

    def _write(self, pixels: Codes) -> Steps:
        for top, rows in slices(pixels):
            write_texture(self.texture, _light_of_codes()[rows] if self.decoded and rows.itemsize == 2 else rows, top)
            yield
        is_grey = 1 in (pixels.shape[2], self._pixels.shape[2])
        for channel, own in ((GL.GL_TEXTURE_SWIZZLE_G, GL.GL_GREEN), (GL.GL_TEXTURE_SWIZZLE_B, GL.GL_BLUE)):
            GL.glTextureParameteri(self.texture, channel, GL.GL_RED if is_grey else own)
        if self._mipmapped:
            GL.glGenerateTextureMipmap(self.texture)


@cache
def _light_of_codes() -> NDArray[np.float32]:
    return srgb_to_linear(np.linspace(0, 1, 65536)).astype(np.float32)


class GpuPicture(GpuContent):
    """`turn` is how far a panorama has spun, in degrees."""

    def __init__(self, picture: Picture, options: ShowOptions) -> None:
        super().__init__(options)
        self.picture = picture
        self.image = PictureTexture(self.store, picture, decoded=picture.quilt is not None)
        self.turn = 0.0

    def upload(self) -> Steps:
        return self.image.upload()

    def advance(self, display: Display, head: Array, seconds: float) -> object:
        self.turn = self.options.spin * seconds if self.picture.projection == "360" else 0.0
        return self.revision, self.turn
