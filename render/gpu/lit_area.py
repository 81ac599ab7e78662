"""The part of a panel that a scene can light, so that the rest need not be composed."""

import math

from ..geometry import Array
from ..screens.base import Region, Surface
from ..screens.facets import NEAR


def lit_area(surface: Surface, corners: Array | None, eyes: Array) -> Region | None:
    """The pixels that a box covers for any eye between these, or None if that may be all of them."""
    if corners is None:
        return None
    columns, rows = [], []
    for eye in eyes:
        for x, y, w in ((corners - eye) @ surface.facets.projection(0, eye).T).tolist():
            if not w > NEAR:
                return None
            columns.append(x / w)
            rows.append(y / w)
    (left, right), (top, bottom) = map(_span, (columns, rows), surface.region.size, surface.drawn_size)
    return Region(left, top, right - left, bottom - top)


def _span(places: list[float], pixels: int, drawn: int) -> tuple[int, int]:
    margin = 2 * max(1, pixels / drawn)
    low, high = (min(places) + 1) / 2 * pixels - margin, (max(places) + 1) / 2 * pixels + margin
    return math.floor(min(max(low, 0), pixels)), math.ceil(min(max(high, 0), pixels))
