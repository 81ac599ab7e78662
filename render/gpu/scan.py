"""An exclusive prefix sum on the GPU, in place."""

from itertools import pairwise

from .objects import Store
from .shaders import Shaders, bind_buffers, finish_writes

_FAN = 64


class PrefixSum:
    def __init__(self, store: Store, shaders: Shaders, length: int) -> None:
        self._levels = [(store.buffer(4 * length), length)]
        while length > 1 or len(self._levels) == 1:
            length = -(-length // _FAN)
            self._levels.append((store.buffer(4 * length), length))
        self.values = self._levels[0][0]
        self._add_up = shaders.get("scan.comp", FAN=_FAN)
        self._spread = shaders.get("scan.comp", FAN=_FAN, SPREAD=True)

    def run(self) -> None:
        steps = list(pairwise(self._levels))
        for program, order in ((self._add_up, steps[:-1]), (self._spread, steps[::-1])):
            for (values, length), (sums, runs) in order:
                bind_buffers(values, sums)
                program.run(runs, values_length=length)
                finish_writes()
