"""Keeps one tracker running in a thread of its own, whatever its device does."""

import contextlib
import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from ...common.errors import DispdError
from .base import AnyTracker, Source
from .pose import Motion, Pose
from .readings import MAX_METRES, OUT_OF_RANGE, Fault, Reading, Unseen
from .smoothing import LeapGuard, Smoother
from .waiting import Stopped, Waiter

_READ_SECONDS = 0.05
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.1, 1.0
_PROVEN_SECONDS = 1.0  # a device that opens and then fails at once keeps its fault, and so stays out of the log
_RATE_SECONDS = 1.0
_COMPLAINT_SECONDS = 2.0
_LEAP = Fault("noise", "a pose is too far from the one before")

log = logging.getLogger(__name__)


class Condition(NamedTuple):
    state: Literal["starting", "tracking", "searching", "unavailable"]
    device: str | None
    motion: Motion | None = None
    cause: str | None = None
    remedy: str | None = None


class Runner:
    """Any thread may read `condition`, `counts` and `rate`. `changed` is called in the tracker's thread."""

    def __init__(self, tracker: AnyTracker, changed: Callable[[], None], after: Sequence["Runner"] = ()) -> None:
        """It starts once the runners in `after` have let go of their devices."""
        self.tracker = tracker
        self.condition = Condition("starting", tracker.device)
        self.counts: Counter[str] = Counter()
        self.rate = 0.0
        self._changed = changed
        self._after = list(after)
        self._waiter = Waiter()
        self._thread = threading.Thread(target=self._run, name=f"tracker {tracker.name}", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._waiter.stop()

    def join(self, seconds: float = 3.0) -> bool:
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def _run(self) -> None:
        with contextlib.closing(self._waiter), contextlib.suppress(Stopped):
            while self._after:
                self._after.pop().join()
            pause = 0.0
            while True:
                self._waiter.until_plugged(pause)
                began_at, good = time.monotonic(), self.counts["good"]
                self._attempt()
                has_worked = self.counts["good"] > good and time.monotonic() - began_at >= _PROVEN_SECONDS
                pause = _FIRST_RETRY_SECONDS if has_worked or not pause else min(2 * pause, _LONGEST_RETRY_SECONDS)

    def _attempt(self) -> None:
        try:
            with self.tracker.open(self._waiter) as source:
                try:
                    self._follow(source)
                finally:
                    self.rate = 0.0
                    self.counts.update(each.kind for each in source.finish() if isinstance(each, Fault))
        except Stopped:
            raise
        except DispdError as error:
            self._enter(Condition("unavailable", self.tracker.device, None, error.cause, error.remedy))
        except Exception as error:
            cause = f"its driver failed: {error!r}"
            if cause != self.condition.cause:
                log.exception("tracker %s failed", self.tracker.name)
            self._enter(Condition("unavailable", self.tracker.device, None, cause, "See the service's log."))

    def _follow(self, source: Source) -> None:
        table = self.tracker.table
        guard, smoother, motion = LeapGuard(), None, None
        complaint: Fault | Unseen | None = None
        opened_at = seen_at = complained_at = counted_at = time.monotonic()
        counted = self.counts["good"]
        while True:
            self._waiter.pause()
            readings = source.read(_READ_SECONDS)
            now, newest = time.monotonic(), None
            for reading in readings:
                reading = self._vetted(reading, guard, now)
                self.counts[reading.kind if isinstance(reading, Fault) else "good"] += 1
                if isinstance(reading, Pose):
                    newest, complaint = reading, None
                else:
                    complaint, complained_at = reading, now
            if now - counted_at >= _RATE_SECONDS:
                self.rate = (self.counts["good"] - counted) / (now - counted_at)
                counted, counted_at = self.counts["good"], now
            if newest:  # poses that arrive together have one time, so only the last of them says anything
                smoother = smoother or Smoother(table, self.tracker.filter)
                motion, seen_at = smoother.follow(newest, now), now
            elif now - seen_at > table.timeout_seconds:
                smoother = motion = None
            if motion:
                self._enter(Condition("tracking", source.device, motion))
            elif self.condition.state != "unavailable" or now - opened_at >= _PROVEN_SECONDS:
                recent = complaint if now - complained_at < _COMPLAINT_SECONDS else None
                self._enter(Condition("searching", source.device, None, *self._explain(source, recent)))

    def _vetted(self, reading: Reading, guard: LeapGuard, now: float) -> Reading:
        if not isinstance(reading, Pose):
            return reading
        eyes = self.tracker.placement.eyes(reading)
        if not all(abs(value) <= MAX_METRES for value in eyes.position):
            return OUT_OF_RANGE
        return eyes if guard.believes(eyes.position, now) else _LEAP

    def _explain(self, source: Source, complaint: Fault | Unseen | None) -> tuple[str, str | None]:
        if isinstance(complaint, Fault):
            return complaint.cause, f"Check that the device sends {self.tracker.title}, and its speed and cable."
        return (complaint.cause, None) if complaint else ("nothing arrives", source.if_silent)

    def _enter(self, condition: Condition) -> None:
        if condition != self.condition:
            self.condition = condition
            self._changed()
