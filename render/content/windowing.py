"""Which frame of a picture is shown, and through which window."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .model import Picture
from .options import ShowOptions, Window, Windows
from .tone import Tone


def windows_of(picture: Picture) -> Windows:
    tone = picture.tone or Tone()
    return Windows(_usual(picture, tone), _auto(picture, tone), tone.presets, len(picture.frames) or 1)


def window_for(picture: Picture, options: ShowOptions) -> Window:
    tone = picture.tone or Tone()
    return _auto(picture, tone) if options.window == "auto" else options.window or _usual(picture, tone)


def frame_for(picture: Picture, options: ShowOptions) -> NDArray[Any]:
    return picture.frames[min(options.frame, len(picture.frames)) - 1] if picture.frames else picture.pixels


def _usual(picture: Picture, tone: Tone) -> Window:
    if tone.presets:
        return tone.presets[0]
    if lookup := tone.lookup:
        return tone.spanning(lookup.first, lookup.first + len(lookup.signals) - 1)
    return tone.spanning(*tone.usual or (0, np.iinfo(picture.pixels.dtype.str).max))


def _auto(picture: Picture, tone: Tone) -> Window:
    colours = picture.pixels[..., :3]
    return tone.spanning(*tone.extent or (tone.slope * int(colours.min()), tone.slope * int(colours.max())))
