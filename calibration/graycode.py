"""Gray codes: the patterns, and which projector pixel each pixel of their photos shows.

The order is OpenCV's: the column bits from the highest, each followed by its inverse; the row bits; white; black.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..common.errors import DispdError
from ..drivers.cameras.opencv import cv2
from ..drivers.cameras.photo import Codes, Photo
from .screens import Size

Floats = NDArray[np.float32]

_LIGHT = np.linspace(0, 1, 256, dtype=np.float32) ** np.float32(2.2)
_LEAST_CONTRAST = 12  # codes from black to white
_LEAST_LIT = 0.003  # of a photo
_PROBES = 3  # patterns that are tried on a projector which seems out of view
_SURE = 0.1  # the difference of a pattern and its inverse, as a share of white's and black's, that decides a bit
_FEWEST_STRIPES = 48  # across the raster, that must be told apart
_IN_STEP = "Take one photo of each pattern, in order, from a camera that stands still with its exposure locked."


@dataclass(frozen=True, eq=False)
class Decoded:
    white: Codes
    places: Floats  # (rows, columns, 2): the projector's x and y as OpenCV counts them; NaN where unknown
    step: float  # projector pixels between the finest edges that the camera told apart


def frame_count(size: Size) -> int:
    return 2 * sum(map(_bits, size)) + 2


def pattern(size: Size, number: int) -> Codes:
    (width, height), columns = size, _bits(size[0])
    if (from_end := frame_count(size) - number) <= 2:
        return np.full((height, width), 255 * (from_end == 2), np.uint8)
    pair, is_inverse = divmod(number, 2)
    if pair < columns:
        index, bit = np.arange(width)[None], columns - 1 - pair
    else:
        index, bit = np.arange(height)[:, None], _bits(height) - 1 - (pair - columns)
    stripes = (((index ^ index >> 1) >> bit & 1) ^ is_inverse).astype(np.uint8) * np.uint8(255)
    return np.broadcast_to(stripes, (height, width))


def decode(size: Size, photo_of: Callable[[int], Photo]) -> Decoded | None:
    """None if the projector's light is not in view. It asks for white and black first, and for each photo once."""
    count = frame_count(size)
    white, black = photo_of(count - 2), photo_of(count - 1)
    contrast = cv2.blur(white.grey.astype(np.float32) - black.grey, (3, 3))
    lit = contrast > (least := max(_LEAST_CONTRAST, 0.2 * np.percentile(contrast[::4, ::4], 99.8)))
    if (contrast < -2 * _LEAST_CONTRAST).mean() > max(_LEAST_LIT, lit.mean()):
        raise _out_of_step(f"{black.name} should be of black, and is brighter than {white.name}")
    between = cv2.morphologyEx(lit.astype(np.uint8), cv2.MORPH_CLOSE, np.ones((15, 15), np.uint8)) > 0
    if (between & (contrast < -least)).mean() > max(_LEAST_LIT, 0.4 * lit.mean()):
        raise _out_of_step(f"{white.name} and {black.name} should be of white and black, and show stripes")
    if lit.mean() < _LEAST_LIT:
        # A camera that lags takes white twice. Stripes that come later give it away.
        for stripes in map(photo_of, range(_PROBES)):
            if (cv2.blur(cv2.absdiff(stripes.grey, black.grey), (3, 3)) > 3 * _LEAST_CONTRAST).mean() > 3 * _LEAST_LIT:
                raise _out_of_step(f"{white.name} and {black.name} should be of white and black, and are alike")
        return None
    low, high = _LIGHT[black.grey[lit]], _LIGHT[white.grey[lit]]
    span = np.maximum(high - low, np.float32(1e-4))

    def bit(number: int) -> Floats:
        photos = photo_of(number), photo_of(number + 1)
        one, other = ((_LIGHT[each.grey[lit]] - low) / span for each in photos)
        # A pattern and its inverse add up to white. Clipping makes blurred stripes brighter than that.
        total, is_clipped = one + other, high > 0.97
        if ((total < 0.3) | ((total > 1.7) & ~is_clipped)).mean() > 0.2:
            raise _out_of_step(f"{photos[0].name} and {photos[1].name} are not each other's inverse")
        difference: Floats = one - other
        return difference

    differences = [bit(number) for number in range(0, count - 2, 2)]
    axes = differences[: _bits(size[0])], differences[_bits(size[0]) :]
    # Light that has bounced off other walls follows white and black too, but it shows no narrow stripes.
    is_direct = np.all([np.max(np.abs(bits[:6][-2:]), 0) > 3 * _SURE for bits in axes], 0)
    lit[lit] = is_direct
    if lit.mean() < _LEAST_LIT:
        return None
    places, steps, first = np.full((*lit.shape, 2), np.nan, np.float32), [], 0
    for axis, side in enumerate(size):
        sharp = _told_apart(bits := [each[is_direct] for each in axes[axis]])
        if (number := _misplaced(bits[:sharp])) is not None:
            raise _out_of_step(f"photos {first + 2 * number + 1} to {first + 2 * number + 4} are in the wrong order")
        first += 2 * len(bits)
        steps.append(2 ** (len(bits) - sharp))
        place, doubt = _unfolded(bits)
        if sharp > 3 and ((place > side + 4 * steps[-1]) & (doubt <= 2 * steps[-1])).mean() > 0.05:
            raise DispdError(
                "the photos show patterns that are larger than {}×{}".format(*size),
                "Give the size that the projector had, as --size or as its output's in the profile.",
            )
        places[lit, axis] = np.where((doubt <= 2 * steps[-1]) & (place < side), place, np.nan)
    if 2 * max(steps) > max(8, max(size) / _FEWEST_STRIPES):
        raise DispdError(
            f"the photos are blurred: stripes of {max(steps)} projector pixels cannot be told apart",
            "Focus the camera and the projector, move nearer, and lower the exposure if white is burnt out.",
        )
    places[np.isnan(places).any(2)] = np.nan
    return Decoded(white.grey, places, max(steps))


def _bits(side: int) -> int:
    return (side - 1).bit_length()


def _out_of_step(sign: str) -> DispdError:
    return DispdError(f"the photos are out of step with the patterns: {sign}", _IN_STEP)


def _told_apart(bits: list[Floats]) -> int:
    """How many of the highest bits."""
    return next((number for number, each in enumerate(bits) if np.median(abs(each[::7])) < 1.5 * _SURE), len(bits))


def _misplaced(bits: list[Floats]) -> int | None:
    """The first bit that the next one does not follow. In a Gray code, each edge lies in a lit stripe of the next."""
    for number, (bit, finer) in enumerate(pairwise(bits)):
        on_edges = finer[(abs(bit) < 3 * _SURE) & (abs(finer) > 5 * _SURE) & (abs(bits[-1]) > _SURE)]
        has_edges = len(on_edges) > 100 and 0.05 < (bit > 0).mean() < 0.95
        if has_edges and (on_edges < 0).mean() > 0.3:
            return number
    return None


def _unfolded(bits: list[Floats]) -> tuple[Floats, Floats]:
    """The place, and by how much it may be off.

    Each bit says on which side of a fold the finer ones lie. One that is unsure gives a place between the two,
    which is right both on a stripe's edge and where stripes are too fine to see.
    """
    offset, doubt = np.zeros_like(bits[0]), np.zeros_like(bits[0])
    for number, difference in enumerate(reversed(bits)):
        side, reach = np.clip(difference / np.float32(_SURE), -1, 1), np.float32(2.0 ** (number - 1)) - offset
        offset, doubt = side * reach, np.maximum(doubt, (1 - abs(side)) * reach)
    return offset + np.float32((2 ** len(bits) - 1) / 2), doubt
