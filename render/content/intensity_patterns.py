"""The test images of Harish's chapter 4. As in its table 4.1, a 10-bit level is a quarter of an 8-bit code."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .model import Content, Picture


def _patches(levels: ArrayLike, bits: int) -> Picture:
    codes = np.minimum(np.atleast_2d(levels) / 2 ** (bits - 8), 255)
    height, width = codes.shape
    return Picture(np.rint(257 * codes).astype(np.uint16)[..., None], pixel_aspect=16 / 9 * height / width, sharp=True)


def _ramp(bits: int) -> Picture:
    """Every level, from left to right and from top to bottom."""
    return _patches(np.arange(2**bits).reshape(2 ** (bits // 2), -1), bits)


# Bands are out of order, so that their borders stand out.
PATTERNS: dict[str, Callable[[], Content]] = {
    "bands": partial(_patches, [510, 508, 511, 509, 512], 10),
    "bands-11": partial(_patches, [1024, 1021, 1025, 1022, 1026], 11),
    "ramp-1024": partial(_ramp, 10),
    "ramp-2048": partial(_ramp, 11),
    "ramp-4096": partial(_ramp, 12),
}
