"""How content is placed and read. They mean what the options of `dispctl show` do."""

from collections.abc import Mapping
from typing import TypedDict

from ..common.errors import DispdError
from ..common.text import suggestion
from .errors import finite
from .wire import SPIN_RATE

_WORDS = ("quilt", "layout", "up", "animation", "background")
_NUMBERS = ("relief", "spin", "exposure")


class _Options(TypedDict, total=False):
    spin: float | bool
    background: str
    exposure: float


class SceneOptions(_Options, total=False):
    up: str


class PictureOptions(_Options, total=False):
    layout: str
    quilt: str
    relief: float


def wire_options(given: Mapping[str, object]) -> dict[str, object]:
    options: dict[str, object] = {}
    for key, value in given.items():
        if key not in (*_WORDS, *_NUMBERS):
            raise DispdError(f'there is no option "{key}"', suggestion(key, (*_WORDS, *_NUMBERS)))
        if key == "spin" and value is True:
            value = SPIN_RATE
        if value is not None:
            options[key] = str(value) if key in _WORDS else finite(key, value)
    return options
