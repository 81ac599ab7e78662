"""Plays a recorded trace as if it were a tracker."""

import contextlib
import time

from ...common.tables import Positive, within
from .base import FilterTable, Site, Source, Tracker, TrackerTable
from .pose import Pose, between
from .readings import Reading, Unseen
from .trace import MAX_BYTES, Trace, read_trace
from .waiting import Waiter

_RATE = 120.0
_RETURN_SECONDS = 1.0  # from the end of a loop back to its start


class ReplayTable(TrackerTable, frozen=True, kw_only=True):
    priority: int = 0
    filter: FilterTable | bool = False  # what was recorded has been filtered
    file: str
    loop: bool = True
    speed: Positive = 1.0


class _Player:
    if_silent = ""

    def __init__(self, trace: Trace, table: ReplayTable, waiter: Waiter) -> None:
        self.device = table.file
        self._trace = trace
        self._table = table
        self._waiter = waiter
        self._last = trace.at(trace.seconds)
        self._started_at = time.monotonic()

    def read(self, timeout: float) -> list[Reading]:
        self._waiter.pause(min(timeout, 1 / _RATE))
        seconds = (time.monotonic() - self._started_at) * self._table.speed
        if seconds > self._trace.seconds and not self._table.loop:
            last, self._last = self._last, None
            self._waiter.pause(0 if last else timeout)
            return [last or Unseen("the trace has ended")]
        return [self._looped(seconds) or Unseen("nobody is tracked in this part of the trace")]

    def finish(self) -> list[Reading]:
        return []

    def _looped(self, seconds: float) -> Pose | None:
        trace, way_back = self._trace, _RETURN_SECONDS * self._table.speed
        seconds %= trace.seconds + way_back
        pose = trace.at(seconds)
        if seconds > trace.seconds and pose and (first := trace.at(0)):
            return between(pose, first, (seconds - trace.seconds) / way_back)
        return pose


class Replay(Tracker[ReplayTable]):
    keys = ReplayTable
    title = "a recorded trace"

    def check(self, site: Site) -> str:
        data = site.files.read(self.table.file, limit=MAX_BYTES)
        with within(self.table.file):
            self._trace = read_trace(data)
        return f"{self.table.file} ({self._trace.seconds:.1f} s)"

    def open(self, waiter: Waiter) -> contextlib.AbstractContextManager[Source]:
        return contextlib.nullcontext(_Player(self._trace, self.table, waiter))
