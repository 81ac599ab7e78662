"""Joins the skins and morph targets of meshes into those of a scene."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from .mesh import Array, Mesh, Targets
from .model import Morphs, Skin

Placed = Sequence[tuple[Mesh, slice]]  # each mesh with its vertices in the scene


def joined_skin(placed: Placed, parts: Array) -> Skin | None:
    """Vertices without a skin follow their own part alone."""
    width = max((mesh.influences.joints.shape[1] for mesh, _ in placed if mesh.influences), default=0)
    if not width:
        return None
    joints, weights = parts[:, None].repeat(width, axis=1), np.zeros((len(parts), width), np.float32)
    weights[:, 0] = 1
    for mesh, rows in placed:
        if own := mesh.influences:
            columns = slice(own.joints.shape[1])
            joints[rows, columns], weights[rows, columns] = mesh.part + own.joints, own.weights
    return Skin(joints, weights)


def joined_morphs(placed: Placed, vertices: int, weights: Callable[[float], NDArray[np.float32]]) -> Morphs | None:
    """Instances of a mesh share its offsets."""
    starts: dict[Targets, int] = {}
    total = 0
    for targets in dict.fromkeys(mesh.targets for mesh, _ in placed if mesh.targets):
        starts[targets], total = total, total + targets.positions.size // 3
    if not starts:
        return None
    positions, normals = np.zeros((total, 3), np.float32), np.zeros((total, 3), np.float32)
    for targets, start in starts.items():
        run = slice(start, start + targets.positions.size // 3)
        positions[run] = targets.positions.reshape(-1, 3)
        if targets.normals is not None:
            normals[run] = targets.normals.reshape(-1, 3)
    table = np.zeros((vertices, 3), np.uint32)
    for mesh, rows in placed:
        if mesh.targets:
            size, count, _ = mesh.targets.positions.shape
            table[rows, 0] = np.tile(starts[mesh.targets] + count * np.arange(size), mesh.copies)
            table[rows, 1:] = count, mesh.first_weight
    return Morphs(table, positions, normals, weights)
