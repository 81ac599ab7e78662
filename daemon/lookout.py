"""Follows what is attached, on a thread of its own, since an X server or a USB drive can hang whoever asks it."""

import asyncio
import contextlib
import threading
import time
from dataclasses import dataclass, replace

from ..drivers.displays.display import Display
from ..drivers.displays.looking_glass import Drive, find_drives
from ..drivers.displays.randr import NoServer, RandR
from ..drivers.displays.watcher import Watcher

_TICK_SECONDS = 0.1
_ROUND_SECONDS = 1.0  # between looks at the drives, and between tries of an absent X server
_FIRST_LOOK_SECONDS = 3.0


@dataclass(frozen=True)
class Attached:
    displays: tuple[Display, ...] = ()
    drives: tuple[Drive, ...] = ()


class Lookout:
    """It starts when it is first asked, and sets `changed` whenever the answer has changed."""

    def __init__(self, with_drives: bool) -> None:
        self.changed = asyncio.Event()
        self._with_drives = with_drives
        self._attached = Attached()
        self._has_looked = asyncio.Event()
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    async def attached(self) -> Attached:
        if not self._thread:
            loop = asyncio.get_running_loop()
            self._thread = threading.Thread(target=self._run, args=[loop], name="lookout", daemon=True)
            self._thread.start()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_FIRST_LOOK_SECONDS):
                    await self._has_looked.wait()
        return self._attached

    def close(self) -> None:
        self._stopping.set()

    def _run(self, loop: asyncio.AbstractEventLoop) -> None:
        kernel_only = Watcher(None)
        while not self._stopping.is_set():
            with contextlib.suppress(NoServer), contextlib.closing(RandR()) as x:
                watcher = Watcher(x)
                while not self._stopping.is_set():
                    self._follow(watcher, loop, has_x=True)
            self._follow(kernel_only, loop, has_x=False)

    def _follow(self, watcher: Watcher, loop: asyncio.AbstractEventLoop, has_x: bool) -> None:
        drives, told = tuple(find_drives() if self._with_drives else ()), False
        until = time.monotonic() + _ROUND_SECONDS
        while time.monotonic() < until and not self._stopping.is_set():
            if watcher.changed() or not told:
                # Until X is up, take it that it will drive whatever the kernel has.
                displays = tuple(each if has_x else replace(each, on_x=True) for each in watcher.displays)
                with contextlib.suppress(RuntimeError):  # the loop has closed
                    loop.call_soon_threadsafe(self._take, Attached(displays, drives))
                told = True
            self._stopping.wait(_TICK_SECONDS)

    def _take(self, attached: Attached) -> None:
        self._has_looked.set()
        if attached != self._attached:
            self._attached = attached
            self.changed.set()
