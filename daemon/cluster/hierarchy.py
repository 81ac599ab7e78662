"""The object hierarchy: boxes around boxes, eight to a parent."""

import numpy as np

from ...render.geometry import Array
from .ranges import Floats, Numbers

FAN_OUT = 8
_LOOSE = 2.0  # times their first size, at which groups have drifted so far apart that the objects are grouped anew


class Hierarchy:
    """Boxes are rows of low x, y, z and high x, y, z.

    `levels` run from the root's children down to the objects. Row n has rows 8n to 8n + 7 of the next level as its
    children, and NaN fills the rows that stand for nothing. `objects` numbers the rows of the last.
    They are in single precision, which culls faster, and so are measured from `centre`; none goes beyond `reach`.
    """

    def __init__(self, boxes: Array) -> None:
        self.count = len(boxes)
        self._group(boxes)

    def refit(self, boxes: Array) -> None:
        """The same objects have moved."""
        self._fit(boxes)
        if self._looseness() > _LOOSE * self._first_looseness:
            self._group(boxes)

    def _group(self, boxes: Array) -> None:
        self.objects = _grouped(np.nan_to_num(boxes[:, :3] + boxes[:, 3:]))
        self._fit(boxes)
        self._first_looseness = self._looseness()

    def _fit(self, boxes: Array) -> None:
        self.centre: Array = np.nan_to_num(boxes[self.objects[self.count // 2], :3])
        self.levels = [_padded((boxes - np.tile(self.centre, 2)).astype(np.float32).take(self.objects, axis=0))]
        while len(below := self.levels[0]) > FAN_OUT:
            for _ in range(FAN_OUT.bit_length() - 1):  # in pairs, which NumPy does faster than along a short axis
                one, other = below[::2], below[1::2]
                below = np.concatenate([np.fmin(one[:, :3], other[:, :3]), np.fmax(one[:, 3:], other[:, 3:])], axis=1)
            self.levels.insert(0, _padded(below))
        self.reach = float(np.nan_to_num(abs(self.levels[0]), posinf=0).max())

    def _looseness(self) -> float:
        groups = self.levels[-2:][0]
        return float(np.nansum(groups[:, 3:] - groups[:, :3]))


def _padded(boxes: Floats) -> Floats:
    return np.concatenate([boxes, np.full((-len(boxes) % FAN_OUT, 6), np.nan, np.float32)])


def _grouped(centres: Array) -> Numbers:
    """An order in which each aligned run of 2ⁿ objects lies close together: every run is halved where it is longest."""
    count = len(centres)
    order, places = np.arange(count), np.arange(count)
    for shift in range((count - 1).bit_length(), FAN_OUT.bit_length() - 1, -1):
        points, starts, runs = centres[order], places[:: 1 << shift], places >> shift
        low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
        axes = (high - low).argmax(1)[runs]
        shares = (points[places, axes] - low[runs, axes]) / np.maximum((high - low)[runs, axes], 1e-300)
        order = order[np.argsort(runs + shares / 2)]
    return order
