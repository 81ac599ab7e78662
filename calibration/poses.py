"""Rigid motions as 4×4 matrices. A camera's pose takes its frame (x right, y down, z forward) into the room."""

import numpy as np
from numpy.typing import ArrayLike

from ..drivers.cameras.opencv import cv2
from ..render.geometry import Array, unit


def pose_of(rotation: ArrayLike, position: ArrayLike = (0, 0, 0)) -> Array:
    """`rotation` is a matrix, or an axis as long as the angle in radians."""
    turn, pose = np.asarray(rotation, float), np.eye(4)
    pose[:3, :3] = turn if turn.size == 9 else cv2.Rodrigues(turn.reshape(3, 1).copy())[0]
    pose[:3, 3] = np.ravel(position)
    return pose


def looking_at(position: ArrayLike, target: ArrayLike, up: ArrayLike = (0, 1, 0)) -> Array:
    forward = unit(np.asarray(target, float) - np.asarray(position, float))
    right = np.cross(forward, np.asarray(up, float))
    right = unit(right if np.linalg.norm(right) > 1e-6 else np.cross(forward, np.roll(forward, 1) + 0.1))
    return pose_of(np.c_[right, np.cross(forward, right), forward], position)


def inverse(pose: Array) -> Array:
    return pose_of(pose[:3, :3].T, -pose[:3, :3].T @ pose[:3, 3])


def moved(pose: Array, points: Array) -> Array:
    result: Array = points @ pose[:3, :3].T + pose[:3, 3]
    return result


def degrees_of(pose: Array) -> float:
    """How far it turns."""
    turn = pose[:3, :3]
    return float(np.degrees(np.arctan2(np.linalg.norm(turn - turn.T) / 2**0.5, np.trace(turn) - 1)))


def best_motion(points: Array, targets: Array) -> Array:
    """The motion that brings (n, 3) points nearest to their targets (Kabsch)."""
    middle, goal = points.mean(0), targets.mean(0)
    left, _, right = np.linalg.svd((targets - goal).T @ (points - middle))
    turn = left @ np.diag([1, 1, np.sign(np.linalg.det(left @ right))]) @ right
    return pose_of(turn, goal - turn @ middle)
