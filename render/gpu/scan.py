"""An exclusive prefix sum on the GPU, in place."""

from functools import lru_cache
from itertools import pairwise

from .objects import Store
from .shaders import Shaders, bind_buffers, finish_writes

_FAN = 64


class PrefixSum:
    def __init__(self, store: Store, shaders: Shaders, length: int) -> None:
        self._length = length
        self._buffers = [store.buffer(4 * each) for each in _levels(length)]
        self.values = self._buffers[0]
        self._add_up = shaders.get("scan.comp", FAN=_FAN)
        self._spread = shaders.get("scan.comp", FAN=_FAN, SPREAD=True)

    def run(self, length: int | None = None) -> None:
        """Of the first `length` values, or all."""
        for spreads, level, count, runs in _passes(length or self._length):
            bind_buffers(*self._buffers[level : level + 2])
            (self._spread if spreads else self._add_up).run(runs, values_length=count)
            finish_writes()


@lru_cache(maxsize=256)
def _passes(length: int) -> list[tuple[bool, int, int, int]]:
    """Up the levels and down again: whether it spreads, its level, that level's length, and the next one's."""
    steps = [(level, *lengths) for level, lengths in enumerate(pairwise(_levels(length)))]
    return [(False, *step) for step in steps[:-1]] + [(True, *step) for step in reversed(steps)]


def _levels(length: int) -> list[int]:
    lengths = [length]
    while lengths[-1] > 1 or len(lengths) == 1:
        lengths.append(-(-lengths[-1] // _FAN))
    return lengths
