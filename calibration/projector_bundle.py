"""Bundle adjustment of cameras, projectors and the points that they share.

It eliminates the points from each step (Schur), which SciPy's sparse solver does not, and so takes few steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..drivers.cameras.opencv import cv2
from ..render.geometry import Array
from .intrinsics import Intrinsics
from .poses import inverse, moved, pose_of

_NOISE = 0.2  # pixels; larger errors count less, and what is expected of a lens is weighed against it


@dataclass(frozen=True, eq=False)
class Device:
    """A camera at one place, or a projector. A mirrored picture has a negative first focal length."""

    lens: Intrinsics
    pose: Array

    @property
    def position(self) -> Array:
        return self.pose[:3, 3]

    def project(self, points: Array) -> Array:
        return self.lens.project(moved(inverse(self.pose), points))

    def rays(self, pixels: Array) -> Array:
        """In the room, with a length of one along the axis. NaN stays NaN."""
        rays: Array = self.lens.rays(np.nan_to_num(pixels)) @ self.pose[:3, :3].T + 0 * pixels[..., :1]
        return rays


@dataclass(frozen=True, eq=False)
class Belief:
    """A lens that `devices` share, and the standard deviations of its fx, fy, cx, cy, k1, k2, p1, p2 and k3."""

    lens: Intrinsics
    doubts: Array
    devices: Sequence[int]


def camera_belief(lens: Intrinsics, devices: Sequence[int]) -> Belief:
    """As good as a calibration from a board."""
    return Belief(lens, np.r_[np.full(4, 0.002 * lens.focal[0]), 0.005, 0.005, 3e-4, 3e-4, 1e-6], devices)


def triangulate(devices: Sequence[Device], seen: Array) -> Array:
    """The point nearest to its rays, from (devices, n, 2) pixels that are NaN where unseen. NaN with under two."""
    normal, right = np.zeros((seen.shape[1], 3, 3)), np.zeros((seen.shape[1], 3))
    for device, pixels in zip(devices, seen, strict=True):
        if (has := np.isfinite(pixels[:, 0])).any():
            rays = device.rays(pixels[has])
            across = np.eye(3) - rays[:, :, None] * rays[:, None] / (rays**2).sum(1)[:, None, None]
            normal[has] += across
            right[has] += across @ device.position
    points, is_fixed = np.full(right.shape, np.nan), np.linalg.det(normal) > 1e-6
    points[is_fixed] = np.linalg.solve(normal[is_fixed], right[is_fixed, :, None])[..., 0]
    return points


def adjust(
    devices: Sequence[Device],
    beliefs: Sequence[Belief],
    points: Array,
    seen: Array,
    steps: int = 30,
    points_are_known: bool = False,
) -> tuple[list[Device], Array, float]:
    """The devices and points that explain `seen` best, and the cost that is left."""
    first_lens = 6 * len(devices)
    owners = {device: number for number, each in enumerate(beliefs) for device in each.devices}
    slots = [np.r_[6 * k : 6 * k + 6, first_lens + 9 * owners[k] + np.arange(9)] for k in range(len(devices))]
    values = np.zeros(first_lens + 9 * len(beliefs))
    for device, slot in zip(devices, slots, strict=True):
        view = inverse(device.pose)
        values[slot] = np.r_[cv2.Rodrigues(view[:3, :3].copy())[0].ravel(), view[:3, 3], _numbers(device.lens)]
    expected = np.concatenate([np.zeros(first_lens), *(_numbers(each.lens) for each in beliefs)])
    firmness = np.concatenate([np.zeros(first_lens), *((_NOISE / each.doubts) ** 2 for each in beliefs)])

    def linearised(values: Array, points: Array) -> tuple[float, Array, Array, Array, Array, Array]:
        cost = float(firmness @ (values - expected) ** 2)
        among, pull = np.diag(firmness), firmness * (expected - values)
        own, own_pull = np.zeros((len(points), 3, 3)), np.zeros((len(points), 3))
        between = np.zeros((len(points), 3, len(values)))
        for slot, pixels in zip(slots, seen, strict=True):
            if not len(rows := np.flatnonzero(np.isfinite(pixels[:, 0]))):
                continue
            turn, place, (fx, fy, cx, cy), distortion = np.split(values[slot], [3, 6, 10])
            matrix = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
            found, slopes = cv2.projectPoints(points[rows], turn, place, matrix, distortion)
            misses = pixels[rows] - found.reshape(-1, 2)
            growth = 1 + (misses**2).sum(1) / (2 * _NOISE) ** 2
            cost += (2 * _NOISE) ** 2 * float(np.log(growth).sum())  # Cauchy's loss
            misses, slopes = misses / growth[:, None] ** 0.5, slopes.reshape(-1, 2, 15) / growth[:, None, None] ** 0.5
            flat, of_point = slopes.reshape(-1, 15), (slopes[:, :, 3:6] @ cv2.Rodrigues(turn)[0]).mT
            among[np.ix_(slot, slot)] += flat.T @ flat
            pull[slot] += flat.T @ misses.ravel()
            own[rows] += of_point @ of_point.mT
            own_pull[rows] += (of_point @ misses[..., None])[..., 0]
            between[np.ix_(rows, np.arange(3), slot)] += of_point @ slopes
        return cost, among, pull, own, own_pull, between

    damping, state = 1e-5, linearised(values, points)
    for _ in range(steps):
        cost, among, pull, own, own_pull, between = state
        freedom = np.linalg.inv(own * (1 + damping * np.eye(3)) + 1e-9 * np.eye(3)) * (not points_are_known)
        eased, flat = (freedom @ between).reshape(-1, len(values)), between.reshape(-1, len(values))
        reduced = among + np.diag(damping * among.diagonal() + 1e-9) - flat.T @ eased
        step = np.linalg.solve(reduced, pull - eased.T @ own_pull.ravel())
        moves = (freedom @ (own_pull - between @ step)[..., None])[..., 0]
        if (tried := linearised(values + step, points + moves))[0] < cost:
            values, points, state, damping = values + step, points + moves, tried, max(damping / 10, 1e-11)
            if tried[0] > (1 - 1e-4) * cost and damping < 1e-8:
                break
        else:
            damping *= 30
    return [_device(values[slot], each) for slot, each in zip(slots, devices, strict=True)], points, state[0]


def _numbers(lens: Intrinsics) -> Array:
    return np.array([*lens.focal, *lens.principal, *lens.distortion])


def _device(values: Array, before: Device) -> Device:
    fx, fy, cx, cy, k1, k2, p1, p2, k3 = values[6:].tolist()
    lens = Intrinsics(before.lens.size, (fx, fy), (cx, cy), (k1, k2, p1, p2, k3))
    return Device(lens, inverse(pose_of(values[:3], values[3:6])))
