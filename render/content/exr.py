"""OpenEXR images, whose samples are linear light."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...common.bundle import Bundle
from ...common.errors import DispdError
from .base import Format, cut_short, needs_media
from .layout import laid_out
from .model import Picture
from .options import ShowOptions
from .samples import check_shape, data_picture, library_faults
from .tone import Tone


def _recognises(head: bytes, size: int) -> bool:
    return head.startswith(b"\x76\x2f\x31\x01")


def _load(head: bytes, bundle: Bundle, options: ShowOptions) -> Picture:
    try:
        import OpenEXR
    except ImportError:
        raise needs_media("an EXR image", "OpenEXR") from None

    path, notes = str(bundle.path(bundle.name)), list[str]()
    with library_faults("OpenEXR", "OpenEXR"):
        headers = [part.header for part in OpenEXR.File(path, header_only=True).parts]
        if headers[0].get("type") in (OpenEXR.deepscanline, OpenEXR.deeptile):
            raise DispdError("it is a deep image, with many samples to a pixel", "Flatten it.")
        for header in headers:  # the library reads all parts
            low, high = (corner.astype(int) for corner in header["dataWindow"])
            check_shape(len(headers), high[1] - low[1] + 1, high[0] - low[0] + 1, len(header["channels"]))
        parts = OpenEXR.File(path, separate_channels=True).parts
        if not parts:
            raise cut_short("its pixels stop midway, or are damaged")
        channels = parts[0].channels
        stack = np.stack([channels[name].pixels for name in _shown(channels, notes)], axis=-1)[None]
        aspect = float(headers[0].get("pixelAspectRatio", 1))
    if len(headers) > 1:
        notes.append(f"only the first of its {len(headers)} parts is shown")
    picture = data_picture(stack, Tone(transfer=1.0), notes)  # colours are multiplied by alpha already
    assert picture.tone and picture.tone.extent
    white = max(1.0, picture.tone.extent[1])
    notes = list(picture.warnings)
    if white > 1 and options.window is None:
        notes.append(f"so that nothing clips, white is {white:.4g}; --window 0.5,1 makes it 1")
    picture = replace(picture, tone=replace(picture.tone, usual=(0, white)), warnings=tuple(notes), pixel_aspect=aspect)
    return laid_out(picture, bundle.name, options, None)


def _shown(channels: dict[str, Any], notes: list[str]) -> list[str]:
    """The first layer that has colour, or else luminance, or else any channel."""
    layers = sorted({name[: name.rfind(".") + 1] for name in channels}, key=lambda each: ("Combined" not in each, each))
    for layer in ("", *layers):
        if all(layer + colour in channels for colour in "RGB"):
            return [layer + colour for colour in "RGB"]
    name = "Y" if "Y" in channels else next((name for name in channels if name != "A"), "A")
    if channels.keys() - {name, "A"}:
        notes.append(f"only its channel {name} is shown, as grey")
    return [name]


FORMAT = Format("OpenEXR", (".exr",), _recognises, _load, picture=True, streamed=True)
