"""The keys of an [[output]] that say how light becomes codes."""

from pathlib import PurePath
from typing import Annotated, Literal

import msgspec

from ..common.bundle import Bundle
from ..common.errors import DispdError
from ..common.tables import within
from .greyscale import BRIGHTEST, Greyscale
from .intensity import Intensity
from .response import GainOffsetGamma, Measured, Response
from .response_table import MAX_BYTES, read_response
from .thresholds import Mixing

Gamma = Annotated[float, msgspec.Meta(ge=1, le=3)]
Luminance = Annotated[float, msgspec.Meta(ge=0, le=BRIGHTEST)]

_RESPONSES = (
    'Make it "srgb" or a number (at least 1, at most 3), or { gain, offset, gamma }, or a file such as "panel.csv".'
)
LEAST_WHITE = 5.0  # cd/m²; a table that ends below this is in shares of white


class ModelTable(msgspec.Struct, frozen=True):
    gamma: Gamma
    gain: Annotated[float, msgspec.Meta(gt=0, le=10)] | None = None
    offset: Annotated[float, msgspec.Meta(ge=-0.5, le=0.5)] = 0.0


class IntensityKeys(msgspec.Struct, frozen=True, kw_only=True):
    response: str | float | ModelTable = "srgb"
    mixing: Mixing = "off"
    bits: Literal[6, 8, 10] = 8
    greyscale: Literal["srgb", "dicom"] = "srgb"
    luminance: tuple[Luminance, Luminance] | None = None
    ambient: Luminance = 0.0


def read_intensity(keys: IntensityKeys, files: Bundle) -> Intensity:
    response = _response(keys.response, files)
    greyscale = _greyscale(keys, response) if keys.greyscale == "dicom" else None
    return Intensity(response, keys.mixing, bits=keys.bits, greyscale=greyscale)


def _response(given: str | float | ModelTable, files: Bundle) -> Response:
    if isinstance(given, ModelTable):
        gain = 1 - given.offset if given.gain is None else given.gain
        if gain + given.offset < 0.01:
            raise DispdError("response: with that gain and offset every code is black", "They should add up to 1.")
        return GainOffsetGamma(gain, given.offset, given.gamma)
    if not isinstance(given, str):
        if not 1 <= given <= 3:
            raise DispdError(f"response cannot be {given:g}", _RESPONSES)
        return given
    if given.strip().lower() == "srgb":
        return "srgb"
    if not PurePath(given).suffix[1:2].isalpha():
        raise DispdError(f'response cannot be "{given}"', _RESPONSES)
    data = files.read(given, MAX_BYTES)
    with within(given):
        return read_response(data)


def _greyscale(keys: IntensityKeys, response: Response) -> Greyscale:
    if keys.luminance:
        black, white = keys.luminance
    elif isinstance(response, Measured) and response.span[1] >= LEAST_WHITE:
        black, white = response.span
    else:
        raise DispdError(
            'greyscale = "dicom" needs the luminance of black and white',
            "Add luminance = [0.3, 300], in cd/m², or measure the panel with `dispctl calibrate response`.",
        )
    if white < max(2 * black, 1) or white + keys.ambient > BRIGHTEST:
        raise DispdError(
            f"the DICOM greyscale cannot span a black of {black:g} and a white of {white:g} cd/m²",
            f"Give luminance = [black, white]. With ambient, white is from 1 to {BRIGHTEST:g}.",
        )
    return Greyscale(black, white, keys.ambient)
