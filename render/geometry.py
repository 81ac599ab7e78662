"""Vectors in the room: right-handed, metres, +y up."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def unit(vectors: Array) -> Array:
    """Vectors of length one; a zero vector stays zero."""
    lengths: Array = np.sqrt((vectors * vectors).sum(-1, keepdims=True))
    return vectors / np.maximum(lengths, 1e-300)


def dot(left: Array, right: Array) -> Array:
    products: Array = (left * right).sum(-1)
    return products


def area_vectors(polygons: Array) -> Array:
    """For triangles or quads, (n, 4, 3): the normal of the front, as long as the polygon's area."""
    return np.cross(polygons[:, 2] - polygons[:, 0], polygons[:, 3] - polygons[:, 1]) / 2


def facing_axes(normal: Array) -> Array:
    """Rows: right, up and `normal`, for a plane that stands as upright as it can."""
    # In plain floats: frames need this, and np.cross takes twenty times as long.
    x, y, z = normal.tolist()
    a, b, c = (z, 0.0, -x) if abs(y) < 0.999 else (abs(y), -math.copysign(1, y) * x, 0.0)
    length = math.hypot(a, b, c) or 1.0
    a, b, c = a / length, b / length, c / length
    return np.array([[a, b, c], [y * c - z * b, z * a - x * c, x * b - y * a], [x, y, z]])


def turned(angles: tuple[float, float, float]) -> Array:
    """A profile's `rotation`: degrees about y, then the turned x, then the turned z."""
    yaw, pitch, roll = map(about_vertical, angles)
    return yaw @ np.roll(pitch, -1, (0, 1)) @ np.roll(roll, 1, (0, 1))


def about_vertical(degrees: float) -> Array:
    """A turn that is counter-clockwise from above."""
    cos, sin = math.cos(angle := math.radians(degrees % 360)), math.sin(angle)
    return np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]])
