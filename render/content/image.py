"""Flat pictures and quilts."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.bundle import Bundle
from ...common.errors import DispdError
from .base import Format
from .color import to_linear, to_srgb
from .decode import decode
from .model import Picture
from .options import ShowOptions
from .quilt import quilt_layout

_SIGNATURE = re.compile(rb"\x89PNG|\xff\xd8\xff|II[*+]\0|MM\0[*+]|RIFF....WEBP|BM....\0\0\0\0|GIF8[79]a", re.DOTALL)
_BAND_ROWS = 128  # bounds the floating-point copies that blending makes


def _recognises(head: bytes, size: int) -> bool:
    return _SIGNATURE.match(head) is not None


def _load(data: bytes, bundle: Bundle, options: ShowOptions) -> Picture:
    quilt = quilt_layout(bundle.name, options.quilt)
    decoded = decode(data, to_srgb=True)
    pixels = np.ascontiguousarray(_upright(_over_black(decoded.pixels), decoded.orientation))
    height, width = pixels.shape[:2]
    if quilt and (quilt.columns > width or quilt.rows > height):
        raise DispdError(
            f"{width}×{height} pixels cannot hold a quilt of {quilt.columns}×{quilt.rows} views",
            "Give the layout as columns and rows of views, as in --quilt 4x8.",
        )
    return Picture(pixels, quilt, tuple(decoded.warnings))


def _over_black(pixels: NDArray[Any]) -> NDArray[Any]:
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


def _upright(pixels: NDArray[Any], orientation: int) -> NDArray[Any]:
    if orientation >= 5:
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    return pixels


FORMAT = Format(
    "image", (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp", ".gif"), _recognises, _load, takes_quilt=True
)
