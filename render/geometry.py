"""Vectors in the room: right-handed, metres, +y up."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def unit(vectors: Array) -> Array:
    """Vectors of length one; a zero vector stays zero."""
    lengths: Array = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.maximum(lengths, 1e-300)


def dot(left: Array, right: Array) -> Array:
    products: Array = (left * right).sum(-1)
    return products


def area_vectors(polygons: Array) -> Array:
    """For triangles or quads, (n, 4, 3): the normal of the front, as long as the polygon's area."""
    return np.cross(polygons[:, 2] - polygons[:, 0], polygons[:, 3] - polygons[:, 1]) / 2


def facing_axes(normal: Array) -> Array:
    """Rows: right, up and `normal`, for a plane that stands as upright as it can."""
    up = np.array([0.0, 1.0, 0.0]) if abs(normal[1]) < 0.999 else np.array([0.0, 0.0, -np.sign(normal[1])])
    right = unit(np.cross(up, normal))
    return np.array([right, np.cross(normal, right), normal])


def turned(angles: tuple[float, float, float]) -> Array:
    """A profile's `rotation`: degrees about y, then the turned x, then the turned z."""
    yaw, pitch, roll = map(about_vertical, angles)
    return yaw @ np.roll(pitch, -1, (0, 1)) @ np.roll(roll, 1, (0, 1))


def about_vertical(degrees: float) -> Array:
    """A turn that is counter-clockwise from above."""
    angle = np.radians(degrees % 360)
    return np.array([[np.cos(angle), 0, np.sin(angle)], [0, 1, 0], [-np.sin(angle), 0, np.cos(angle)]])
