"""A projector's tables on the GPU, and the blend that ends every way of drawing for it."""

from collections.abc import Generator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ...common.errors import DispdError
from ...common.opengl import GL
from ..screens.projector_beam import Beam
from .canvas import Canvas
from .mixer import Light
from .objects import Steps, Store, slices, write_texture

_FLOATS = GL.GL_R32F, GL.GL_RG32F, GL.GL_RGBA32F, GL.GL_RGBA32F  # by channels


class GpuBeam:
    def __init__(self, store: Store, beam: Beam) -> None:
        self._store, self._beam = store.child(), beam
        self._steps = self._upload()

    def upload(self) -> Steps:
        """It goes on from wherever an abandoned load left it, and starts afresh after one that failed."""
        try:
            while next(self._steps, False) is None:
                yield
        except DispdError:
            self._store.close()
            self._steps = self._upload()
            raise

    def light(self, picture: Light, facing: bool = True) -> Light:
        """`picture` has what beam.glsl needs for the picture itself. With `facing`, what faces away is black."""
        textures = [*picture.textures, 0, 0][:2] + self._textures
        defines = {**picture.defines, **self._defines, "FACING": facing}
        return Light(textures, defines, {**picture.uniforms, **self._uniforms}, source="beam")

    def _upload(self) -> Steps:
        beam, tables = self._beam, self._beam.tables
        self._textures = []
        for table in (tables.places, tables.fronts, tables.tint, tables.lift):
            self._textures.append((yield from uploaded(self._store, table)))
        self.places, self.fronts = self._textures[:2]
        self.uvs = yield from uploaded(self._store, tables.uvs)
        self._defines = {
            "TINT": tables.tint is not None,
            "LIFT": tables.lift is not None,
            "COLOUR": bool(beam.keys.color),
        }
        self._uniforms = {"channel_gains": beam.gain, "colour": beam.colour}


_beams: WeakKeyDictionary[Canvas, GpuBeam] = WeakKeyDictionary()


def gpu_beam(canvas: Canvas, beam: Beam) -> GpuBeam:
    """It lasts as long as the canvas, and so outlives any one content."""
    if canvas not in _beams:
        _beams[canvas] = GpuBeam(canvas.store, beam)
    return _beams[canvas]


def uploaded(store: Store, table: NDArray[Any] | None) -> Generator[None, None, int]:
    """A texture of (height, width, channels), in which one channel reads as grey; 0 for none."""
    if table is None:
        return 0
    height, width, channels = table.shape
    texture = store.texture(GL.GL_RGBA8 if table.dtype == np.uint8 else _FLOATS[channels - 1], (width, height))
    for channel in (GL.GL_TEXTURE_SWIZZLE_G, GL.GL_TEXTURE_SWIZZLE_B) if channels == 1 else ():
        GL.glTextureParameteri(texture, channel, GL.GL_RED)
    for top, rows in slices(table):
        write_texture(texture, rows, top)
        yield
    return texture
