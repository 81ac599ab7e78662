"""The part of a panel that a scene can light, so that the rest need not be composed."""

import math
from collections.abc import Sequence

import numpy as np

from ..geometry import Array
from ..screens.base import Region, Surface
from ..screens.facets import NEAR


def lit_areas(surfaces: Sequence[Surface], seen: Array, slack: Array | float = 0.0) -> list[Region | None]:
    """The pixels of each panel that a box covers, or None if that may be all of them.

    `seen` is (panels, 3, 8): clip x, y and w of its corners. Other eyes see x and y up to `slack` from there.
    """
    w = np.maximum(seen[:, 2:], NEAR)
    lows, highs = ((seen[:, :2] - slack) / w).min(2).tolist(), ((seen[:, :2] + slack) / w).max(2).tolist()
    areas: list[Region | None] = []
    for surface, low, high, nearest in zip(surfaces, lows, highs, w.min((1, 2)).tolist(), strict=True):
        if not nearest > NEAR:
            areas.append(None)
            continue
        (left, width), (top, height) = map(_span, low, high, surface.region[2:], surface.drawn_size)
        areas.append(Region(left, top, width, height))
    return areas


def _span(low: float, high: float, pixels: int, drawn: int) -> tuple[int, int]:
    margin = 2 * pixels / drawn if drawn < pixels else 2
    low, high = (low + 1) / 2 * pixels - margin, (high + 1) / 2 * pixels + margin
    if high <= 0 or low >= pixels:
        return 0, 0
    start = math.floor(low) if low > 0 else 0
    return start, (math.ceil(high) if high < pixels else pixels) - start
