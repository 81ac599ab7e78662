"""Shares the render thread between the running picture and a load."""

import time
from collections.abc import Iterator

_LEAST_SECONDS = 0.004  # that a load gets between two frames
_SHARE = 0.25  # of the time since its last turn, so that slow frames do not make a load endless


class Loading:
    def __init__(self, steps: Iterator[None]) -> None:
        self._steps = steps
        self._paused_at = time.monotonic()

    def take_turn(self) -> bool:
        """Takes the steps that fit before the next frame, and says whether that was all of them."""
        now = time.monotonic()
        deadline = now + max(_LEAST_SECONDS, _SHARE * (now - self._paused_at))
        for _ in self._steps:
            self._paused_at = time.monotonic()
            if self._paused_at >= deadline:
                return False
        return True
