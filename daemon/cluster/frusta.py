"""The frustum hierarchy: the tiles of one plane, halved again and again until each stands alone (Harish, 5.4.2.1).

All the frusta meet in the eye, so each is told by its rectangle in the plane. A rectangle is kept as its `ends`:
right, top, −left and −bottom. Then one comparison with a box's left, bottom, −right and −top tells an overlap.
"""

from dataclasses import dataclass

import numpy as np

from ...render.geometry import Array
from .ranges import Floats, Numbers

_GAP = 0.25  # of a tile: centres nearer to each other than this are in one row or column


@dataclass(frozen=True, eq=False)
class Split:
    """One level. Each frustum has a low and a high half, which bezels may part and overlaps may join."""

    axis: int
    ends: Floats  # (2, frusta): how far the low half goes up, and minus how far the high one goes down
    halves: Numbers  # (2, frusta): their numbers in the next level


class Frusta:
    """`owners` says which node draws each tile. The leaves of the hierarchy have both arrays in their own order."""

    def __init__(self, ends: Array, owners: Numbers) -> None:
        self.whole = ends.max(0).astype(np.float32)
        self.splits: list[Split] = []
        centres = (ends[:, :2] - ends[:, 2:]) / np.maximum(np.median(ends[:, :2] + ends[:, 2:], axis=0), 1e-9) / 2
        groups = [np.arange(len(ends))]
        while len(groups) < len(ends):
            axis = int(np.argmax(sum(np.ptp(centres[group], axis=0) for group in groups)))
            pairs = [_halved(group, centres[:, axis], _GAP) for group in groups]
            if not any(len(high) for _, high in pairs):  # tiles on top of each other
                pairs = [_halved(group, centres[:, axis], -1.0) for group in groups]
            split = Split(axis, np.full((2, len(pairs)), -np.inf, np.float32), np.zeros((2, len(pairs)), np.intp))
            groups = []
            for number, pair in enumerate(pairs):
                for side, half in enumerate(pair):
                    if len(half):
                        split.ends[side, number] = ends[half, axis + 2 * side].max()
                        split.halves[side, number] = len(groups)
                        groups.append(half)
            self.splits.append(split)
        leaves = np.concatenate(groups)
        self.ends = np.ascontiguousarray(ends[leaves].T, np.float32)
        self.owners = owners[leaves]


def _halved(group: Numbers, centres: Array, least_gap: float) -> tuple[Numbers, Numbers]:
    """At the gap nearest to the middle. With none, the high half is empty."""
    group = group[np.argsort(centres[group], kind="stable")]
    cuts = 1 + np.flatnonzero(np.diff(centres[group]) > least_gap)
    cut = cuts[np.argmin(abs(cuts - len(group) / 2))] if len(cuts) else len(group)
    return group[:cut], group[cut:]
