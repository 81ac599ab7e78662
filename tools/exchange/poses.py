"""Angles, planes and eyes, as the formats share them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.errors import DispdError
from ...render.geometry import Array, unit
from .draft import Keys

_NEAREST = 0.2  # of the display's size; an origin nearer than this to a screen is no seat


class Frustum(NamedTuple):
    """In degrees; left and down are usually negative."""

    left: float
    right: float
    down: float
    up: float

    def tangents(self) -> Array:
        """Rows: left and down, then right and up."""
        if max(map(abs, self)) >= 90 or min(self.right - self.left, self.up - self.down) < 0.01:
            cause = "its field of view runs from {:g}° to {:g}° across and from {:g}° to {:g}° up".format(*self)
            raise DispdError(cause, "Each must rise, and stay within 90° of the axis. Check the signs.")
        return np.tan(np.radians([[self.left, self.down], [self.right, self.up]]))

    def corners(self) -> Array:
        """Lower left, lower right and upper left, on the plane z = −1."""
        (left, down), (right, up) = self.tangents()
        return np.array([[left, down, -1], [right, down, -1], [left, up, -1]])


def turn_of(yaw: float, pitch: float, roll: float) -> Array:
    """From a camera that looks along −z to the room: right, then up, then clockwise."""
    (a, c, e), (b, d, f) = np.cos(np.radians([yaw, pitch, roll])), np.sin(np.radians([yaw, pitch, roll]))
    turn: Array = (
        np.array([[a, 0, -b], [0, 1, 0], [b, 0, a]])
        @ np.array([[1, 0, 0], [0, c, -d], [0, d, c]])
        @ np.array([[e, f, 0], [-f, e, 0], [0, 0, 1]])
    )
    return turn


def angles_of(turn: Array) -> Array:
    """Yaw, pitch and roll."""
    x, y, z = -turn[:, 2]
    yaw, pitch = np.degrees([np.arctan2(x, -z), np.arctan2(y, np.hypot(x, z))])
    rest = turn_of(yaw, pitch, 0).T @ turn
    return np.array([yaw, pitch, np.degrees(np.arctan2(rest[0, 1], rest[0, 0]))])


def turn_of_quaternion(quaternion: Array) -> Array:
    """x, y, z, w."""
    if not quaternion.any():
        raise DispdError("its quaternion is zero", "For no rotation, w is 1.")
    x, y, z, w = unit(quaternion)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    turn: Array = np.eye(3) + 2 * w * cross + 2 * cross @ cross
    return turn


def corner_keys(corners: Array) -> Keys:
    return dict(zip(("lower_left", "lower_right", "upper_left"), corners, strict=True))


def seat_for(patches: Sequence[Array]) -> Array:
    """For a file that names no viewer: its origin if that will do. A patch is (n, 3, 3), of corners as above."""
    corners = np.concatenate(patches)
    centres = (corners[:, 1] + corners[:, 2]) / 2
    normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    size = float(np.linalg.norm(np.ptp(corners.reshape(-1, 3), axis=0)))
    middle, facing = centres.mean(0), normals.mean(0)
    seats = [np.zeros(3), middle + size * facing, middle + size * facing / 2, middle]
    shares = [(((seat - centres) * normals).sum(1) > _NEAREST * size).mean() for seat in seats]
    if max(shares) < 0.5:  # an object, or a ring of screens that face outward
        return np.array(middle + size * (unit(facing) if np.linalg.norm(facing) > 0.1 else np.array([0, 0, 1])))
    seat: Array = seats[next(index for index, share in enumerate(shares) if share >= 0.9 * max(shares))]
    return seat


def spelt(point: Array) -> str:
    return ",".join(f"{round(value, 3) + 0:g}" for value in point.tolist())
