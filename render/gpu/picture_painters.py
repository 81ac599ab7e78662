"""A picture: flat or as a panorama on any screen, or as a quilt behind a lens."""

import numpy as np

from ..card import card_for
from ..content.model import QuiltLayout
from ..display import Display
from ..geometry import Array, about_vertical
from ..screens.lens import Lens
from .canvas import Canvas
from .mixer import Light
from .objects import Steps, clear, draw_into
from .painter import Painter
from .pattern import pattern_defines, pattern_uniforms
from .picture import GpuPicture
from .shaders import bind_textures


def picture_painter(canvas: Canvas, display: Display, content: GpuPicture) -> Painter[GpuPicture]:
    lens, picture = canvas.surface.lens, content.picture
    if lens and picture.quilt and picture.projection == "flat":
        return QuiltPainter(canvas, display, content, lens, picture.quilt)
    return CardPainter(canvas, display, content)


class CardPainter(Painter[GpuPicture]):
    """A panorama is a card that lies all around the eye, infinitely far away."""

    def prepare(self) -> Steps:
        picture = self.content.picture
        self._card = None if picture.projection == "360" else card_for(picture, self.display)
        self._target = self.canvas.picture_target
        yield
        defines = {"FACING": True, "CARD": True, "DECODED": self.content.image.decoded, "PANORAMA": not self._card}
        self._program = self.canvas.shaders.get("facets.vert", "picture.frag", **defines)
        yield from self._program.finish()

    def viewpoint(self, eye: Array) -> object:
        return self.surface.facets.facing(eye).tobytes() if self._card and self._card.on_screens else eye.tobytes()

    def draw(self, eye: Array, side: int = 0) -> Light | None:
        content, size = self.content, self.surface.region.size
        draw_into(self._target.framebuffer, 0, 0, *size)
        clear(self._target.framebuffer)
        to_card = self._card.mapping(eye) if self._card else about_vertical(-content.turn) @ np.c_[np.eye(3), -eye]
        look = {"background": self.background, "gain": content.gain}
        self._program.use(size=size, eye=eye, to_card=to_card, source=self._source(side), **look)
        bind_textures(0, content.image.texture)
        self.canvas.mesh.draw()
        return Light([self._target.texture])

    def _source(self, side: int) -> tuple[float, float, float, float]:
        """All of a picture, or one view of a quilt: its middle one, or for two eyes those a sixth of it apart."""
        quilt, size = self.content.picture.quilt or QuiltLayout(1, 1), self.content.image.size
        views = quilt.columns * quilt.rows
        row, column = divmod(min(views - 1, int((views - 1) / 2 + side * max(views / 12, 0.5) + 0.25)), quilt.columns)
        width, height = size[0] / quilt.columns, size[1] / quilt.rows
        return column * width, (row if quilt.top_first else quilt.rows - 1 - row) * height, width, height


class QuiltPainter(Painter[GpuPicture]):
    """The views are drawn already, so composing reads the quilt itself."""

    def __init__(self, canvas: Canvas, display: Display, content: GpuPicture, lens: Lens, quilt: QuiltLayout) -> None:
        super().__init__(canvas, display, content)
        tiles = np.array([quilt.columns, quilt.rows])
        place = np.vstack([self.surface.facets.placements[0], [0, 0, 1]])
        uniforms = {
            "channels": lens.views if lens.has_fixed_views else tiles.prod(),
            "tiles": tiles,
            "inset": np.minimum(0.5, 0.5 * tiles / content.image.size),
            "to_card": card_for(content.picture, display).mapping(display.viewer) @ place,
            "background": self.background,
            "gain": content.gain,
            **pattern_uniforms(lens.pattern),
        }
        defines = {"TOP_FIRST": quilt.top_first, **pattern_defines(lens.pattern)}
        self._light = Light([content.image.texture], defines, uniforms, source="quilt")

    def prepare(self) -> Steps:
        return iter(())

    def viewpoint(self, eye: Array) -> object:
        return None

    def draw(self, eye: Array, side: int = 0) -> Light | None:
        return self._light
