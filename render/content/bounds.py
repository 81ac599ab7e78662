"""The box and ball around a scene."""

from collections.abc import Iterator, Sequence

import numpy as np

from .base import malformed
from .mesh import Array, Mesh
from .model import Bounds
from .rig import KeyedRig

_LARGEST = 1e30  # leaves float32 some room
_POSES = 256
_MOST_POSES = 1024
_MOST_MATRICES = 1 << 20
_MOST_POSED_VERTICES = 4_000_000  # past this, a moving mesh counts as its box
_MARGIN = 0.01  # of the radius, for what happens between the sampled poses


def sampled_poses(rig: KeyedRig) -> Array:
    """(samples, parts, 4, 4): at the key frames and evenly between them, as far as there is room."""
    keys = np.union1d(rig.key_times(), [0.0])
    wanted = (len(keys) - 1) * max(_POSES // len(keys), 1) + 1
    room = min(_MOST_POSES, max(_MOST_MATRICES // len(rig.poses(0.0)), 8))
    places = np.linspace(0, len(keys) - 1, min(wanted, room))
    return np.stack([rig.poses(float(time)) for time in np.interp(places, np.arange(len(keys)), keys)])


def measure(meshes: Sequence[Mesh], poses: Array) -> Bounds:
    """Around every mesh in each of the (samples, parts, 4, 4) poses."""
    low, high = np.full(3, np.inf), np.full(3, -np.inf)
    for points in _posed(meshes, poses):
        low, high = np.minimum(low, points.min(axis=(0, 2))), np.maximum(high, points.max(axis=(0, 2)))
    if not (np.abs([low, high]) < _LARGEST).all():
        raise malformed(f"it has coordinates beyond {_LARGEST:g}")
    centre = (low + high)[:, None] / 2
    radius = max(float(np.square(points - centre).sum(axis=1).max()) for points in _posed(meshes, poses)) ** 0.5
    if radius == 0:
        raise malformed("all of its vertices lie at one point")
    margin = _MARGIN * radius if len(poses) > 1 else 0.0
    return Bounds(tuple((low - margin).tolist()), tuple((high + margin).tolist()), radius + margin)


def _posed(meshes: Sequence[Mesh], poses: Array) -> Iterator[Array]:
    """(samples, 3, points) for each mesh."""
    moves = (poses != poses[0]).any(axis=(0, 2, 3))
    boxed = len(poses) * sum(len(mesh.positions) for mesh in meshes if moves[mesh.part]) > _MOST_POSED_VERTICES
    for mesh in meshes:
        matrices = poses[:, mesh.part] if moves[mesh.part] else poses[:1, mesh.part]
        points = mesh.positions.T
        if boxed and moves[mesh.part]:
            points = np.array(np.meshgrid(*zip(points.min(axis=1), points.max(axis=1), strict=True))).reshape(3, 8)
        yield matrices[:, :3, :3] @ points + matrices[:, :3, 3:]
