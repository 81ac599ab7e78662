"""The box and ball around a scene."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, product

import numpy as np

from .base import malformed
from .mesh import Array, Influences, Mesh, Targets
from .model import Bounds
from .rig import KeyedRig

_LARGEST = 1e30  # leaves float32 some room
_POSES = 256
_MOST_POSES = 1024
_MOST_MATRICES = 1 << 20
_MOST_POSED_VERTICES = 4_000_000  # past this, a moving mesh counts as its box
_MOST_BLENDED_JOINTS = 256
_CHUNK_VERTICES = 1 << 20
_SKINNED_VERTICES = 2048
_CUBE = np.indices((2, 2, 2)).reshape(3, 8) == 1
_MARGIN = 0.01  # of the radius, for what happens between the sampled poses


@dataclass(frozen=True, eq=False)
class Samples:
    poses: Array  # (samples, parts, 4, 4)
    weights: Array  # (samples, morph weights)


def sampled(rig: KeyedRig) -> Samples:
    """At the key frames and evenly between them, as far as there is room."""
    timeline = rig.timeline
    keys = timeline.key_times()
    wanted = (len(keys) - 1) * max(_POSES // len(keys), 1) + 1
    room = min(_MOST_POSES, max(_MOST_MATRICES // (len(rig.poses(0.0)) + len(rig.weights(0.0)) // 16), 8))
    times = np.interp(np.linspace(0, len(keys) - 1, min(wanted, room)), np.arange(len(keys)), keys).tolist()
    return Samples(np.stack([rig.poses(t) for t in times]), np.stack([timeline.values("weights", t) for t in times]))


def measure(meshes: Sequence[Mesh], samples: Samples) -> Bounds:
    """Around every mesh in each of the samples."""
    low, high = np.full(3, np.inf), np.full(3, -np.inf)
    for points in _posed(meshes, samples):
        low, high = np.minimum(low, points.min(axis=(0, 2))), np.maximum(high, points.max(axis=(0, 2)))
    if not (np.abs([low, high]) < _LARGEST).all():
        raise malformed(f"it has coordinates beyond {_LARGEST:g}")
    centre = (low + high)[:, None] / 2
    radius = max(float(np.square(points - centre).sum(axis=1).max()) for points in _posed(meshes, samples)) ** 0.5
    if radius == 0:
        raise malformed("all of its vertices lie at one point")
    margin = _MARGIN * radius if len(samples.poses) > 1 else 0.0
    return Bounds(tuple((low - margin).tolist()), tuple((high + margin).tolist()), radius + margin)


def _posed(meshes: Sequence[Mesh], samples: Samples) -> Iterator[Array]:
    """Arrays of (n, 3, points), whose hull holds every vertex."""
    poses = samples.poses
    moves = (poses != poses[0]).any(axis=(0, 2, 3))
    moving = [bool(mesh.influences or mesh.targets or moves[mesh.part]) for mesh in meshes]
    load = len(poses) * sum(len(mesh.positions) * mesh.copies for mesh in compress(meshes, moving))
    boxed = load > _MOST_POSED_VERTICES
    for mesh, is_moving in zip(meshes, moving, strict=True):
        if mesh.influences:
            yield from _skinned(mesh, mesh.influences, samples, boxed)
            continue
        matrices = poses[: None if is_moving else 1, mesh.part : mesh.part + mesh.copies]
        if mesh.targets and not boxed:
            yield from map(_moved, matrices, _morphed(mesh, mesh.targets, samples))
            continue
        points = mesh.positions.T
        if boxed and is_moving:
            low, high = _reach(mesh, samples)
            points = _corners(low.min(axis=0), high.max(axis=0))
        matrices, step = matrices.reshape(-1, 4, 4), max(_CHUNK_VERTICES // points.shape[1], 1)
        for start in range(0, len(matrices), step):
            yield _moved(matrices[start : start + step], points)


def _moved(matrices: Array, points: Array) -> Array:
    moved: Array = matrices[:, :3, :3] @ points + matrices[:, :3, 3:]
    return moved


def _corners(low: Array, high: Array) -> Array:
    return np.where(_CUBE, high[:, None], low[:, None])


def _own_weights(mesh: Mesh, targets: Targets, samples: Samples) -> Array:
    return samples.weights[:, mesh.first_weight : mesh.first_weight + targets.positions.shape[1]].astype(np.float32)


def _morphed(mesh: Mesh, targets: Targets, samples: Samples) -> Array:
    """(samples, 3, v)."""
    offsets = np.tensordot(_own_weights(mesh, targets, samples), targets.positions, (1, 1))
    points: Array = (offsets + mesh.positions).transpose(0, 2, 1)
    return points


def _reach(mesh: Mesh, samples: Samples) -> tuple[Array, Array]:
    """A box for each vertex, that its morphs keep it in."""
    if mesh.targets is None:
        return mesh.positions, mesh.positions
    weights, offsets = _own_weights(mesh, mesh.targets, samples), mesh.targets.positions
    least, most = weights.min(axis=0), weights.max(axis=0)
    middle, spread = mesh.positions + (least + most) / 2 @ offsets, (most - least) / 2 @ np.abs(offsets)
    return middle - spread, middle + spread


def _skinned(mesh: Mesh, influences: Influences, samples: Samples, boxed: bool) -> Iterator[Array]:
    count = int(influences.joints.max()) + 1
    poses = samples.poses[:, mesh.part : mesh.part + count]
    low, high = _reach(mesh, samples)
    if boxed or count > _MOST_BLENDED_JOINTS or (low != high).any():
        # A blend of places lies among them, so it is enough to move each joint's vertices by that joint alone.
        lows, highs = np.full((3, count), np.inf), np.full((3, count), -np.inf)
        for joints, axis in product(influences.joints.T, range(3)):
            np.minimum.at(lows[axis], joints, low[:, axis].astype(np.float64))
            np.maximum.at(highs[axis], joints, high[:, axis].astype(np.float64))
        for joint in np.unique(influences.joints):
            yield _moved(poses[:, joint], _corners(lows[:, joint], highs[:, joint]))
        return
    rows = poses[:, :, :3].transpose(0, 2, 1, 3).reshape(-1, 4 * count)
    for start in range(0, len(low), _SKINNED_VERTICES):
        chunk = slice(start, start + _SKINNED_VERTICES)
        points = np.pad(low[chunk], ((0, 0), (0, 1)), constant_values=1)
        shares = np.zeros((len(points), count))
        np.add.at(shares, (np.arange(len(points))[:, None], influences.joints[chunk]), influences.weights[chunk])
        yield (rows @ (shares[:, :, None] * points[:, None]).reshape(len(points), -1).T).reshape(len(poses), 3, -1)
