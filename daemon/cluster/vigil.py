"""On a node: tells the head when the drawing is stuck, as it is behind a frozen X server or GPU."""

import contextlib
import time
from collections.abc import Iterator

import msgspec

from .notes import Leaving
from .post import HEAD, Post

_WORKING = 0.02  # of a core: a frame on software GL may take seconds, but it is being worked on all the while
_REMEDY = "Check its X server and its GPU driver. If a frame really takes that long, raise {}."


class Vigil:
    def __init__(self, deadline: float, hang_seconds: float) -> None:
        self._deadline, self.hang_seconds = deadline, hang_seconds
        self._steps, self._is_prompt = 0, False
        self._seen_step, self._stepped_at, self._worked_at = -1, 0.0, 0.0
        self._looked_at, self._work = time.monotonic(), 0.0

    @contextlib.contextmanager
    def prompt(self) -> Iterator[None]:
        """Around a step that has no reason to wait for anything."""
        self._steps, self._is_prompt = self._steps + 1, True
        try:
            yield
        finally:
            self._steps, self._is_prompt = self._steps + 1, False

    def look(self, post: Post) -> None:
        """On the post's thread, whose own work does not count."""
        now, work = time.monotonic(), time.process_time() - time.thread_time()
        elapsed = now - self._looked_at
        if self._steps != self._seen_step or elapsed > self._deadline:
            self._seen_step, self._stepped_at, self._worked_at = self._steps, now, now
        elif work - self._work > _WORKING * elapsed:
            self._worked_at = now
        self._looked_at, self._work = now, work
        if self._is_prompt and now - self._worked_at > self._deadline:
            _leave(post, self._deadline, "DISPD_NODE_SECONDS")
        elif now - self._stepped_at > self.hang_seconds * (1 if self._is_prompt else 1.5):
            _leave(post, self.hang_seconds, "DISPD_HANG_SECONDS")  # one that waits at the barrier is not to blame


def _leave(post: Post, seconds: float, variable: str) -> None:
    post.send({HEAD: msgspec.msgpack.encode(Leaving((f"was stuck for {seconds:g} s", _REMEDY.format(variable))))})
