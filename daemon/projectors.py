"""Switches the profile's projectors on and off, and keeps what they last said for the status."""

import asyncio
import contextlib
import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NoReturn

from ..client import replies
from ..common.errors import DispdError
from ..common.tables import in_any_case
from ..common.text import suggestion
from ..drivers.projectors.keys import Projector
from ..drivers.projectors.pjlink import Link, Reading, WrongPassword
from .events import Events
from .faults import Unavailable

# Seconds between rounds.
_STEADY = 30.0
_CHANGING = 1.0
_SILENT = 10.0
_REFUSED = 120.0
# The longest waits for all projectors together.
_CLIENT_SECONDS = 5.0
_STOP_SECONDS = 3.0


class _Watch:
    """An order waits until the projector takes it. After that its remote control has the last word."""

    def __init__(self, projector: Projector, changed: Callable[["_Watch", Reading], None]) -> None:
        self.projector, self.link = projector, Link(projector)
        self.reading = Reading()
        self.error: DispdError | None = None
        self.order: bool | None = True if projector.on_at_start else None
        self._changed = changed
        self._wake, self._next_round = asyncio.Event(), asyncio.Event()
        self.task = asyncio.create_task(self._run())

    def ask(self, on: bool | None) -> asyncio.Event:
        """Starts a round soon. The event is set at its end."""
        self.order = self.order if on is None else on
        self._wake.set()
        return self._next_round

    async def _run(self) -> NoReturn:
        while True:
            self._wake.clear()
            this_round, self._next_round = self._next_round, asyncio.Event()
            before = self.reading
            await self._round()
            self._changed(self, before)
            this_round.set()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self._pause()):
                    await self._wake.wait()

    async def _round(self) -> None:
        try:
            self._keep(await self.link.read())
        except DispdError as error:
            self.reading, self.error = replace(self.reading, power="unknown"), error
            return
        try:
            if (order := self.order) is not None and await self.link.switch(order):
                self.order = None if self.order == order else self.order
                # Some fall silent for a while after an order, which is no fault yet.
                self.reading = replace(self.reading, power="unknown")
                with contextlib.suppress(DispdError):
                    self._keep(await self.link.read())
            self.error = None
        except DispdError as error:
            self.error = error

    def _keep(self, reading: Reading) -> None:
        self.reading = replace(reading, lamp_hours=reading.lamp_hours or self.reading.lamp_hours)

    def _pause(self) -> float:
        if self.error:
            return _REFUSED if isinstance(self.error, WrongPassword) else _SILENT
        if self.order is not None or self.reading.power in ("warming", "cooling"):
            return _CHANGING
        return _SILENT if self.reading.power == "unknown" else _STEADY


class Projectors:
    def __init__(self, events: Events) -> None:
        self._events = events
        self._watches: dict[str, _Watch] = {}

    def configure(self, projectors: Sequence[Projector]) -> None:
        """Those that are the same as before run on, and those that are gone are left as they are."""
        before = self._watches
        kept = {name: watch for name, watch in before.items() if watch.projector in projectors}
        self._watches = {each.name: kept.get(each.name) or _Watch(each, self._announce) for each in projectors}
        for name in before.keys() - kept.keys():
            before[name].task.cancel()
            self._events.resolve(f"projector {name}")

    async def switch(self, on: bool | None, names: Sequence[str] | None) -> list[replies.Projector]:
        """With `on` None, only asks them afresh. An order that is not taken in time stays pending."""
        chosen = [in_any_case(name, self._watches) for name in names or self._watches]
        for name in chosen:
            if name not in self._watches:
                remedy = suggestion(name, self._watches) if self._watches else "Add a [[pjlink]] table to the profile."
                raise Unavailable(f'there is no projector "{name}"', remedy)
        watches = [self._watches[name] for name in dict.fromkeys(chosen)]
        rounds = [watch.ask(on) for watch in watches]
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_CLIENT_SECONDS):
                for each in rounds:
                    await each.wait()
        return [_status(watch) for watch in watches]

    async def close(self) -> None:
        for watch in self._watches.values():
            watch.task.cancel()
        await asyncio.gather(*map(self._stop, self._watches.values()))

    def status(self) -> list[replies.Projector]:
        return [_status(watch) for watch in self._watches.values()]

    async def _stop(self, watch: _Watch) -> None:
        if not watch.projector.off_at_stop:
            return
        try:
            async with asyncio.timeout(_STOP_SECONDS):
                await asyncio.wait([watch.task])
                cause = None if await watch.link.switch(False) else "it is busy warming up"
        except TimeoutError:
            cause = "it does not answer"
        except DispdError as error:
            cause = error.cause
        if cause:
            self._events.publish("projector", f"{watch.projector.name}: not switched off: {cause}", logging.WARNING)
        else:
            self._events.publish("projector", f"{watch.projector.name}: switched off")

    def _announce(self, watch: _Watch, before: Reading) -> None:
        name, now = watch.projector.name, watch.reading
        if now.power not in (before.power, "unknown"):
            self._events.publish("projector", f"{name}: {now.power}")
        if now.warnings and now.warnings != before.warnings:
            self._events.publish("projector", f"{name}: warns of: {', '.join(now.warnings)}", logging.WARNING)
        fault = DispdError(f"it reports a fault: {', '.join(now.faults)}", "See its lights and its manual.")
        if error := watch.error or (fault if now.faults else None):
            self._events.report("projector", error.within(name), f"projector {name}")
        else:
            self._events.resolve(f"projector {name}")


def _status(watch: _Watch) -> replies.Projector:
    return replies.Projector(
        name=watch.projector.name,
        address=str(watch.projector.address),
        power=watch.reading.power,
        pending=None if watch.order is None else "on" if watch.order else "off",
        lamp_hours=list(watch.reading.lamp_hours),
        warnings=list(watch.reading.warnings),
        faults=list(watch.reading.faults),
        reason=watch.error.cause if watch.error else None,
        remedy=watch.error.remedy if watch.error else None,
    )
