"""What serial trackers share: finding the port and its speed, and starting a device that is silent."""

import contextlib
import fnmatch
import glob
import math
import os
import re
import time
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, TypeVar

import msgspec

from ...common.errors import DispdError
from .attached import is_open_elsewhere, serial_ports
from .base import Feed, Site, Source, Tracker, TrackerTable, gather
from .readings import Fault, Parser, Reading
from .serial_link import Forbidden, Line, SerialLink
from .waiting import Waiter

FRAMES_TO_RECOGNISE = 3
LISTEN_SECONDS = 0.3  # at each speed
_SILENCE_SECONDS = 2.0  # after which a device is taken to have been switched off and on
_ANSWER_SECONDS = 0.5
_DRAIN_SECONDS = 0.1
_SEARCH_SECONDS = 10.0  # between searches of the same ports, since opening one may restart the board behind it


class SerialTable(TrackerTable, frozen=True, kw_only=True):
    port: str | None = None
    baud: Annotated[int, msgspec.Meta(ge=300, le=4_000_000)] | None = None
    probe: tuple[str, ...] | None = None


_Keys = TypeVar("_Keys", bound=SerialTable, covariant=True)


class SerialTracker(Tracker[_Keys]):
    lines: ClassVar[tuple[Line, ...]]  # the usual first
    first_silence: ClassVar[float] = LISTEN_SECONDS
    needs_setup: ClassVar[bool] = False  # its frames do not say what their numbers mean
    question: ClassVar[tuple[bytes, bytes, re.Pattern[bytes]] | None] = None  # how to hush it, ask it, and its answer
    stop_command: ClassVar[bytes] = b""

    @abstractmethod
    def parser(self) -> Parser: ...

    @abstractmethod
    def start_commands(self) -> Sequence[bytes]: ...

    def check(self, site: Site) -> str | None:
        port = self.table.port
        for path in (*([] if port is None else [port]), *(self.table.probe or ())):
            if not (path.startswith("/") and path.isprintable()):
                raise DispdError(f"{path!r} is not a port's path", 'Give it in full, like "/dev/serial/by-id/usb-…".')
        self._left_to_others = () if port else site.named_ports
        return port

    def usable_lines(self) -> Sequence[Line]:
        return [self.lines[0]._replace(baud=self.table.baud)] if self.table.baud else self.lines

    def may_write(self, path: str) -> bool:
        if self.table.probe is None:
            return path == self.table.port
        node = os.path.realpath(path)
        return any(fnmatch.fnmatch(path, each) for each in self.table.probe) or node in self._probed()

    @contextlib.contextmanager
    def open(self, waiter: Waiter) -> Iterator[Source]:
        waiter.watch_devices()
        port = self.table.port
        with contextlib.closing(_Session(self, port, waiter) if port else self._search(waiter)) as session:
            yield session

    def _probed(self) -> dict[str, str]:
        paths = (path for pattern in self.table.probe or () for path in sorted(glob.glob(pattern)))  # noqa: PTH207
        return {os.path.realpath(path): path for path in paths}

    def _search(self, waiter: Waiter) -> "_Session":
        ports = self._probed() | {os.path.realpath(each.path): each.path for each in serial_ports()}
        taken = {os.path.realpath(path) for path in self._left_to_others}
        error = DispdError(
            f"no {self.title} is heard on any serial port", "Plug it in, or name its port in the profile."
        )
        for node, path in ports.items():
            if node in taken or not waiter.is_due(_plugging(path), _SEARCH_SECONDS) or is_open_elsewhere(path):
                continue
            try:
                with contextlib.ExitStack() as unless_found:
                    session = unless_found.enter_context(contextlib.closing(_Session(self, path, waiter)))
                    if session.is_recognised():
                        waiter.forget(_plugging(path))
                        unless_found.pop_all()
                        return session
            except Forbidden as refusal:
                waiter.forget(_plugging(path))
                error = refusal
            except DispdError:
                waiter.forget(_plugging(path))
        raise error


def _plugging(path: str) -> tuple[str, int]:
    """Differs each time that a device is plugged in, since its node is made anew."""
    try:
        return path, os.lstat(path).st_ino
    except OSError:
        return path, 0


class _Session(Feed):
    """Listens first, at each speed if what arrives makes no sense; only then does it write, and only if it may."""

    def __init__(self, tracker: SerialTracker[SerialTable], path: str, waiter: Waiter) -> None:
        self._tracker = tracker
        self._waiter = waiter
        self._may_write = tracker.may_write(path)
        self._lines = tracker.usable_lines()
        self._untried = list(self._lines[1:])
        self._port = SerialLink(path, self._lines[0])
        remedy = "Check its power, its cable and baud." if self._may_write else "Start it, or list its port in probe."
        super().__init__(self._port, tracker.parser(), remedy)
        self._due_at = time.monotonic() + tracker.first_silence
        self._heard_at = -math.inf
        self._garbled = self._has_tried_all = self._has_started = False

    def read(self, timeout: float) -> list[Reading]:
        readings, now = super().read(timeout), time.monotonic()
        if any(not isinstance(reading, Fault) for reading in readings):
            self._heard_at = now
        self._garbled |= bool(readings)
        heard = now - self._heard_at < _SILENCE_SECONDS
        unset = self._tracker.needs_setup and self._may_write and not self._has_started
        if now >= self._due_at and (unset or not heard):
            self._try_more(heard)
        return [reading for reading in readings if isinstance(reading, Fault) or not unset]

    def is_recognised(self) -> bool:
        frames, deadline = 0, math.inf
        while frames < FRAMES_TO_RECOGNISE:
            self._waiter.pause()
            frames += sum(not isinstance(reading, Fault) for reading in self.read(LISTEN_SECONDS / 3))
            if self._has_tried_all:
                deadline = min(deadline, time.monotonic() + 2 * _ANSWER_SECONDS * self._has_started)
            if time.monotonic() >= deadline:
                break
        return frames >= FRAMES_TO_RECOGNISE

    def close(self) -> None:
        if self._has_started and self._tracker.stop_command:
            with contextlib.suppress(DispdError):
                self._port.write(self._tracker.stop_command)
        self._port.close()

    def _try_more(self, heard: bool) -> None:
        garbled, self._garbled = self._garbled, False
        if garbled and not heard and self._untried:
            self._port.tune(self._untried.pop(0))
            self._due_at = time.monotonic() + LISTEN_SECONDS
            return
        if self._may_write and (heard or any(map(self._answers, self._lines))):
            self._start()
        else:
            self._port.tune(self._lines[0])
        self._untried = [line for line in self._lines if line != self._port.line]
        self._has_tried_all, self._due_at = True, time.monotonic() + _SILENCE_SECONDS

    def _answers(self, line: Line) -> bool:
        """The same letter means different things to different devices, so nothing more is sent to a stranger."""
        self._port.tune(line)
        if not self._tracker.question:
            return True
        hush, question, answer = self._tracker.question
        self._port.write(hush)
        gather(self._port, self._waiter, _DRAIN_SECONDS)
        self._port.write(question)
        return bool(answer.search(gather(self._port, self._waiter, _ANSWER_SECONDS, answer)))

    def _start(self) -> None:
        for command in self._tracker.start_commands():
            if self._tracker.needs_setup:  # answers, and frames in the old units
                gather(self._port, self._waiter, _DRAIN_SECONDS)
            self._port.write(command)
        self._parser, self._has_started = self._tracker.parser(), True
