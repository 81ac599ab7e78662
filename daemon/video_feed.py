"""In the renderer: shows each frame that the decoder has made ready when its time comes, and never waits for one."""

import contextlib
import math
import os
import select
import socket
import time
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from ..common.errors import DispdError
from ..render.content.model import Content
from ..render.content.options import ShowOptions
from .clock import Clock
from .feeds import Feed, Sink, with_pixels
from .messages import Ring
from .ring import FILLED, WANTED, map_frames

_GLANCE_SECONDS = 0.001


class _Frame(NamedTuple):
    slot: int
    start: float
    end: float


class VideoFeed(Feed):
    def __init__(self, pipeline: Sink, clock: Clock, ring_fd: int, link_fd: int, ring: Ring) -> None:
        super().__init__(pipeline, clock)
        self._frames = map_frames(ring_fd, ring)
        self._link = socket.socket(fileno=os.dup(link_fd))
        self._link.setblocking(False)
        self._ready: deque[_Frame] = deque()
        self._showing: _Frame | None = None  # None after a seek, until its frame is up
        self._seek = 0
        self._period = 0.0
        self._has_decoder = True

    @property
    def is_settled(self) -> bool:
        return self._showing is not None or not self._has_decoder

    def load(self, content: Content, options: ShowOptions) -> Iterator[None]:
        """Starts from the frame that is due, which after a restart is not the first."""
        for slot in range(len(self._frames)):
            self._give_back(slot)
        while not self._ready:
            if not self._has_decoder:
                raise DispdError("its decoder stopped before the first frame", "The file may be damaged.")
            select.select([self._link], [], [], _GLANCE_SECONDS)
            self._collect()
            yield
        self._showing = first = self._ready.popleft()
        yield from super().load(with_pixels(content, self._frames[first.slot]), options)
        self._give_back(first.slot)

    def set_clock(self, clock: Clock) -> None:
        self.clock = clock
        self._collect()
        seconds, showing = clock.shown(), self._showing
        if showing and any(frame.start <= seconds < frame.end for frame in (showing, *self._ready)):
            return
        self._seek, self._showing = self._seek + 1, None
        while self._ready:
            self._give_back(self._ready.pop().slot)

    def advance(self, period: float) -> float:
        self._period = period
        self._collect()
        seconds = self.clock.shown()
        due: list[_Frame] = []
        while self._ready and (self._ready[0].start <= seconds or not (self._showing or due)):
            due.append(self._ready.popleft())
        if due:
            self._showing = due[-1]
            self._pipeline.replace_picture(self._frames[self._showing.slot])
        for frame in due:
            self._give_back(frame.slot)
        return seconds

    def close(self) -> None:
        self._link.close()

    def _collect(self) -> None:
        try:
            while note := self._link.recv(FILLED.size):
                slot, seek, start, end = FILLED.unpack(note)
                if seek == self._seek:
                    self._ready.append(_Frame(slot, start, end))
                else:
                    self._give_back(slot)
        except BlockingIOError:
            return
        except ConnectionError:
            pass
        self._has_decoder = False  # the last frame stays up, until the service sends other content

    def _give_back(self, slot: int) -> None:
        seconds = self.clock.shown()
        since = time.monotonic() if self.clock.runs and seconds != self.clock.last else math.nan
        with contextlib.suppress(ConnectionError):
            self._link.send(WANTED.pack(slot, self._seek, seconds, since, self._period / 2), socket.MSG_NOSIGNAL)
