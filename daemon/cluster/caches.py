"""The head's record of what each node's cache holds. The head decides what goes, so no node ever has to ask."""

from collections.abc import Sequence

import numpy as np

from .ranges import Mask, Numbers


class Caches:
    """Least recently used items go first. One that is needed now never goes, even if the cache then runs over."""

    def __init__(self, sizes: Numbers, limits: Sequence[int]) -> None:
        self.sizes, self._limits = sizes, limits
        self.held = np.zeros((len(limits), len(sizes)), bool)
        self.bytes = [0] * len(limits)
        self._needed = np.zeros_like(self.held)
        self._used = np.zeros(self.held.shape, np.uint32)  # the turn in which each stopped being needed
        self._turn = 0

    def need(self, node: int, needed: Mask) -> tuple[Numbers, Numbers]:
        """Gives the items that the node must be sent, and those that it must drop."""
        self._turn += 1
        held, used = self.held[node], self._used[node]
        used[self._needed[node] & ~needed] = self._turn
        self._needed[node] = needed
        missing = np.flatnonzero(needed & ~held)
        held[missing] = True
        self.bytes[node] += int(self.sizes[missing].sum())
        dropped = missing[:0]
        if (excess := self.bytes[node] - self._limits[node]) > 0:
            spare = np.flatnonzero(held & ~needed)
            spare = spare[np.argsort(used[spare], kind="stable")]
            dropped = spare[: np.searchsorted(self.sizes[spare].cumsum(), excess) + 1]
            self._drop(node, dropped)
        return missing, dropped

    def forget(self, node: int, items: Numbers) -> Numbers:
        """These have changed. Gives those of them that the node must drop."""
        dropped: Numbers = items[self.held[node, items]]
        self._drop(node, dropped)
        return dropped

    def _drop(self, node: int, items: Numbers) -> None:
        self.held[node, items] = False
        self.bytes[node] -= int(self.sizes[items].sum())
