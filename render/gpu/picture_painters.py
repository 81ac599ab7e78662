"""A picture: flat or as a panorama, on any screen."""

from dataclasses import replace

import numpy as np

from ...common.opengl import GL
from ..card import card_for, zoomed_card
from ..content.model import QuiltLayout
from ..display import Display
from ..geometry import Array, about_vertical
from ..screens.curve_dome import Dome
from ..screens.lens import Lens
from ..screens.projector_shapes import dome_axes
from .canvas import LIGHT, Canvas
from .lens_painters import PatternPainter, QuiltPainter
from .mixer import Light
from .objects import Steps, Store, clear, draw_into
from .painter import Painter
from .picture import GpuPicture
from .shaders import bind_textures


def picture_painter(canvas: Canvas, display: Display, content: GpuPicture) -> Painter[GpuPicture]:
    lens, picture = canvas.surface.lens, content.picture
    if lens and picture.quilt and picture.projection == "flat":
        return (PatternPainter if picture.quilt.pattern else QuiltPainter)(
            canvas, display, content, lens, picture.quilt
        )
    if lens and picture.quilt:
        return PanoramaPairPainter(canvas, display, content, lens)
    return CardPainter(canvas, display, content)


class CardPainter(Painter[GpuPicture]):
    """A panorama is a card that lies all around the eye, infinitely far away."""

    def prepare(self) -> Steps:
        picture, options = self.content.picture, self.content.options
        self._card = None if picture.projection in ("360", "fisheye") else card_for(picture, self.display)
        if self._card and options.zoom:
            self._card = zoomed_card(picture, self.display, options.zoom, options.pan)
        self._target = self.canvas.picture_target
        yield
        defines = {
            "FACING": True,
            "CARD": True,
            "DECODED": self.content.image.decoded,
        }
        defines |= {"PANORAMA": picture.projection == "360", "FISHEYE": picture.projection == "fisheye"}
        defines["SHARP"] = bool(self._card and (picture.sharp or (options.zoom and self._card.on_screens)))
        self._program = self.canvas.shaders.get("facets.vert", "picture.frag", **defines)
        yield from self._program.finish()

    def viewpoint(self, eye: Array) -> object:
        return self.surface.facets.facing(eye).tobytes() if self._card and self._card.on_screens else eye.tobytes()

    def draw(self, eye: Array, side: int = 0) -> Light | None:
        content, size = self.content, self.surface.region.size
        draw_into(self._target.framebuffer, 0, 0, *size)
        clear(self._target.framebuffer)
        to_card = self._card.mapping(eye) if self._card else self._to_directions(eye)
        look = {"background": self.background, "gain": content.gain, "aperture": self._aperture()}
        self._program.use(size=size, eye=eye, to_card=to_card, source=self._source(side), **look)
        bind_textures(0, content.image.texture)
        self.canvas.mesh.draw()
        return Light([self._target.texture])

    def _to_directions(self, eye: Array) -> Array:
        """A fisheye fills a dome just as that lays out its pixels. On any other screen its middle is straight ahead."""
        axes, curve = np.eye(3), self.surface.curve
        if self.content.picture.projection == "fisheye":
            axes, eye = (curve.axes(), np.array(curve.center)) if isinstance(curve, Dome) else (dome_axes(90), eye)
        directions: Array = about_vertical(-self.content.turn) @ axes @ np.c_[np.eye(3), -eye]
        return directions

    def _aperture(self) -> float:
        return float(np.radians(self.surface.curve.aperture if isinstance(self.surface.curve, Dome) else 180))

    def _source(self, side: int) -> tuple[float, float, float, float]:
        """All of a picture, or one view of a quilt: its middle one, or for two eyes those a sixth of it apart."""
        quilt, size = self.content.picture.quilt or QuiltLayout(1, 1), self.content.image.size
        views = quilt.columns * quilt.rows
        row, column = divmod(min(views - 1, int((views - 1) / 2 + side * max(views / 12, 0.5) + 0.25)), quilt.columns)
        width, height = size[0] / quilt.columns, size[1] / quilt.rows
        return column * width, (row if quilt.top_first else quilt.rows - 1 - row) * height, width, height


class PanoramaPairPainter(QuiltPainter):
    """A stereo panorama behind a lens: what each eye sees of it becomes one tile of a pair."""

    def __init__(self, canvas: Canvas, display: Display, content: GpuPicture, lens: Lens) -> None:
        super().__init__(canvas, display, content, lens, QuiltLayout(2, 1))
        self._card, self._store = CardPainter(canvas, display, content), Store()
        self._tile = np.minimum(lens.view_size, self.surface.region.size).tolist()
        self._uniforms |= {"inset": 0.5 / np.array(self._tile)}
        self._defines |= {"GAIN": False, "NEAREST": False}

    def to_card(self) -> Array:
        return np.diag(1 / np.array([*self.surface.region.size, 1]))

    def prepare(self) -> Steps:
        self._pair = self._store.texture(LIGHT, (2 * self._tile[0], self._tile[1]))
        self._framebuffer = self._store.framebuffer(self._pair)
        return self._card.prepare()

    def viewpoint(self, eye: Array) -> object:
        return super().viewpoint(eye), self._aim.centre.tobytes()

    def draw(self, eye: Array, side: int = 0) -> Light | None:
        light, (width, height) = super().draw(eye), self._tile
        assert light
        for left, each_side in ((0, -1), (width, 1)):
            self._card.draw(self._aim.centre, each_side)
            areas = 0, 0, *self.surface.region.size, left, 0, left + width, height
            source = self.canvas.picture_target.framebuffer
            GL.glBlitNamedFramebuffer(source, self._framebuffer, *areas, GL.GL_COLOR_BUFFER_BIT, GL.GL_LINEAR)
        return replace(light, textures=[self._pair])

    def close(self) -> None:
        self._store.close()
