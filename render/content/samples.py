"""Makes a picture of an array of measurements, whatever their type, without losing a level."""

import logging
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import DispdError
from .layout import laid_out
from .limits import MAX_PIXELS, MAX_SAMPLES, MAX_SIDE, check_count
from .model import Picture
from .options import ShowOptions
from .tone import Tone

_BEYOND = 1e30  # stands for infinity, which a shader may not handle
_SCALED_BITS = 24  # of the largest sample, so that no window overflows a float


def check_shape(frames: int, height: int, width: int, channels: int) -> None:
    if min(frames, height, width, channels) < 1:
        raise DispdError("it has no pixels", "Export it again.")
    check_count(max(height, width), MAX_SIDE, "pixels along a side", "Crop it, or bin its pixels.")
    check_count(height * width, MAX_PIXELS, "pixels", "Crop it, or bin its pixels.")
    check_count(frames * height * width * channels, MAX_SAMPLES, "samples in all its frames", "Split it.")


def data_picture(stack: NDArray[Any], tone: Tone, notes: Sequence[str] = ()) -> Picture:
    """`stack` is (frames, height, width, 1 or 3). What `tone` leaves open is taken from its values."""
    if stack.dtype.kind not in "biuf":
        kind = "complex numbers" if stack.dtype.kind == "c" else "not plain numbers"
        raise DispdError(f"its samples are {kind}", "Save real numbers, such as their magnitudes.")
    finite = np.isfinite(stack) if stack.dtype.kind == "f" else None
    if finite is not None and (odd := stack.size - np.count_nonzero(finite)):
        notes = [*notes, f"{odd:,} samples are NaN or infinite: +infinity is shown as the highest, the rest the lowest"]
        low, high = extent_of(stack[finite])
    else:
        low, high = extent_of(stack)
    ends = sorted(tone.slope * sample + tone.intercept for sample in (low, high))
    if not math.isfinite(ends[1] - ends[0]):
        raise DispdError("its values span more than a float can hold", "Scale them down, or mark gaps with NaN.")
    extent = tone.extent or (ends[0], ends[1])
    samples, step, origin = _for_a_texture(stack, low, high)
    slope, intercept = tone.slope * step, tone.intercept + tone.slope * origin
    tone = replace(tone, extent=extent, usual=tone.usual or extent, slope=slope, intercept=intercept)
    frames = tuple(np.ascontiguousarray(samples))
    return Picture(frames[0], warnings=tuple(notes), tone=tone, frames=frames if len(frames) > 1 else ())


def extent_of(values: NDArray[Any]) -> tuple[float, float]:
    return (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)


def as_an_image(picture: Picture, dtype: np.dtype[Any], bits: int = 0) -> Picture:
    """Takes unsigned samples of up to 16 bits as codes, and floats within 0..1 as shares of white."""
    tone = picture.tone
    assert tone and tone.extent
    if dtype.kind == "b" or (dtype.kind == "f" and 0 <= tone.extent[0] <= tone.extent[1] <= 1):
        tone = replace(tone, usual=(0, 1))
    elif dtype.kind == "u" and dtype.itemsize <= 2:
        tone = replace(tone, usual=(0, 2 ** (bits or 8 * dtype.itemsize) - 1))
    return replace(picture, tone=tone)


def as_asked(picture: Picture, options: ShowOptions) -> Picture:
    """Only the options lay data out: in the name of a scan, "lr" is no stereo pair."""
    return laid_out(picture, "", options, None) if options.layout or options.quilt is not None else picture


def _for_a_texture(stack: NDArray[Any], low: float, high: float) -> tuple[NDArray[Any], float, float]:
    """Samples of uint8, uint16 or float32, with the step and the origin that give the old ones back."""
    if stack.dtype.kind in "bu" and stack.itemsize <= 2:
        return stack.astype(f"u{stack.itemsize}", copy=False), 1, 0
    if stack.dtype.kind != "f" and high - low < 65536 and max(-low, high) < 2**53:
        return stack.astype(np.uint16) - np.uint16(int(low) % 65536), 1, low  # it wraps around
    origin = low if high - low < abs(low) else 0.0  # small changes on a large value would be rounded away
    step = math.ldexp(1, max(math.frexp(max(high - origin, origin - low))[1] - _SCALED_BITS, -1000))
    samples = np.empty(stack.shape, np.float32)
    for frame, into in zip(stack, samples, strict=True):
        into[:] = (frame.astype(np.float64) - origin) / step
        np.nan_to_num(into, copy=False, nan=-_BEYOND, posinf=_BEYOND, neginf=-_BEYOND)
    return samples, step, origin


@contextmanager
def library_faults(what: str, logger: str) -> Iterator[None]:
    """Neither a library's warnings nor its errors are passed on, since they quote the file's header."""
    logging.getLogger(logger).setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (DispdError, MemoryError):
        raise
    except Exception as error:  # they report damage with exceptions of a dozen types
        cause = f"it is cut short, damaged or not {what} ({type(error).__name__})"
        raise DispdError(cause, "Copy or export it again.") from None
