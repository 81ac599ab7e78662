"""A picture on the GPU, and its painters: flat on any screen, or as a quilt behind a lens."""

import numpy as np

from ...common.opengl import GL
from ..card import card_for
from ..content.model import Picture, QuiltLayout
from ..display import Display
from ..geometry import Array
from ..intensity import srgb_to_linear
from ..screens.base import Surface
from ..screens.lens import Lens
from .facet_mesh import FacetMesh
from .mixer import Light
from .objects import Steps, Store, clear, draw_into, slices, write_texture
from .painter import Painter
from .pattern import pattern_defines, pattern_uniforms
from .shaders import Shaders, bind_textures

_CODES = {(1, 1): GL.GL_R8, (1, 3): GL.GL_RGBA8, (2, 1): GL.GL_R16, (2, 3): GL.GL_RGBA16}  # by bytes and channels


class GpuPicture:
    """A flat picture keeps its codes. A quilt is filtered by the hardware, so its texture gives linear light."""

    def __init__(self, picture: Picture) -> None:
        self.picture = picture
        self.store = Store()
        self.size = picture.pixels.shape[1], picture.pixels.shape[0]

    def upload(self) -> Steps:
        pixels = self.picture.pixels
        is_quilt, is_deep = self.picture.quilt is not None, pixels.itemsize == 2
        texel = _CODES[pixels.itemsize, pixels.shape[2]]
        if is_quilt:
            texel = GL.GL_RGBA16F if is_deep else GL.GL_SRGB8_ALPHA8
        self.texture = self.store.texture(texel, self.size)
        if pixels.shape[2] == 1:
            for channel in (GL.GL_TEXTURE_SWIZZLE_G, GL.GL_TEXTURE_SWIZZLE_B):
                GL.glTextureParameteri(self.texture, channel, GL.GL_RED)
        light = srgb_to_linear(np.linspace(0, 1, 65536)).astype(np.float32) if is_quilt and is_deep else None
        for top, rows in slices(pixels):
            write_texture(self.texture, rows if light is None else light[rows], top)
            yield


def picture_painter(shaders: Shaders, display: Display, surface: Surface, content: GpuPicture) -> Painter:
    if surface.lens and content.picture.quilt:
        return QuiltPainter(shaders, display, surface, content, surface.lens, content.picture.quilt)
    return CardPainter(shaders, display, surface, content)


class CardPainter(Painter):
    def __init__(self, shaders: Shaders, display: Display, surface: Surface, content: GpuPicture) -> None:
        super().__init__(shaders, display, surface)
        self._content = content
        self._card = card_for(content.picture, display)

    def prepare(self) -> Steps:
        self._target = self.store.texture(GL.GL_RGBA32F, self.surface.region.size)
        self._framebuffer = self.store.framebuffer(self._target)
        self._mesh = FacetMesh(self.store, self.surface.facets)
        yield
        decoded = self._content.picture.quilt is not None
        self._program = self.shaders.get("facets.vert", "picture.frag", FACING=True, CARD=True, DECODED=decoded)

    def viewpoint(self, eye: Array) -> object:
        return self.surface.facets.facing(eye).tobytes() if self._card.on_screens else eye.tobytes()

    def draw(self, eye: Array) -> Light | None:
        size, background = self.surface.region.size, self.display.look.background
        draw_into(self._framebuffer, 0, 0, *size)
        clear(self._framebuffer)
        to_card = self._card.mapping(eye)
        self._program.use(size=size, eye=eye, to_card=to_card, source=self._source(), background=background)
        bind_textures(0, self._content.texture)
        self._mesh.draw()
        return Light([self._target])

    def _source(self) -> tuple[float, float, float, float]:
        """All of a picture, or the middle view of a quilt."""
        quilt = self._content.picture.quilt or QuiltLayout(1, 1)
        row, column = divmod(quilt.columns * quilt.rows // 2, quilt.columns)
        width, height = self._content.size[0] / quilt.columns, self._content.size[1] / quilt.rows
        return column * width, (quilt.rows - 1 - row) * height, width, height


class QuiltPainter(Painter):
    """The views are drawn already, so composing reads the quilt itself."""

    def __init__(
        self, shaders: Shaders, display: Display, surface: Surface, content: GpuPicture, lens: Lens, quilt: QuiltLayout
    ) -> None:
        super().__init__(shaders, display, surface)
        tiles = np.array([quilt.columns, quilt.rows])
        place = np.vstack([surface.facets.placements[0], [0, 0, 1]])
        uniforms = {
            "channels": lens.views if lens.has_fixed_views else tiles.prod(),
            "tiles": tiles,
            "inset": np.minimum(0.5, 0.5 * tiles / content.size),
            "to_card": card_for(content.picture, display).mapping(display.viewer) @ place,
            "background": display.look.background,
            **pattern_uniforms(lens.pattern),
        }
        self._light = Light([content.texture], {"QUILT": True, **pattern_defines(lens.pattern)}, uniforms)

    def prepare(self) -> Steps:
        return iter(())

    def viewpoint(self, eye: Array) -> object:
        return None

    def draw(self, eye: Array) -> Light | None:
        return self._light
