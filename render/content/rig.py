"""Rigs: parts that stand still, and parts that follow key frames."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .mesh import Array
from .timeline import Timeline


@dataclass(frozen=True, eq=False)
class StillRig:
    poses: NDArray[np.float32]

    @property
    def animated(self) -> bool:
        return False

    def matrices(self, seconds: float) -> NDArray[np.float32]:
        return self.poses


@dataclass(frozen=True, eq=False)
class Mounts:
    """Frames that are fixed to joints, or to the scene where the joint is -1."""

    joints: NDArray[np.intp]
    offsets: Array  # (n, 4, 4)


class KeyedRig:
    """A tree of joints, parents first, that loops over its key frames.

    Only what is animated is a joint, and the fixed nodes between are folded into the mounts, so a frame costs a few
    array operations for each level of joints, however many nodes there are.
    """

    def __init__(self, joints: Mounts, timeline: Timeline, parts: Mounts) -> None:
        self._joints = joints
        self._parts = parts
        self.timeline = timeline
        depths = np.zeros(len(joints.joints), np.intp)
        for joint, parent in enumerate(joints.joints):
            depths[joint] = depths[parent] + 1 if parent >= 0 else 0
        self._levels = [np.flatnonzero(depths == depth) for depth in range(1, depths.max(initial=0) + 1)]

    @property
    def animated(self) -> bool:
        return self.timeline.duration > 0

    def matrices(self, seconds: float) -> NDArray[np.float32]:
        return self.poses(self.timeline.looped(seconds)).astype(np.float32)

    def weights(self, seconds: float) -> NDArray[np.float32]:
        return self.timeline.values("weights", self.timeline.looped(seconds)).astype(np.float32)

    def poses(self, time: float) -> Array:
        """The parts' matrices at a time within the loop, whose end is included."""
        values = self.timeline.values
        world = np.empty((len(self._joints.joints) + 1, 4, 4))
        world[-1] = np.eye(4)
        local = compose(values("translation", time), values("rotation", time), values("scale", time))
        world[:-1] = self._joints.offsets @ local
        for level in self._levels:
            world[level] = world[self._joints.joints[level]] @ world[level]
        poses: Array = world[self._parts.joints] @ self._parts.offsets
        return poses


def compose(translations: Array, rotations: Array, scales: Array) -> Array:
    """(n, 4, 4) that scale, then turn, then move. The quaternions may have any length."""
    x, y, z, w = rotations.T
    twice = 2 / np.maximum(np.einsum("ij,ij->i", rotations, rotations), 1e-30)
    turns = twice * np.array(
        [
            [-y * y - z * z, x * y - z * w, x * z + y * w],
            [x * y + z * w, -x * x - z * z, y * z - x * w],
            [x * z - y * w, y * z + x * w, -x * x - y * y],
        ]
    )
    matrices = np.zeros((len(rotations), 4, 4))
    matrices[:, :3, :3] = (turns.transpose(2, 0, 1) + np.eye(3)) * scales[:, None, :]
    matrices[:, :3, 3] = translations
    matrices[:, 3, 3] = 1
    return matrices
