"""Lays the few windows of an intermediate image side by side in one texture."""

import math
from collections.abc import Sequence

from .screens.facets import Size

_HEADROOM = 1.2  # so that a moving head seldom makes the texture grow


def arrange(sizes: Sequence[Size], width: int) -> tuple[list[tuple[int, int]], Size]:
    """The top left of each, in rows of at most that width unless one is wider; and the size that they fill."""
    corners, x, top, right, bottom = [(0, 0)] * len(sizes), 0, 0, 0, 0
    for number in sorted(range(len(sizes)), key=lambda number: -sizes[number][1]):
        across, down = sizes[number]
        if x and x + across > width:
            x, top = 0, bottom
        corners[number] = x, top
        x += across
        right, bottom = max(right, x), max(bottom, top + down)
    return corners, (right, bottom)


def fits(filled: Size, room: Size) -> bool:
    return filled[0] <= room[0] and filled[1] <= room[1]


def grown(room: Size, sizes: Sequence[Size], largest: int) -> Size | None:
    """The smallest room that holds the old one too, with some to spare. None if that is over `largest` a side."""
    rooms = []
    widths = sorted((width for width, _ in sizes), reverse=True)
    for width in (room[0], *(sum(widths[:count]) for count in range(1, len(widths) + 1))):
        _, filled = arrange(sizes, width)
        across, down = (
            old if new <= old else min(int(_HEADROOM * new), largest) for old, new in zip(room, filled, strict=True)
        )
        if fits(arrange(sizes, across)[1], (across, down)):
            rooms.append((across, down))
    return min(rooms, key=math.prod, default=None)
