"""What every kind of tracker has: its keys in the profile, its place in the room, and a source of readings."""

import re
import time
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Annotated, ClassVar, Generic, Protocol, TypeVar

import msgspec

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.tables import Point, Positive, Table, read_table
from .placement import SAME_AXES, Axes, Placement
from .pose import ORIGIN, Vector, from_angles, rotate, subtract
from .readings import Parser, Reading
from .waiting import Waiter

Milliseconds = Annotated[float, msgspec.Meta(ge=0, le=200)]


class FilterTable(msgspec.Struct, frozen=True):
    min_cutoff: Positive = 1.0
    beta: Annotated[float, msgspec.Meta(ge=0, le=1e6)] = 20.0
    derivative_cutoff: Positive = 1.0


class TrackerTable(msgspec.Struct, frozen=True, kw_only=True):
    """The keys that all kinds share. A kind adds its own, and may change a default."""

    kind: str
    name: str | None = None
    priority: int = 3
    position: Point | None = None
    rotation: Point = ORIGIN
    scale: Positive = 1.0
    axes: Axes = SAME_AXES
    eye_offset: Point | None = None
    filter: FilterTable | bool = True
    predict_ms: Milliseconds = 60.0
    latency_ms: Milliseconds = 0.0
    timeout_seconds: Annotated[float, msgspec.Meta(ge=0.05, le=3600)] = 0.3


@dataclass(frozen=True)
class Site:
    """What a tracker may need of the rest of its profile."""

    files: Bundle
    rest: Vector
    screen_top: Vector  # the middle of the first screen's upper edge
    named_ports: tuple[str, ...] = ()  # a tracker that searches for its port leaves these alone


class Link(Protocol):
    """An open socket, port or USB device. It raises DispdError once the device has gone."""

    device: str

    def read(self, timeout: float) -> list[bytes]:
        """All that has arrived, as datagrams or pieces of a stream; nothing if the time ran out."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


def gather(link: Link, waiter: Waiter, seconds: float, until: re.Pattern[bytes] | None = None) -> bytes:
    """What arrives within a time, or until it matches."""
    data, deadline = b"", time.monotonic() + seconds
    while not (until and until.search(data)) and (left := deadline - time.monotonic()) > 0:
        waiter.pause()
        data += b"".join(link.read(left))
    return data


class Source(Protocol):
    device: str
    if_silent: str  # the remedy while nothing arrives

    def read(self, timeout: float) -> list[Reading]: ...

    def finish(self) -> list[Reading]: ...


class Feed:
    """The usual source: a link's bytes through a parser."""

    def __init__(self, link: Link, parser: Parser, if_silent: str) -> None:
        self.device = link.device
        self.if_silent = if_silent
        self._link = link
        self._parser = parser

    def read(self, timeout: float) -> list[Reading]:
        return [reading for data in self._link.read(timeout) for reading in self._parser.feed(data)]

    def finish(self) -> list[Reading]:
        return self._parser.finish()


_Keys = TypeVar("_Keys", bound=TrackerTable, covariant=True)


class Tracker(ABC, Generic[_Keys]):
    """One [[tracker]] of a profile, checked but not running. It can be pickled, and equal ones behave alike."""

    keys: type[_Keys]
    title: ClassVar[str]
    relative: ClassVar[bool] = False  # its zero is wherever the head was when it started

    def __init__(self, table: Table, site: Site) -> None:
        self.table = keys = read_table(table, self.keys)
        self.name = keys.name or keys.kind
        if len({axis[-1] for axis in keys.axes}) < 3:
            raise DispdError("axes must name each of x, y and z once", 'For example, axes = ["x", "z", "-y"].')
        rotation = from_angles("yxz", *keys.rotation)
        eye_offset = keys.eye_offset or self.usual_eye_offset()
        usual = subtract(site.rest, rotate(rotation, eye_offset)) if self.relative else self.usual_position(site)
        self.placement = Placement(keys.axes, keys.scale, rotation, keys.position or usual, eye_offset)
        self.filter = FilterTable() if keys.filter is True else keys.filter or None
        self.device = self.check(site)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def usual_position(self, site: Site) -> Vector:
        return ORIGIN

    def usual_eye_offset(self) -> Vector:
        return ORIGIN

    def describe(self) -> str:
        origin = ",".join(f"{round(value, 4) + 0:g}" for value in self.placement.position)
        where = self.device or "wherever it is found"
        return f"tracker {self.name}: {self.title}, {where}, with its origin at {origin}"

    @abstractmethod
    def check(self, site: Site) -> str | None:
        """Checks the kind's own keys, and names the device; None if it is to be searched for."""

    @abstractmethod
    def open(self, waiter: Waiter) -> AbstractContextManager[Source]:
        """Opens and starts the device, and stops it at the end. It may block, and raises DispdError."""


AnyTracker = Tracker[TrackerTable]
