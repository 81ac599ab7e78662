"""Rigs: parts that stand still, and parts that follow key frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .mesh import Array

Path = Literal["translation", "rotation", "scale"]
Interpolation = Literal["STEP", "LINEAR", "CUBICSPLINE"]


@dataclass(frozen=True, eq=False)
class StillRig:
    poses: NDArray[np.float32]

    @property
    def animated(self) -> bool:
        return False

    def matrices(self, seconds: float) -> NDArray[np.float32]:
        return self.poses


@dataclass(frozen=True, eq=False)
class Channel:
    """The key frames of one property of one joint. Rotations are quaternions, x y z w."""

    joint: int
    path: Path
    interpolation: Interpolation
    times: Array  # (k,), never falling
    values: Array  # (k, 1, n), or (k, 3, n) for a spline: in-tangent, value, out-tangent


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

    def __init__(self, joints: Mounts, rest: dict[Path, Array], channels: Sequence[Channel], parts: Mounts) -> None:
        self._joints = joints
        self._rest = rest
        self._parts = parts
        self.duration = max(float(channel.times[-1]) for channel in channels)
        kinds: dict[tuple[Path, Interpolation], list[Channel]] = {}
        for channel in channels:
            kinds.setdefault((channel.path, channel.interpolation), []).append(channel)
        self._tracks = [_Tracks(group) for group in kinds.values()]
        depths = np.zeros(len(joints.joints), np.intp)
        for joint, parent in enumerate(joints.joints):
            depths[joint] = depths[parent] + 1 if parent >= 0 else 0
        self._levels = [np.flatnonzero(depths == depth) for depth in range(1, depths.max() + 1)]

    @property
    def animated(self) -> bool:
        return self.duration > 0

    def key_times(self) -> Array:
        return np.unique(np.concatenate([tracks.times for tracks in self._tracks]))

    def matrices(self, seconds: float) -> NDArray[np.float32]:
        return self.poses(seconds % self.duration if self.animated else 0.0).astype(np.float32)

    def poses(self, time: float) -> Array:
        """The parts' matrices at a time within the loop, whose end is included."""
        state = {path: values.copy() for path, values in self._rest.items()}
        for tracks in self._tracks:
            state[tracks.path][tracks.joints] = tracks.at(time)
        world = np.empty((len(self._joints.joints) + 1, 4, 4))
        world[-1] = np.eye(4)
        world[:-1] = self._joints.offsets @ compose(state["translation"], state["rotation"], state["scale"])
        for level in self._levels:
            world[level] = world[self._joints.joints[level]] @ world[level]
        poses: Array = world[self._parts.joints] @ self._parts.offsets
        return poses


class _Tracks:
    """Channels of one path and interpolation, laid end to end so that they are all sampled at once."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.path = channels[0].path
        self.interpolation = channels[0].interpolation
        self.joints = np.array([channel.joint for channel in channels])
        self.times = np.concatenate([channel.times for channel in channels])
        self._values = np.concatenate([channel.values for channel in channels])
        counts = np.array([len(channel.times) for channel in channels])
        self._last = np.cumsum(counts) - 1
        self._first = self._last - counts + 1
        # Complex numbers sort by their real part first, which lets one search serve every channel.
        self._numbers = np.arange(len(channels))
        self._keys = np.repeat(self._numbers, counts) + 1j * self.times

    def at(self, time: float) -> Array:
        reached: Array = np.searchsorted(self._keys, self._numbers + 1j * time, side="right") - 1
        before: Array = np.maximum(reached, self._first)
        if self.interpolation == "STEP":
            return self._values[:, 0].take(before, axis=0)
        after = np.minimum(reached + 1, self._last)
        span = (self.times[after] - self.times[before])[:, None]
        share = np.divide(time - self.times[before, None], span, out=np.zeros_like(span), where=span > 0)
        start, end = self._values[before], self._values[after]
        if self.interpolation == "CUBICSPLINE":
            return _hermite(start[:, 1], start[:, 2] * span, end[:, 1], end[:, 0] * span, share)
        if self.path == "rotation":
            return _slerp(start[:, 0], end[:, 0], share)
        between: Array = start[:, 0] + (end[:, 0] - start[:, 0]) * share
        return between


def _hermite(start: Array, leaving: Array, end: Array, arriving: Array, share: Array) -> Array:
    rest = 1 - share
    curve: Array = rest**2 * ((1 + 2 * share) * start + share * leaving) + share**2 * (
        (1 + 2 * rest) * end - rest * arriving
    )
    return curve


def _slerp(start: Array, end: Array, share: Array) -> Array:
    """Along the shorter arc; the result is not of unit length."""
    cosine = np.sum(start * end, axis=1, keepdims=True)
    angle = np.maximum(np.arccos(np.minimum(np.abs(cosine), 1)), 1e-6)
    blend: Array = (np.sin((1 - share) * angle) * start + np.copysign(np.sin(share * angle), cosine) * end) / angle
    return blend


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
