"""The part of a panel that a scene can light, so that the rest need not be composed."""

import math

from ..geometry import Array
from ..screens.base import Region, Surface
from ..screens.facets import NEAR


def lit_area(surface: Surface, corners: Array | None, eye: Array, reach: Array | None = None) -> Region | None:
    """The pixels that a box covers for any eye within ±`reach`, along the panel, or None if that may be all of them."""
    if corners is None:
        return None
    projection = surface.facets.projection(0, eye)
    across = down = panel_w = 0.0
    if reach is not None:
        across, down, _ = projection.dot(reach).tolist()
        panel_w = float(projection[2].dot(surface.facets.corners[0, 0] - eye))
    columns: list[float] = []
    rows: list[float] = []
    for x, y, w in (corners - eye).dot(projection.T).tolist():
        if not w > NEAR:
            return None
        parallax = w / panel_w - 1 if panel_w else 0.0
        columns += (x - parallax * across) / w, (x + parallax * across) / w
        rows += (y - parallax * down) / w, (y + parallax * down) / w
    (left, right), (top, bottom) = map(_span, (columns, rows), surface.region.size, surface.drawn_size)
    return Region(left, top, right - left, bottom - top)


def _span(places: list[float], pixels: int, drawn: int) -> tuple[int, int]:
    margin = 2 * max(1, pixels / drawn)
    low, high = (min(places) + 1) / 2 * pixels - margin, (max(places) + 1) / 2 * pixels + margin
    return math.floor(min(max(low, 0), pixels)), math.ceil(min(max(high, 0), pixels))
