"""The sRGB curve, for values from 0 to 1."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def to_linear(srgb: ArrayLike) -> NDArray[np.float64]:
    value = np.clip(np.asarray(srgb, np.float64), 0, 1)
    return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)


def to_srgb(linear: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * linear ** (1 / 2.4) - 0.055)


def linear_rgba(srgb: NDArray[Any]) -> NDArray[np.float32]:
    """(n, 4) from rows of sRGB with or without alpha."""
    colors = np.ones((len(srgb), 4), np.float32)
    colors[:, :3] = to_linear(srgb[:, :3])
    colors[:, 3 : srgb.shape[1]] = np.clip(srgb[:, 3:], 0, 1)
    return colors
