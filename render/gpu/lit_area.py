"""The part of a panel that a scene can light, so that the rest need not be composed."""

import numpy as np

from ..geometry import Array
from ..screens.base import Region, Surface
from ..screens.facets import NEAR


def lit_area(surface: Surface, corners: Array | None, eyes: Array) -> Region | None:
    """The pixels that a box covers for any eye between these, or None if that may be all of them."""
    if corners is None:
        return None
    clip = np.array([(corners - eye) @ surface.facets.projection(0, eye).T for eye in eyes])
    if not (clip[:, :, 2] > NEAR).all():
        return None
    size = np.array(surface.region.size)
    pixels = (clip[:, :, :2] / clip[:, :, 2:] + 1) / 2 * size
    margin = 2 * size / np.minimum(surface.drawn_size, size)
    low = np.clip(np.floor(pixels.min((0, 1)) - margin), 0, size).astype(int)
    high = np.clip(np.ceil(pixels.max((0, 1)) + margin), 0, size).astype(int)
    return Region(*low.tolist(), *(high - low).tolist())
