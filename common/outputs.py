"""An output as the profile asks for it, and as it turns out to be."""

from dataclasses import dataclass

import msgspec

DEFAULT_REFRESH = 60.0
DEFAULT_SIZE = (1920, 1080)  # of a headless output that states none


class Match(msgspec.Struct, frozen=True):
    """Which attached display an output belongs to. Every key from the EDID must hold; `connector` breaks ties."""

    name: str | None = None
    serial: str | None = None
    vendor: str | None = None
    connector: str | None = None
    product: int | None = None


@dataclass(frozen=True)
class Mode:
    """The pixels and the rate that an output runs at."""

    size: tuple[int, int]
    refresh: float
    interlaced: bool = False


@dataclass(frozen=True)
class OutputRequest:
    """An output that is `exact` works only at its `size`, and one with a `lens` only unscaled.

    `looking_glass` is the serial in its calibration, if it is one; that may be empty.
    """

    name: str
    size: tuple[int, int] | None = None
    refresh: float | None = None
    match: Match | None = None
    exact: bool = False
    lens: bool = False
    looking_glass: str | None = None


class Seat(msgspec.Struct, frozen=True):
    """The display that an output last had, and the `others` that it did not take then; each as identity and connector.

    It counts for as long as the output's `match` and `size` stay the same.
    """

    display: tuple[str, str]
    others: frozenset[tuple[str, str]]
    match: Match | None
    size: tuple[int, int] | None
