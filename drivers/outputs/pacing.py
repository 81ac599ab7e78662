"""When each output wants its next frame. Time is passed in, so this knows neither GL nor threads."""

import math
from collections import deque
from collections.abc import Mapping

_HELD = 0.97  # a swap that ends this far into the period has done the waiting already
_SAME_RATE = 0.98  # 59.94 and 60 Hz are one class
_ON_BEAT = 0.05  # how near to a whole number of periods apart two swaps end under vsync
_VOTES = 30


class Pace:
    """One output's beat: the clock's, unless its swaps block for longer."""

    def __init__(self, refresh: float, now: float) -> None:
        self.refresh = refresh
        self.period = 1 / refresh
        self.due = now
        self.busy = False
        self.swapping_since = math.inf
        self._patience = max(3 * self.period, 0.1)
        self._start = self._last_swap = -math.inf
        self._last_swap_stuck = False
        self._held_by_vsync: deque[bool] = deque(maxlen=_VOTES)

    @property
    def source(self) -> str:
        return "vsync" if sum(self._held_by_vsync) > _VOTES * 2 / 3 else "clock"

    @property
    def stuck_at(self) -> float:
        """When the others stop waiting for it. A sleeping monitor swaps once a second, so one bad swap is enough."""
        return -math.inf if self._last_swap_stuck else self.swapping_since + self._patience

    def start_frame(self, now: float) -> None:
        # Counting from the due time keeps late wake-ups from adding up; frames that were missed are not made up.
        self._start = self.due if now - self.due < self.period else now
        self.due = self._start + self.period

    def start_swap(self, now: float) -> None:
        self.swapping_since = now

    def end_swap(self, now: float) -> None:
        held = now - self._start >= _HELD * self.period
        if held:
            self.due = now
        blocked = now - self.swapping_since
        # Slow drawing ends late too, but not on the display's beat and not inside the swap.
        self._held_by_vsync.append(held and blocked > _ON_BEAT * self.period and self._on_beat(now))
        self._last_swap_stuck = blocked > self._patience
        self._last_swap = now
        self.swapping_since = math.inf

    def _on_beat(self, now: float) -> bool:
        periods = (now - self._last_swap) / self.period
        return math.isfinite(periods) and abs(periods - round(periods)) < _ON_BEAT


def next_round(paces: Mapping[str, Pace], now: float) -> float:
    """When the fastest class of outputs will be ready, leaving out stuck ones. Ask again when a swap starts or ends."""
    moving = [pace for pace in paces.values() if now < pace.stuck_at]
    if not moving:
        return min((pace.due for pace in paces.values() if not pace.busy), default=math.inf)
    fastest = max(pace.refresh for pace in moving)
    return max(pace.stuck_at if pace.busy else pace.due for pace in moving if pace.refresh >= _SAME_RATE * fastest)


def start_round(paces: Mapping[str, Pace], now: float) -> list[str]:
    """Starts a frame on every output that is ready, and names them; none before `next_round`."""
    if now < next_round(paces, now):
        return []
    names = [name for name, pace in paces.items() if not pace.busy and pace.due <= now]
    for name in names:
        paces[name].start_frame(now)
    return names
