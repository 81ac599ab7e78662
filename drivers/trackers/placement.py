"""Takes a tracker's pose of its target to the eyes' pose in the room."""

from dataclasses import dataclass
from typing import Literal

from .pose import Pose, Quaternion, Vector, add, cross, dot, multiply, rotate, scaled

Axis = Literal["x", "y", "z", "-x", "-y", "-z"]
Axes = tuple[Axis, Axis, Axis]  # the axes that become x, y and z

SAME_AXES: Axes = ("x", "y", "z")


def _pick(axes: Axes, vector: Vector) -> Vector:
    x, y, z = (vector["xyz".index(axis[-1])] * (-1 if axis[0] == "-" else 1) for axis in axes)
    return x, y, z


def remap(axes: Axes, pose: Pose) -> Pose:
    """Renames the axes of both the tracker and its target. A mirror also reverses the sense of each rotation."""
    handedness = dot(cross(_pick(axes, (1, 0, 0)), _pick(axes, (0, 1, 0))), _pick(axes, (0, 0, 1)))
    turn = scaled(_pick(axes, pose.orientation[:3]), handedness)
    return Pose(_pick(axes, pose.position), (*turn, pose.orientation[3]))


@dataclass(frozen=True)
class Placement:
    axes: Axes
    scale: float
    rotation: Quaternion
    position: Vector
    eye_offset: Vector

    def eyes(self, target: Pose) -> Pose:
        position, orientation = remap(self.axes, target)
        orientation = multiply(self.rotation, orientation)
        position = add(self.position, rotate(self.rotation, scaled(position, self.scale)))
        return Pose(add(position, rotate(orientation, self.eye_offset)), orientation)
