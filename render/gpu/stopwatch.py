"""Times frames on the GPU, without ever waiting for it."""

import ctypes
from collections import deque

import numpy as np

from ...common.opengl import GL
from .objects import pointer

_IN_FLIGHT = 4  # frames; any more go untimed


class Stopwatch:
    """Lasts as long as its context."""

    def __init__(self) -> None:
        names = np.zeros(2 * _IN_FLIGHT, np.uint32)
        GL.glCreateQueries(GL.GL_TIMESTAMP, len(names), names)
        self._free: list[list[int]] = names.reshape(-1, 2).tolist()
        self._sent: deque[list[int]] = deque()
        self._running: list[int] | None = None
        self._value = np.zeros(1, np.uint64)
        self._place = ctypes.cast(pointer(self._value), ctypes.POINTER(ctypes.c_uint64))

    def start(self) -> None:
        if self._free and not self._running:
            self._running = self._free.pop()
            GL.glQueryCounter(self._running[0], GL.GL_TIMESTAMP)

    def stop(self) -> None:
        if self._running:
            GL.glQueryCounter(self._running[1], GL.GL_TIMESTAMP)
            self._sent.append(self._running)
            self._running = None

    def results(self) -> list[float]:
        """The seconds of the frames that have finished since the last call."""
        seconds = []
        while self._sent and self._read(self._sent[0][1], GL.GL_QUERY_RESULT_AVAILABLE):
            self._free.append(self._sent.popleft())
            start, stop = (self._read(query, GL.GL_QUERY_RESULT) for query in self._free[-1])
            seconds.append(max(stop - start, 0) / 1e9)
        return seconds

    def _read(self, query: int, what: int) -> int:
        GL.glGetQueryObjectui64v(query, what, self._place)
        return int(self._value[0])
