"""In the renderer: the medians and 99th percentiles of the latest frames."""

import math
from collections import deque
from collections.abc import Iterable

from ..client.replies import Spread, Timing

_FRAMES = 1000
_SECONDS = 300


class FrameTimes:
    """Times go in as seconds."""

    def __init__(self) -> None:
        self.frame: deque[float] = deque(maxlen=_FRAMES)
        self.gpu: deque[float] = deque(maxlen=_FRAMES)
        self.pose_age: deque[float] = deque(maxlen=_FRAMES)
        self._missed: deque[float] = deque(maxlen=_SECONDS)

    def count_missed(self, refreshes: int, seconds: float, refresh: float) -> None:
        """A stall is known only once it is over, so what is too much for these seconds was missed in earlier ones."""
        whole, rest = divmod(refreshes / seconds, refresh)
        self._missed.extend([*[refresh] * min(int(whole), _SECONDS), rest])

    def summary(self) -> Timing:
        return Timing(
            frame_ms=spread(self.frame, 1000),
            gpu_ms=spread(self.gpu, 1000),
            pose_age_ms=spread(self.pose_age, 1000),
            missed_per_second=spread(self._missed),
        )


def spread(values: Iterable[float], scale: float = 1.0) -> Spread | None:
    """By nearest rank, so each figure is one that occurred."""
    if not (ranked := sorted(values)):
        return None
    median, p99 = (round(ranked[math.ceil(len(ranked) * share / 100) - 1] * scale, 3) for share in (50, 99))
    return Spread(median=median, p99=p99)
