"""In the renderer: the names that `dispctl identify` shows in place of the outputs' frames."""

import time
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from ..common.opengl import GL
from ..common.outputs import Mode
from ..drivers.outputs.base import Outputs
from ..render.gpu.objects import Store, read_codes, write_texture

_BACKGROUND, _INK = (16, 48, 96), (255, 255, 255)
_TRIAL_SIZE = 100


class Labels:
    """A label is made when it is first asked for, so an output that returns meanwhile gets one too."""

    def __init__(self, outputs: Outputs) -> None:
        self.are_up = False
        self._outputs = outputs
        self._seconds = 0.0
        self._until: float | None = None
        self._store = Store()
        self._textures: dict[tuple[str, tuple[int, int]], int] = {}

    def show_for(self, seconds: float) -> None:
        self._seconds, self._until = seconds, None

    def start_frame(self, modes: Mapping[str, Mode]) -> None:
        """Decides `are_up` for this frame. The time counts from the first, however long that takes to come."""
        if self._until is None:
            for name, mode in modes.items() if self._seconds else ():
                self.texture(name, mode)
            self._until, self.are_up = time.monotonic() + self._seconds, self._seconds > 0
        else:
            self.are_up = time.monotonic() < self._until
        if self._textures and not self.are_up:
            self._outputs.settle()
            self._store.close()
            self._textures.clear()

    def texture(self, name: str, mode: Mode) -> int:
        if (name, mode.size) not in self._textures:
            self._textures[name, mode.size] = texture = self._store.texture(GL.GL_RGBA8, mode.size)
            write_texture(texture, np.asarray(draw_label(name, mode.size)))
        return self._textures[name, mode.size]

    def read(self, name: str, mode: Mode) -> NDArray[np.uint8]:
        return read_codes(self.texture(name, mode), mode.size)


def draw_label(name: str, size: tuple[int, int]) -> Image.Image:
    """The name as large as it goes, in a frame that shows whether the display cuts off the edges."""
    width, height = size
    image = Image.new("RGB", size, _BACKGROUND)
    pen = ImageDraw.Draw(image)
    pen.rectangle((0, 0, width - 1, height - 1), outline=_INK, width=max(1, min(size) // 100))
    length = max(_font(_TRIAL_SIZE).getlength(name), 1)
    font = _font(max(1, round(min(0.5 * height, 0.8 * width * _TRIAL_SIZE / length))))
    pen.text((width / 2, height / 2), name, fill=_INK, font=font, anchor="mm")
    return image


def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    try:
        return ImageFont.truetype("DejaVuSans-Bold.ttf", size)  # it has far more scripts than Pillow's own
    except OSError:
        return ImageFont.load_default(size)
