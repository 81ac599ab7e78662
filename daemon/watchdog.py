"""Keeps systemd's status line true, and feeds its watchdog only while the service does its job."""

import asyncio
import time
from collections.abc import Callable
from typing import NoReturn

from ..client.replies import Status
from ..common.errors import DispdError
from ..common.text import printable
from .notify import Notifier

_LOOK_SECONDS = 0.5
_STALL_SECONDS = 2.0  # before the status line calls it one: a profile may ask for 1 Hz
_LINE_LENGTH = 500  # characters; systemd drops a whole message that is over 4,096 bytes


class Watchdog:
    """`idle_reason` says why no frames are due, or gives None if they are."""

    def __init__(self, notifier: Notifier, status: Callable[[], Status], idle_reason: Callable[[], str | None]) -> None:
        self._notifier = notifier
        self._status = status
        self._idle_reason = idle_reason
        self._frames = 0
        self._well_at = time.monotonic()
        self._line = ""

    async def run(self) -> NoReturn:
        pause = min(_LOOK_SECONDS, (self._notifier.watchdog_seconds or float("inf")) / 4)
        while True:
            self.look()
            await asyncio.sleep(pause)

    def look(self) -> None:
        status, reason = self._status(), self._idle_reason()
        if reason or status["frames"] != self._frames:
            self._frames, self._well_at = status["frames"], time.monotonic()
            if self._notifier.watchdog_seconds:
                self._notifier.send(WATCHDOG=1)
        if reason:
            line = f"Idle: {reason}"
        elif time.monotonic() - self._well_at > _STALL_SECONDS:
            line = f"Stalled: no frame since number {self._frames:,}"
        else:
            line = _showing(status)
        if (line := printable(line)[:_LINE_LENGTH]) != self._line:
            self._line = line
            self._notifier.send(STATUS=line)


def _showing(status: Status) -> str:
    connected = sum(output["connected"] for output in status["outputs"])
    line = f"Showing {status['content']} with {status['profile']} on {connected} of {len(status['outputs'])} outputs"
    problems = (DispdError(problem["cause"], problem["remedy"]) for problem in status["problems"])
    return "; problem: ".join([line, *map(str, problems)])
