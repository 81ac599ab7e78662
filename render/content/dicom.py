"""DICOM images, through pydicom. Only numbers leave this module: no text of the header, not even in an error."""

import io
import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.patients import DICOM_SUFFIXES, has_dicom_mark
from .base import Format, malformed, needs_media
from .model import Picture
from .options import ShowOptions
from .samples import as_asked, check_shape, data_picture, extent_of, library_faults
from .tone import Lookup, Tone

_FUNCTIONS: dict[str, Literal["exact", "sigmoid"]] = {"LINEAR_EXACT": "exact", "SIGMOID": "sigmoid"}


def _load(data: bytes, bundle: Bundle, options: ShowOptions) -> Picture:
    try:
        import pydicom
        from pydicom.pixels.processing import apply_color_lut

        from .dicom_codecs import decoded
    except ImportError:
        raise needs_media("DICOM", "pydicom") from None

    with library_faults("DICOM", "pydicom"):
        header = pydicom.dcmread(io.BytesIO(data), force=True)  # old files have no preamble
        if not any(key in header for key in ("PixelData", "FloatPixelData", "DoubleFloatPixelData")):
            raise DispdError("it has no image, or is cut short", "Reports, plans and DICOMDIR cannot be shown.")
        shape = int(header.get("NumberOfFrames") or 1), header.Rows, header.Columns, header.SamplesPerPixel
        check_shape(*shape)
        stack = decoded(header).reshape(-1, *shape[1:])
        if header.PhotometricInterpretation == "PALETTE COLOR":
            stack = apply_color_lut(stack[..., 0], header)[..., :3]
            picture = data_picture(stack, Tone(usual=(0, 255 if stack.max() < 256 else 65535)))
        elif shape[3] == 3:
            picture = data_picture(stack, Tone(usual=(0, 2**header.BitsStored - 1)))
        else:
            picture = _grey(header, stack[..., :1])
        return as_asked(replace(picture, pixel_aspect=_pixel_aspect(header)), options)


def _grey(header: Any, stack: NDArray[Any]) -> Picture:
    real = _not_padding(header, stack)
    steps = [_group(header, frame, "PixelValueTransformationSequence") for frame in range(len(stack))]
    lines = [(_first(step, "RescaleSlope") or 1.0, _first(step, "RescaleIntercept") or 0.0) for step in steps]
    slope, intercept = lines[0]
    if tables := steps[0].get("ModalityLUTSequence"):
        first, entries, _ = _table(header, tables[0], is_signed=header.PixelRepresentation == 1)
        stack, slope, intercept = entries[np.clip(stack.astype(np.int32) - first, 0, len(entries) - 1)], 1, 0
    elif len(set(lines)) > 1:
        slopes, intercepts = np.array(lines).T[..., None, None, None]
        stack, slope, intercept = stack * slopes + intercepts, 1, 0
    low, high = sorted(slope * end + intercept for end in extent_of(stack if real is None else stack[real]))

    view = _group(header, 0, "FrameVOILUTSequence")
    pairs = zip(_numbers(view, "WindowCenter"), _numbers(view, "WindowWidth"), strict=False)
    presets = tuple((centre, width) for centre, width in pairs if width > 0)
    lookup = None
    if not presets and (tables := view.get("VOILUTSequence")):
        first, entries, bits = _table(header, tables[0], is_signed=low < 0)
        lookup = Lookup(first, (entries / (2**bits - 1)).astype(np.float32))
    # The standard's usual function is for whole values: it takes one off the width.
    is_whole = stack.dtype.kind != "f" and abs(slope) >= 1
    usual: Literal["linear", "exact"] = "linear" if is_whole or (presets and presets[0][1] > 1) else "exact"
    tone = Tone(
        extent=(low, high),
        slope=slope,
        intercept=intercept,
        presets=presets,
        function=_FUNCTIONS.get(str(view.get("VOILUTFunction")), usual) if presets else usual,
        lookup=lookup,
        inverted=header.PhotometricInterpretation == "MONOCHROME1" or header.get("PresentationLUTShape") == "INVERSE",
    )
    return data_picture(stack, tone)


def _group(header: Any, frame: int, name: str) -> Any:
    """Where an enhanced image keeps what an older one has at its top level."""
    for key, index in (("PerFrameFunctionalGroupsSequence", frame), ("SharedFunctionalGroupsSequence", 0)):
        if len(groups := header.get(key) or ()) > index and (items := groups[index].get(name)):
            return items[0]
    return header


def _numbers(group: Any, name: str) -> list[float]:
    try:
        value = group.get(name)
        numbers = [] if value in (None, "") else [float(each) for each in np.atleast_1d(value)]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise malformed(f"its {name} is not a number")
    return numbers


def _first(group: Any, name: str) -> float | None:
    return next(iter(_numbers(group, name)), None)


def _not_padding(header: Any, stack: NDArray[Any]) -> NDArray[np.bool_] | None:
    if stack.dtype.kind == "f":
        return np.asarray(np.isfinite(stack))
    ends = [*_numbers(header, "PixelPaddingValue"), *_numbers(header, "PixelPaddingRangeLimit")]
    if stack.dtype.kind == "i":  # often written as unsigned
        ends = [end - 65536 * (end > 32767) for end in ends]
    return (stack < min(ends)) | (stack > max(ends)) if ends else None


def _table(header: Any, item: Any, is_signed: bool) -> tuple[int, NDArray[np.uint16], int]:
    """The first value that it maps, its entries and their bits."""
    count, first, bits = item.LUTDescriptor
    count, entries = count % 65536 or 65536, item.LUTData
    if isinstance(entries, bytes):
        order = "<" if header.file_meta.TransferSyntaxUID.is_little_endian else ">"
        entries = np.frombuffer(entries, "u1" if len(entries) < 2 * count and bits <= 8 else order + "u2")
    entries = np.atleast_1d(entries).astype(np.uint16)[:count]
    if len(entries) < count:
        raise malformed("its lookup table is shorter than it says")
    return first - 65536 * (is_signed and first > 32767), entries, max(bits, int(entries.max()).bit_length(), 1)


def _pixel_aspect(header: Any) -> float:
    measures = _group(header, 0, "PixelMeasuresSequence")
    for group, name in ((header, "PixelAspectRatio"), (measures, "PixelSpacing"), (header, "ImagerPixelSpacing")):
        if len(sides := _numbers(group, name)) == 2 and 0 < max(sides) < 100 * min(sides):
            return sides[1] / sides[0]
    return 1.0


FORMAT = Format("DICOM", DICOM_SUFFIXES, lambda head, size: has_dicom_mark(head), _load, picture=True)
