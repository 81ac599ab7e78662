"""FITS images and cubes, plain or tile-compressed, through Astropy."""

import io
import math

import numpy as np

from ...common.bundle import Bundle
from ...common.errors import DispdError
from .base import Format, needs_media
from .model import Picture
from .options import ShowOptions
from .samples import as_asked, check_shape, data_picture, library_faults
from .tone import Tone


def _recognises(head: bytes, size: int) -> bool:
    return head.startswith(b"SIMPLE  =")


def _load(data: bytes, bundle: Bundle, options: ShowOptions) -> Picture:
    try:
        from astropy.io import fits
    except ImportError:
        raise needs_media("FITS", "Astropy") from None

    with library_faults("FITS", "astropy"), fits.open(io.BytesIO(data), do_not_scale_image_data=True) as units:
        images = [unit for unit in units if unit.is_image and len(unit.shape) > 1 and all(unit.shape)]
        if not images:
            raise DispdError("it has no image, only tables or spectra", "Save an image of two or more axes.")
        *planes, height, width = images[0].shape
        check_shape(math.prod(planes), height, width, 1)
        header = images[0].header
        slope, intercept, blank = float(header.get("BSCALE", 1)), float(header.get("BZERO", 0)), header.get("BLANK")
        stack = images[0].data.reshape(-1, height, width, 1)[:, ::-1]  # its first row is the bottom one
        if stack.dtype.kind != "f" and isinstance(blank, int) and (stack == blank).any():
            stack = np.where(stack == blank, np.nan, stack)
        if slope <= 0:  # so that NaN stays the lowest
            stack, slope = stack * slope, 1
    notes = [f"only the first of its {len(images)} images is shown"] if len(images) > 1 else []
    return as_asked(data_picture(stack, Tone(slope=slope, intercept=intercept), notes), options)


FORMAT = Format("FITS", (".fits", ".fit", ".fts", ".fz"), _recognises, _load, picture=True)
