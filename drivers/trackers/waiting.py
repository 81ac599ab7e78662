"""Pauses in a tracker's thread, which end early when it is told to stop or a device is plugged in."""

import contextlib
import os
import select
import threading
import time
from collections.abc import Hashable
from typing import Any


class Stopped(Exception):
    """The tracker is no longer wanted."""


class Waiter:
    """`stop` is for any thread; the rest is for the tracker's own."""

    def __init__(self) -> None:
        self._stopping = threading.Event()
        self._bell = os.eventfd(0)
        self._closing = threading.Lock()
        self._monitor: Any = None
        self._next_turns: dict[Hashable, float] = {}

    def stop(self) -> None:
        with self._closing:
            if not self._stopping.is_set():
                self._stopping.set()
                os.eventfd_write(self._bell, 1)

    def pause(self, seconds: float = 0.0) -> None:
        if self._stopping.wait(seconds):
            raise Stopped

    def is_due(self, task: Hashable, seconds: float) -> bool:
        """True at most once in `seconds` for each task, unless it is forgotten."""
        now = time.monotonic()
        self._next_turns = {each: turn for each, turn in self._next_turns.items() if turn > now}
        due = task not in self._next_turns
        self._next_turns.setdefault(task, now + seconds)
        return due

    def forget(self, task: Hashable) -> None:
        self._next_turns.pop(task, None)

    def watch_devices(self) -> None:
        """Call it before looking for a device, so that one which arrives meanwhile is not missed."""
        if self._monitor is None:
            with contextlib.suppress(ImportError, OSError):  # without udev, the retries alone find it
                import pyudev

                monitor = pyudev.Monitor.from_netlink(pyudev.Context())
                monitor.filter_by("tty")
                monitor.filter_by("usb")
                monitor.start()
                self._monitor = monitor

    def until_plugged(self, seconds: float) -> bool:
        """Pauses, and says whether udev cut the pause short."""
        poller, plugged = select.poll(), False
        poller.register(self._bell, select.POLLIN)
        if self._monitor:
            poller.register(self._monitor, select.POLLIN)
        poller.poll(seconds * 1000)
        self.pause()
        with contextlib.suppress(OSError):  # the queue has overflowed
            while self._monitor and self._monitor.poll(0) is not None:
                plugged = True
        return plugged

    def close(self) -> None:
        with self._closing:
            self._stopping.set()
            os.close(self._bell)
        self._monitor = None
