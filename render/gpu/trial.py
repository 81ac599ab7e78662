"""Chooses the fastest of several ways to draw the same picture, by timing each on the first frames."""

import statistics
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from operator import truediv

from ...common.opengl import GL

_ROUNDS = 6  # the first is not counted: drivers finish compiling in it
_AS_GOOD, _HOPELESS = 1.05, 2.0  # times the best


class Trial:
    """The methods take turns until one is left. Only those frames wait for the GPU. A tie goes to the first."""

    def __init__(self, methods: Sequence[str]) -> None:
        self._times: dict[str, list[float]] = {method: [] for method in methods}

    @property
    def methods(self) -> list[str]:
        """Those that are still in the running."""
        return list(self._times)

    @property
    def is_over(self) -> bool:
        return len(self._times) == 1

    @property
    def method(self) -> str:
        """The one for the next frame."""
        return min(self._times, key=lambda method: len(self._times[method]))

    @contextmanager
    def turn(self) -> Iterator[str]:
        method = self.method
        if self.is_over:
            yield method
            return
        GL.glFinish()
        start = time.perf_counter()
        yield method
        GL.glFinish()
        self.record(time.perf_counter() - start)

    def settle_on(self, method: str) -> None:
        self._times = {method: []}

    def record(self, seconds: float) -> None:
        self._times[self.method].append(seconds)
        rounds = {len(times) for times in self._times.values()}
        if len(rounds) > 1 or (done := rounds.pop()) < 2:
            return
        # Each time is taken as a share of its round's, since the machine's pace and the scene change between rounds.
        totals = [max(sum(each), 1e-12) for each in zip(*self._times.values(), strict=True)]
        costs = {
            method: statistics.median(map(truediv, times[1:], totals[1:])) for method, times in self._times.items()
        }
        limit = min(costs.values()) * (_AS_GOOD if done >= _ROUNDS else _HOPELESS)
        kept = [method for method, cost in costs.items() if cost <= limit]
        self._times = {method: self._times[method] for method in (kept[:1] if done >= _ROUNDS else kept)}
