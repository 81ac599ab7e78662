"""Culls the object hierarchy against the frustum hierarchy: algorithm 9 of Harish, a level at a time."""

from dataclasses import dataclass

import numpy as np

from ...render.geometry import Array
from .frusta import Frusta
from .hierarchy import FAN_OUT, Hierarchy
from .ranges import Floats, Mask, Numbers

_NEAREST = 1e-9  # metres
_ROUNDING = 1e-6  # of the terms of a sum in single precision
_BLOCK = 4096  # boxes: BLAS would share more among threads, which costs more than it saves
_CHILDREN = np.arange(FAN_OUT)
_OPPOSITES = [2, 3, 0, 1]


@dataclass(frozen=True, eq=False)
class Outlook:
    """From an eye onto a plane. `axes` are its right, up and front, and `eye` is measured along them from its origin.

    The eye may be anywhere within `spread` of that place, along the plane. Boxes grow by `padding` along the axes,
    and their shadows on the plane by `margin`.
    """

    axes: Array
    origin: Array
    eye: Array
    spread: Array
    padding: Array
    margin: float


class Shadows:
    """Casts boxes from the eye onto the plane. `placement`, (3, 4), takes them into the room.

    Those of a hierarchy come as it keeps them, and are grown by what rounding may take away.
    """

    def __init__(self, outlook: Outlook, placement: Array, objects: Hierarchy | None = None) -> None:
        turn = outlook.axes @ placement[:, :3]
        shift = outlook.axes @ (placement[:, 3] - outlook.origin) - outlook.eye
        padding = outlook.padding
        if objects:
            shift = shift + turn @ objects.centre
            padding = padding + _ROUNDING * (abs(turn).sum(1) * objects.reach + abs(shift))
        # From a box to the least x, y and z that it reaches from the eye, and then the least −x, −y and −z.
        both = np.concatenate([turn, -turn])
        matrix = np.concatenate([np.maximum(both, 0), np.minimum(both, 0)], axis=1)
        offset = np.concatenate([shift - padding, -shift - padding])
        rows, signs = [0, 1, 3, 4, 5, 2], np.array([[1], [1], [1], [1], [1], [-1]])  # last: least and most depth
        kind = np.float32 if objects else np.float64
        self._matrix, self._offset = (signs * matrix[rows]).astype(kind), (signs * offset[rows, None]).astype(kind)
        self._distance = float(outlook.eye[2])
        self._foot = (np.concatenate([outlook.eye[:2], -outlook.eye[:2]])[:, None] - outlook.margin).astype(kind)
        self._spread = np.tile(outlook.spread, 2)[:, None].astype(kind) if outlook.spread.any() else None

    def of(self, boxes: Floats) -> Floats:
        """(4, n): the left, bottom, −right and −top of each shadow. NaN for a box behind the eye, or for no box."""
        reach = np.empty((6, len(boxes)), self._matrix.dtype)
        for start in range(0, len(boxes), _BLOCK):
            np.matmul(self._matrix, boxes[start : start + _BLOCK].T, out=reach[:, start : start + _BLOCK])
        reach += self._offset
        sides, depths = reach[:4], reach[4:]
        scales = self._distance / np.maximum(depths, _NEAREST)
        scales[1, depths[1] <= 0] = np.nan
        near, far = sides * scales[0], sides * scales[1]
        if self._spread is not None:
            near -= self._spread * abs(1 - scales[0])
            far -= self._spread * abs(1 - scales[1])
        np.minimum(near, far, out=near)
        near += self._foot
        shadows: Floats = near
        return shadows


def cull(objects: Hierarchy, frusta: Frusta, shadows: Shadows, visible: Mask) -> None:
    """Marks in `visible`, (nodes, objects), what the tiles may show.

    The recursion's calls of one depth are taken together, as arrays of the object and the frustum of each call.
    """
    last = len(objects.levels) - 1
    level, rows, tiles = -1, np.zeros(1, np.intp), np.zeros(1, np.intp)
    for split in frusta.splits:
        if level < last:
            level += 1
            rows, tiles, sides = _unfolded(objects.levels[level], rows, tiles, shadows)
            is_inside: Mask | np.bool_ = _all(sides <= frusta.whole[:, None])
        # What cuts the plane between the halves goes on in both.
        low = np.flatnonzero((sides[split.axis] <= split.ends[0].take(tiles)) & is_inside)
        high = np.flatnonzero((sides[split.axis + 2] <= split.ends[1].take(tiles)) & is_inside)
        tiles = np.concatenate([split.halves[0].take(tiles.take(low)), split.halves[1].take(tiles.take(high))])
        calls = np.concatenate([low, high])
        rows, sides, is_inside = rows.take(calls), sides.take(calls, axis=1), np.True_
    if level < 0:
        level = 0
        rows, tiles, sides = _unfolded(objects.levels[0], rows, tiles, shadows)
    # Each call now has one tile. A group that reaches over its edge is unfolded, so that no node gets too much.
    while len(rows):
        ends = frusta.ends.take(tiles, axis=1)
        touches = _all(sides <= ends)
        is_done = touches if level == last else _all(-sides[_OPPOSITES] <= ends)
        done = np.flatnonzero(is_done)
        _mark(objects, FAN_OUT ** (last - level), rows.take(done), frusta.owners.take(tiles.take(done)), visible)
        if level == last:
            return
        level, calls = level + 1, np.flatnonzero(touches & ~is_done)
        rows, tiles, sides = _unfolded(objects.levels[level], rows.take(calls), tiles.take(calls), shadows)


def _unfolded(level: Floats, parents: Numbers, tiles: Numbers, shadows: Shadows) -> tuple[Numbers, Numbers, Floats]:
    boxes = level.reshape(-1, FAN_OUT * 6).take(parents, axis=0).reshape(-1, 6)
    return (FAN_OUT * parents[:, None] + _CHILDREN).ravel(), tiles.repeat(FAN_OUT), shadows.of(boxes)


def _all(tests: Mask) -> Mask:
    passed: Mask = tests[0] & tests[1] & tests[2] & tests[3]
    return passed


def _mark(objects: Hierarchy, span: int, rows: Numbers, owners: Numbers, visible: Mask) -> None:
    """Only the last group can be short, so its last object stands in for those that it lacks."""
    members = objects.objects.take(span * rows[:, None] + np.arange(span), mode="clip")
    visible.reshape(-1)[members + objects.count * owners[:, None]] = True
