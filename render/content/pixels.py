"""Makes decoded pixels opaque, upright and small enough for a texture."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from .color import to_linear, to_srgb

_BAND_ROWS = 128  # bounds the floating-point copies that blending makes


def over_black(pixels: NDArray[Any]) -> NDArray[Any]:
    if pixels.shape[2] in (1, 3):
        return pixels
    colors, alpha = pixels[..., :-1].copy(), pixels[..., -1]
    top = np.iinfo(pixels.dtype).max
    light = to_linear(np.arange(top + 1) / top)
    for row in range(0, len(pixels), _BAND_ROWS):
        band, cover = colors[row : row + _BAND_ROWS], alpha[row : row + _BAND_ROWS]
        band[cover == 0] = 0
        partial = (cover > 0) & (cover < top)
        band[partial] = np.rint(top * to_srgb(light[band[partial]] * (cover[partial, None] / top)))
    return colors


def shrunk(pixels: NDArray[Any], longest: int) -> NDArray[Any]:
    """Averaged in linear light, down to `longest` pixels along its longer side."""
    height, width = (max(1, round(side * longest / max(pixels.shape[:2]))) for side in pixels.shape[:2])
    top = np.iinfo(pixels.dtype).max
    light = to_linear(np.arange(top + 1) / top).astype(np.float32)
    small = np.empty((height, width, pixels.shape[2]), pixels.dtype)
    for channel in range(pixels.shape[2]):
        mean = np.asarray(
            Image.fromarray(light[pixels[..., channel]]).resize((width, height), Image.Resampling.HAMMING)
        )
        for row in range(0, height, _BAND_ROWS):
            small[row : row + _BAND_ROWS, :, channel] = np.rint(top * to_srgb(mean[row : row + _BAND_ROWS]))
    return small


def upright(pixels: NDArray[Any], orientation: int) -> NDArray[Any]:
    """`orientation` is EXIF's."""
    if orientation >= 5:
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    return pixels
