"""opentrack's "UDP over network" output: six doubles, in centimetres and degrees from where the head started."""

import contextlib
import struct
import time
from collections.abc import Iterator

from ...common.tables import Positive
from .base import Site, Source, Tracker, TrackerTable
from .network import read_address, udp_feed
from .pose import Pose
from .readings import Fault, Parser, Reading, Unseen, with_angles
from .waiting import Waiter

PORT = 4242
_DATAGRAM = struct.Struct("<6d")


def opentrack_pose(x: float, y: float, z: float, yaw: float, pitch: float, roll: float) -> Reading:
    """Its +x is the user's left, and +yaw turns right."""
    return with_angles((-x / 100, y / 100, z / 100), "yxz", -yaw, pitch, roll)


class OpentrackParser(Parser):
    def feed(self, data: bytes) -> list[Reading]:
        if len(data) != _DATAGRAM.size:
            cause = f"a datagram has {len(data)} bytes, and six 64-bit numbers take {_DATAGRAM.size}"
            return [Fault("cut" if len(data) < _DATAGRAM.size else "noise", cause)]
        numbers = _DATAGRAM.unpack(data)
        return [opentrack_pose(*numbers) if any(numbers) else Unseen("opentrack has stopped")]


class _UnlessFrozen:
    """opentrack repeats its last pose while it sees no face, and no real head is that still."""

    def __init__(self, source: Source, seconds: float) -> None:
        self.device, self.if_silent = source.device, source.if_silent
        self._source = source
        self._seconds = seconds
        self._last: Pose | None = None
        self._moved_at = 0.0

    def read(self, timeout: float) -> list[Reading]:
        return [self._judged(reading) for reading in self._source.read(timeout)]

    def finish(self) -> list[Reading]:
        return self._source.finish()

    def _judged(self, reading: Reading) -> Reading:
        if isinstance(reading, Pose):
            if reading != self._last:
                self._last, self._moved_at = reading, time.monotonic()
            elif time.monotonic() - self._moved_at > self._seconds:
                return Unseen("opentrack repeats one pose, as it does when it sees nobody")
        return reading


class OpentrackTable(TrackerTable, frozen=True, kw_only=True):
    priority: int = 2
    listen: str | int = PORT
    frozen_seconds: Positive = 5.0


class Opentrack(Tracker[OpentrackTable]):
    keys = OpentrackTable
    title = "opentrack"
    relative = True

    def check(self, site: Site) -> str:
        self._address = read_address(self.table.listen, PORT)
        return f"udp {self._address}"

    @contextlib.contextmanager
    def open(self, waiter: Waiter) -> Iterator[Source]:
        with udp_feed(self._address, OpentrackParser()) as feed:
            yield _UnlessFrozen(feed, self.table.frozen_seconds)
