"""Follows the frames that an output really shows: how many refreshes it misses, and how long a cycle it can hold."""

from collections import deque

from .intensity import SLOWEST_CYCLE

_LONGEST_CYCLE = 4
_LEEWAY = 1.04  # a stray miss or two in a second does not shorten the cycle
_DRIFT = 1.002  # the beat runs slow and early frames pull it back, so it follows a display whose clock is off
_SECONDS_TO_DROP, _SECONDS_TO_RISE = 2, 5


class Cadence:
    """Time is passed in."""

    def __init__(self, refresh: float) -> None:
        self.refresh = refresh
        self.missed = 0
        self.longest_cycle = _LONGEST_CYCLE
        self._beat: float | None = None  # the refresh that the last frame was for
        self._second_began, self._frames = 0.0, 0
        self._held: deque[int] = deque(maxlen=_SECONDS_TO_RISE)  # the cycle that each of the last seconds could hold

    def shown(self, now: float) -> int:
        """Gives the refreshes that were missed since the last frame."""
        if self._beat is None:
            self._beat = self._second_began = now
            return 0
        # A frame may be late by most of a period, and still be in time.
        missed = max(0, int((now - self._beat) * self.refresh - 0.75))
        self._beat = min(self._beat + (1 + missed) * _DRIFT / self.refresh, now)
        self.missed += missed
        self._frames += 1
        if (elapsed := now - self._second_began) >= 1:
            self._judge(min(self._frames / elapsed, self.refresh))
            self._second_began, self._frames = now, 0
        return missed

    def interrupt(self) -> None:
        """No frames are due for a while, so none are missed."""
        self._beat, self._frames = None, 0

    def _judge(self, rate: float) -> None:
        self._held.append(max(1, min(int(rate * _LEEWAY / SLOWEST_CYCLE), _LONGEST_CYCLE)))
        if len(self._held) >= _SECONDS_TO_DROP:
            self.longest_cycle = min(self.longest_cycle, max(list(self._held)[-_SECONDS_TO_DROP:]))
        if len(self._held) == _SECONDS_TO_RISE:
            self.longest_cycle = max(self.longest_cycle, min(self._held))
