"""Positions and rotations as plain tuples, since the service does without NumPy."""

import math
from collections.abc import Sequence
from typing import NamedTuple

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # x, y, z, w

ORIGIN: Vector = (0.0, 0.0, 0.0)
UNTURNED: Quaternion = (0.0, 0.0, 0.0, 1.0)


class Pose(NamedTuple):
    """In metres. An unturned head faces along −z, with +y up."""

    position: Vector
    orientation: Quaternion = UNTURNED


class Motion(NamedTuple):
    """A pose at a `time` of the monotonic clock, whose `velocity` may be followed for `horizon` seconds."""

    pose: Pose
    velocity: Vector = ORIGIN
    time: float = 0.0
    horizon: float = 0.0

    def at(self, time: float) -> Pose:
        ahead = min(max(time - self.time, 0.0), self.horizon)
        return Pose(add(self.pose.position, scaled(self.velocity, ahead)), self.pose.orientation)


def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def scaled(vector: Sequence[float], factor: float) -> Vector:
    return vector[0] * factor, vector[1] * factor, vector[2] * factor


def dot(a: Sequence[float], b: Sequence[float]) -> float:
    return sum(one * other for one, other in zip(a, b, strict=True))


def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def direction(vector: Vector) -> Vector:
    return scaled(vector, 1 / math.hypot(*vector))


def normalised(parts: Sequence[float]) -> Quaternion:
    x, y, z, w = parts
    length = math.hypot(x, y, z, w)
    return x / length, y / length, z / length, w / length


def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    """The rotation b, then a."""
    vector = add(add(scaled(b, a[3]), scaled(a, b[3])), cross(a[:3], b[:3]))
    return *vector, a[3] * b[3] - dot(a[:3], b[:3])


def inverse(rotation: Quaternion) -> Quaternion:
    return *scaled(rotation, -1), rotation[3]


def rotate(rotation: Quaternion, vector: Vector) -> Vector:
    twice = scaled(cross(rotation[:3], vector), 2)
    return add(add(vector, scaled(twice, rotation[3])), cross(rotation[:3], twice))


def from_angles(axes: str, *degrees: float) -> Quaternion:
    """("zyx", a, b, c) is Rz(a)·Ry(b)·Rx(c)."""
    rotation = UNTURNED
    for axis, angle in zip(axes, degrees, strict=True):
        half = math.radians(angle) / 2
        rotation = multiply(rotation, (*scaled([axis == each for each in "xyz"], math.sin(half)), math.cos(half)))
    return rotation


def from_columns(x: Vector, y: Vector, z: Vector) -> Quaternion:
    """From a rotation matrix. Each candidate is a multiple of the answer; the longest has the least rounding."""
    candidates = (
        (1 + x[0] - y[1] - z[2], x[1] + y[0], x[2] + z[0], y[2] - z[1]),
        (x[1] + y[0], 1 - x[0] + y[1] - z[2], y[2] + z[1], z[0] - x[2]),
        (x[2] + z[0], y[2] + z[1], 1 - x[0] - y[1] + z[2], x[1] - y[0]),
        (y[2] - z[1], z[0] - x[2], x[1] - y[0], 1 + x[0] + y[1] + z[2]),
    )
    return normalised(max(candidates, key=lambda parts: math.hypot(*parts)))


def nearest_sign(rotation: Quaternion, to: Sequence[float]) -> Quaternion:
    """q and −q are one rotation, and only the nearer of them can be averaged with another."""
    return rotation if dot(rotation, to) >= 0 else (*scaled(rotation, -1), -rotation[3])


def between(start: Pose, end: Pose, share: float) -> Pose:
    position = add(start.position, scaled(subtract(end.position, start.position), share))
    pairs = zip(start.orientation, nearest_sign(end.orientation, start.orientation), strict=True)
    return Pose(position, normalised([first + (last - first) * share for first, last in pairs]))
