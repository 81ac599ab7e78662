"""Chooses the fastest of several ways to draw the same picture, by timing each on the first frames."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ...common.opengl import GL

_ROUNDS = 4  # the first is not counted: drivers finish compiling in it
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
        return (
            next(iter(self._times)) if self.is_over else min(self._times, key=lambda method: len(self._times[method]))
        )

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
        least = {method: min(times[1:]) for method, times in self._times.items()}
        best = next(method for method in least if least[method] <= _AS_GOOD * min(least.values()))
        kept = [best] if done >= _ROUNDS else [method for method in least if least[method] <= _HOPELESS * least[best]]
        self._times = {method: self._times[method] for method in kept}
