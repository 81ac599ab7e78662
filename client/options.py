"""How content is placed and read. They mean what the options of `dispctl show` do."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from ..common.errors import DispdError
from ..common.text import suggestion
from .errors import finite
from .wire import SPIN_RATE

_WORDS = ("quilt", "layout", "up", "animation", "background", "transfer")
_NUMBERS = ("relief", "spin", "exposure")
_WHOLE = ("frame", "zoom", "preset", "step")
_KEYS = (*_WORDS, *_NUMBERS, "window", "frame", "zoom", "pan", "raw", "outputs")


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
    window: Sequence[float] | str
    transfer: str
    zoom: int
    pan: Sequence[int]
    raw: bool
    outputs: Sequence[str]


def wire_options(given: Mapping[str, object]) -> dict[str, object]:
    options: dict[str, object] = {}
    for key, value in given.items():
        if key not in _KEYS:
            raise DispdError(f'there is no option "{key}"', suggestion(key, _KEYS))
        if key == "spin" and value is True:
            value = SPIN_RATE
        if key == "window" and isinstance(value, str) and value.lower() == "auto":
            options["auto_window"] = True
        elif value is not None:
            options[key] = wire_value(key, value)
    return options


def wire_value(key: str, value: Any) -> object:
    if key in _WORDS:
        return str(value)
    if key == "raw":
        return bool(value)
    if key == "outputs":
        return [value] if isinstance(value, str) else [str(name) for name in value]
    if key in ("window", "pan"):
        if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 2:
            raise DispdError(f"{key} cannot be {value!r}", "Give two numbers.")
        return [(_whole if key == "pan" else finite)(key, each) for each in value]
    return _whole(key, value) if key in _WHOLE else finite(key, value)


def _whole(key: str, value: object) -> int:
    if not (number := finite(key, value)).is_integer() or abs(number) >= 2**31:
        raise DispdError(f"{key} cannot be {value!r}", "Give a whole number of at most nine digits.")
    return int(number)
