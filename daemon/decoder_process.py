"""The decoder process: it fills a ring with one video's frames, a little ahead of the renderer."""

import contextlib
import math
import socket
import sys
import time
from collections import deque
from typing import Any, NoReturn

import msgspec
from numpy.typing import NDArray

from ..common.errors import DispdError
from ..render.content.video import VideoReader
from .messages import Decode, Done, Failed
from .parent import Parent, give_way
from .ring import FILLED, WANTED, map_frames

_SIGN_OF_LIFE_SECONDS = 0.5


def main() -> None:
    parent = Parent()
    give_way()
    message = parent.receive()
    request = msgspec.convert(message.body, Decode)
    try:
        reader = VideoReader(request.path)
        reader.frame_at(request.seconds)
        _serve(parent, reader, map_frames(message.fds[0], request.ring, writable=True))
    except DispdError as error:
        parent.send(Failed(error.cause, error.remedy))
    except Exception as error:
        parent.send(Failed(f"it cannot be decoded ({type(error).__name__}: {error})", "Encode it again."))
    sys.exit(1)


def _serve(parent: Parent, reader: VideoReader, frames: NDArray[Any]) -> NoReturn:
    """Each message from the service brings the link to a new renderer, which has all the slots."""
    filler: _Filler | None = None
    signed_at = -math.inf
    while True:
        if time.monotonic() - signed_at >= _SIGN_OF_LIFE_SECONDS:
            parent.send(Done())
            signed_at = time.monotonic()
        if parent.has_message(0.0 if filler else _SIGN_OF_LIFE_SECONDS):
            if filler:
                filler.link.close()
            filler = _Filler(socket.socket(fileno=parent.receive().fds[0]), reader, frames)
        try:
            if filler:
                filler.fill_one()
        except (EOFError, ConnectionError):
            assert filler
            filler.link.close()
            filler = None


class _Filler:
    def __init__(self, link: socket.socket, reader: VideoReader, frames: NDArray[Any]) -> None:
        self.link, self._reader, self._frames = link, reader, frames
        self._free: deque[int] = deque()
        self._seek = -1
        self._next = self._seconds = self._since = self._step = 0.0

    def fill_one(self) -> None:
        self._take_notes()
        if not self._free:
            return
        now = self._seconds if math.isnan(self._since) else self._seconds + time.monotonic() - self._since
        start = max(self._next, now)  # a decoder that has fallen behind leaves frames out
        slot = self._free.popleft()
        self._frames[slot], ends = self._reader.frame_at(start)
        self._next = max(ends, start + self._step)
        self.link.send(FILLED.pack(slot, self._seek, start, ends))

    def _take_notes(self) -> None:
        with contextlib.suppress(BlockingIOError, TimeoutError):
            while True:
                self.link.settimeout(0.0 if self._free else _SIGN_OF_LIFE_SECONDS)
                if not (note := self.link.recv(WANTED.size)):
                    raise EOFError
                slot, seek, self._seconds, self._since, self._step = WANTED.unpack(note)
                if seek != self._seek:
                    self._seek, self._next = seek, self._seconds
                self._free.append(slot)


if __name__ == "__main__":
    main()
