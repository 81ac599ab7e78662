"""An exclusive prefix sum on the GPU, in place."""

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
        steps = list(pairwise(zip(self._buffers, _levels(length or self._length), strict=False)))
        for program, order in ((self._add_up, steps[:-1]), (self._spread, steps[::-1])):
            for (values, count), (sums, runs) in order:
                bind_buffers(values, sums)
                program.run(runs, values_length=count)
                finish_writes()


def _levels(length: int) -> list[int]:
    lengths = [length]
    while lengths[-1] > 1 or len(lengths) == 1:
        lengths.append(-(-lengths[-1] // _FAN))
    return lengths
