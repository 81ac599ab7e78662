"""Joins meshes into the one set of arrays that the pipeline draws."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from .base import no_surfaces
from .bounds import measure, sampled_poses
from .limits import check_triangles, check_vertices
from .mesh import Array, Mesh, unit
from .model import Batch, Bounds, Material, Rig, Scene
from .rig import KeyedRig, StillRig

_FAR = 100  # radii from the origin, at which float32 has lost 7 of its 24 bits


def still_scene(meshes: Sequence[Mesh], warnings: Iterable[str] = (), poses: Array | None = None) -> Scene:
    """`poses` is (parts, 4, 4); without it there is one part, at the origin."""
    poses = np.eye(4)[None] if poses is None else poses
    _check_size(meshes)
    bounds = measure(meshes, poses[None])
    meshes = _front_outward(meshes, poses[None])
    centre = np.add(bounds.low, bounds.high) / 2
    if np.abs(centre).max() > _FAR * bounds.radius:
        # The origin is one that float32 holds exactly, so the matrices lose nothing either.
        origin = centre.astype(np.float32)
        meshes = [_baked(mesh, poses[mesh.part], origin) for mesh in meshes]
        poses = np.tile(np.eye(4), (len(poses), 1, 1))
        poses[:, :3, 3] = origin
    return flatten(meshes, StillRig(poses.astype(np.float32)), bounds, warnings)


def keyed_scene(meshes: Sequence[Mesh], warnings: Iterable[str], rig: KeyedRig) -> Scene:
    _check_size(meshes)
    poses = sampled_poses(rig)
    return flatten(_front_outward(meshes, poses), rig, measure(meshes, poses), warnings)


def flatten(meshes: Sequence[Mesh], rig: Rig, bounds: Bounds, warnings: Iterable[str] = ()) -> Scene:
    """Meshes of equal material share a batch."""
    groups: dict[tuple[Material, bool], list[Mesh]] = {}
    for mesh in sorted(meshes, key=lambda mesh: mesh.material.alpha == "blend"):
        groups.setdefault((mesh.material, mesh.normals is None), []).append(mesh)
    count = sum(len(mesh.positions) for mesh in meshes)
    positions, normals, uvs, colors = (np.zeros((count, width), np.float32) for width in (3, 3, 2, 4))
    parts = np.empty(count, np.uint32)
    triangles = np.empty((sum(len(mesh.triangles) for mesh in meshes), 3), np.uint32)
    batches = []
    vertex = triangle = 0
    for (material, flat), group in groups.items():
        batches.append(Batch(triangle, sum(len(mesh.triangles) for mesh in group), material, flat))
        for mesh in group:
            rows = slice(vertex, vertex + len(mesh.positions))
            positions[rows], colors[rows], parts[rows] = mesh.positions, mesh.colors, mesh.part
            if mesh.normals is not None:
                normals[rows] = mesh.normals
            if mesh.uvs is not None:
                uvs[rows] = mesh.uvs
            run = triangles[triangle : triangle + len(mesh.triangles)]
            run[:] = mesh.triangles
            run += vertex
            vertex, triangle = rows.stop, triangle + len(run)
    uvs[~np.isfinite(uvs)] = 0
    notes = tuple(dict.fromkeys(warnings))
    return Scene(positions, normals, uvs, colors, parts, triangles, tuple(batches), rig, bounds, notes)


def _check_size(meshes: Sequence[Mesh]) -> None:
    if not meshes:
        raise no_surfaces()
    check_triangles(sum(len(mesh.triangles) for mesh in meshes))
    check_vertices(sum(len(mesh.positions) for mesh in meshes))


def _front_outward(meshes: Sequence[Mesh], poses: Array) -> list[Mesh]:
    """A mirroring matrix turns triangles clockwise, so those that it mostly carries are reversed beforehand."""
    mirrored = np.sign(np.linalg.det(poses[..., :3, :3])).sum(axis=0) < 0
    return [replace(mesh, triangles=mesh.triangles[:, ::-1]) if mirrored[mesh.part] else mesh for mesh in meshes]


def _baked(mesh: Mesh, pose: Array, origin: Array) -> Mesh:
    normals = None if mesh.normals is None else unit(mesh.normals @ np.linalg.pinv(pose[:3, :3]))
    return replace(mesh, positions=mesh.positions @ pose[:3, :3].T + (pose[:3, 3] - origin), normals=normals)
