"""The time of the content that is showing. The service keeps it, so that it outlives the renderer."""

import math
import time

import msgspec
from msgspec.structs import replace


class Clock(msgspec.Struct, frozen=True):
    """It read `seconds` at the monotonic time `since`, which is None until the content is first on the screens."""

    seconds: float = 0.0
    since: float | None = None
    paused: bool = False
    last: float | None = None  # the picture holds from here on, so that a loop does not begin again just before a cut

    @property
    def runs(self) -> bool:
        return self.since is not None and not self.paused

    def elapsed(self) -> float:
        return self.seconds if self.since is None or self.paused else self.seconds + time.monotonic() - self.since

    def shown(self) -> float:
        """The time that a frame drawn now is for."""
        return min(self.elapsed(), math.inf if self.last is None else self.last)

    def started(self, now: float) -> "Clock":
        return replace(self, since=now) if self.since is None else self

    def changed(self, seconds: float | None = None, paused: bool | None = None) -> "Clock":
        return replace(
            self,
            seconds=self.elapsed() if seconds is None else seconds,
            since=None if self.since is None else time.monotonic(),
            paused=self.paused if paused is None else paused,
        )
