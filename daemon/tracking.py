"""Runs the profile's trackers, and passes what they find to the viewer, the status and the watchers."""

import asyncio
import contextlib
import logging
from collections.abc import Sequence

from ..client import replies
from ..common.errors import DispdError
from ..drivers.trackers.base import AnyTracker
from ..drivers.trackers.runner import Condition, Runner
from .events import Events
from .viewer import Viewer


class Tracking:
    def __init__(self, viewer: Viewer, events: Events) -> None:
        self._viewer = viewer
        self._events = events
        self._loop = asyncio.get_running_loop()
        self._known: dict[Runner, Condition] = {}  # in the profile's order
        self._stopping: list[Runner] = []
        self._update_is_due = False

    def configure(self, trackers: Sequence[AnyTracker]) -> None:
        """Starts and stops trackers. Those that are the same as before run on."""
        before = self._known
        kept = {runner.tracker.name: runner for runner in before if runner.tracker in trackers}
        dropped = [runner for runner in before if runner.tracker.name not in kept]
        for runner in dropped:
            runner.stop()
        self._stopping = [runner for runner in self._stopping if not runner.join(0)] + dropped
        runners = [kept.get(each.name) or Runner(each, self._changed, self._stopping) for each in trackers]
        self._known = {runner: before.get(runner, Condition("starting", runner.tracker.device)) for runner in runners}
        for runner in dropped:
            self._events.resolve(f"tracker {runner.tracker.name}")
        self._update()

    async def close(self) -> None:
        """Waits, so that lamps go off and streams stop."""
        self.configure(())
        await asyncio.gather(*(asyncio.to_thread(runner.join) for runner in self._stopping))

    def status(self) -> list[replies.Tracker]:
        return [
            replies.Tracker(
                name=runner.tracker.name,
                kind=runner.tracker.table.kind,
                state=condition.state,
                device=condition.device,
                rate=round(runner.rate, 1),
                good=runner.counts["good"],
                noise=runner.counts["noise"],
                cut=runner.counts["cut"],
                non_finite=runner.counts["non_finite"],
                reason=condition.cause,
                remedy=condition.remedy,
            )
            for runner, condition in self._known.items()
        ]

    def _changed(self) -> None:
        """Called in the trackers' threads. However fast they are, the loop has one update waiting at most."""
        if not self._update_is_due:
            self._update_is_due = True
            with contextlib.suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(self._update)

    def _update(self) -> None:
        self._update_is_due = False
        before, self._known = self._known, {runner: runner.condition for runner in self._known}
        ranked = sorted(self._known.items(), key=lambda item: -item[0].tracker.table.priority)
        self._viewer.track({runner.tracker.name: each.motion for runner, each in ranked if each.motion})
        for runner, condition in self._known.items():
            self._announce(runner.tracker.name, before[runner], condition)

    def _announce(self, name: str, before: Condition, now: Condition) -> None:
        # Visitors come and go all day, so that is for watchers and not for the log.
        if now.motion and not before.motion:
            self._events.publish("tracker", f"{name}: found", logging.DEBUG)
        elif before.motion and not now.motion:
            self._events.publish("tracker", f"{name}: lost: {now.cause}", logging.DEBUG)
        if now.state == "unavailable":
            self._events.report("tracker", DispdError(f"{name}: {now.cause}", now.remedy or ""), f"tracker {name}")
        else:
            self._events.resolve(f"tracker {name}")
