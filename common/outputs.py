"""An output as the profile asks for it, and as it turns out to be."""

from dataclasses import dataclass

import msgspec

DEFAULT_REFRESH = 60.0
DEFAULT_SIZE = (1920, 1080)  # of a headless output that states none


class Match(msgspec.Struct, frozen=True):
    """Which attached display an output belongs to; every key that is given must hold."""

    name: str | None = None
    serial: str | None = None
    vendor: str | None = None
    connector: str | None = None


@dataclass(frozen=True)
class Mode:
    """The pixels and the rate that an output runs at."""

    size: tuple[int, int]
    refresh: float


@dataclass(frozen=True)
class OutputRequest:
    """`size` and `refresh` serve where no display is attached; `exact` outputs work at that size only."""

    name: str
    size: tuple[int, int] | None = None
    refresh: float | None = None
    match: Match | None = None
    exact: bool = False
