"""The TIFFs of instruments, which Pillow cannot read whole: stacks, planes, and signed or floating-point samples."""

import io
import math
from dataclasses import replace
from typing import Any

import numpy as np

from .model import Picture
from .pixels import upright
from .samples import as_an_image, check_shape, data_picture, library_faults
from .tone import Tone

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB = range(3)
_PLANAR = 2


def read_data_tiff(data: bytes) -> Picture | None:
    """None for one that is left to Pillow, which also says what is wrong with a damaged one."""
    try:
        import tifffile
    except ImportError:
        return None

    with library_faults("TIFF", "tifffile"):
        try:
            file = tifffile.TiffFile(io.BytesIO(data))
            series = file.series[0]
        except (ValueError, IndexError):
            return None
        page: Any = series.keyframe
        height, width, channels = page.imagelength, page.imagewidth, page.samplesperpixel
        frames = math.prod(series.shape) // max(height * width * channels, 1)
        if page.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB) or (frames == 1 and _is_ordinary(page)):
            return None
        check_shape(frames, height, width, channels)
        array = series.asarray()
        if page.planarconfig == _PLANAR:
            stack = np.moveaxis(array.reshape(frames, channels, height, width), 1, 3)
        else:
            stack = array.reshape(frames, height, width, channels)
        shown = 3 if page.photometric == _RGB else 1
        orientation = int(page.tags.valueof("Orientation", 1))
    notes = ["its alpha and other extra channels are ignored"] if channels > shown else []
    if len(file.series) > 1:
        notes.append(f"only the first of its {len(file.series)} series of pages is shown")
    stack = np.moveaxis(upright(np.moveaxis(stack[..., :shown], 0, 2), orientation), 2, 0)
    picture = as_an_image(data_picture(stack, Tone(), notes), array.dtype, int(np.max(page.bitspersample)))
    assert picture.tone
    return replace(picture, tone=replace(picture.tone, inverted=page.photometric == _WHITE_IS_ZERO))


def _is_ordinary(page: Any) -> bool:
    if page.sampleformat != 1:
        return False
    if np.max(page.bitspersample) <= 8:
        return True
    is_plain = page.samplesperpixel == 1 or (page.photometric == _RGB and page.planarconfig != _PLANAR)
    return bool(page.bitspersample == 16 and page.photometric != _WHITE_IS_ZERO and is_plain)
