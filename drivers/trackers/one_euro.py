"""The One Euro filter of Casiez, Roussel and Vogel: smooth at rest, and quick in motion."""

import math
from collections.abc import Sequence


def low_pass(old: Sequence[float], new: Sequence[float], cutoff: float, seconds: float) -> list[float]:
    share = seconds / (seconds + 1 / (math.tau * cutoff))
    return [before + share * (after - before) for before, after in zip(old, new, strict=True)]


class OneEuro:
    """Filters a vector with one cutoff for all its parts, so that a straight path stays straight."""

    def __init__(self, min_cutoff: float, beta: float, derivative_cutoff: float) -> None:
        self._min_cutoff = min_cutoff
        self._beta = beta
        self._derivative_cutoff = derivative_cutoff
        self._value: list[float] = []
        self._slope: list[float] = []
        self._time = 0.0

    def filter(self, value: Sequence[float], time: float) -> list[float]:
        if not self._value:
            self._value, self._slope, self._time = list(value), [0.0] * len(value), time
        elif (seconds := time - self._time) > 0:
            slope = [(new - old) / seconds for new, old in zip(value, self._value, strict=True)]
            self._slope = low_pass(self._slope, slope, self._derivative_cutoff, seconds)
            cutoff = self._min_cutoff + self._beta * math.hypot(*self._slope)
            self._value, self._time = low_pass(self._value, value, cutoff, seconds), time
        return self._value
