"""What every camera gives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .opencv import cv2

Codes = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Photo:
    name: str
    pixels: Codes  # (height, width, 3) RGB or (height, width) grey, as the camera encoded them

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[1], self.pixels.shape[0]

    @cached_property
    def grey(self) -> Codes:
        grey: Codes = self.pixels if self.pixels.ndim == 2 else cv2.cvtColor(self.pixels, cv2.COLOR_RGB2GRAY)
        return grey

    @cached_property
    def rgb(self) -> Codes:
        return self.pixels if self.pixels.ndim == 3 else np.repeat(self.pixels[..., None], 3, 2)

    def halved_to(self, widest: int) -> "Photo":
        """Halved until it fits. Unlike other scales, that leaves no moiré."""
        pixels = self.pixels
        while max(pixels.shape) > widest:
            pixels = cv2.resize(pixels, (pixels.shape[1] // 2, pixels.shape[0] // 2), interpolation=cv2.INTER_AREA)
        return Photo(self.name, pixels)
