"""Joins meshes into the one set of arrays that the pipeline draws."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from .base import no_surfaces
from .bounds import Samples, measure, sampled
from .deformation import joined_morphs, joined_skin
from .limits import check_triangles, check_vertices
from .mesh import Array, Mesh, Shape, unit
from .model import Batch, Bounds, Material, Rig, Scene
from .rig import KeyedRig, StillRig

_Kind = tuple[Material, bool, Shape]
_FAR = 100  # radii from the origin, at which float32 has lost 7 of its 24 bits


def still_scene(meshes: Sequence[Mesh], warnings: Iterable[str] = (), poses: Array | None = None) -> Scene:
    """`poses` is (parts, 4, 4); without it there is one part, at the origin."""
    poses = np.eye(4)[None] if poses is None else poses
    _check_size(meshes)
    bounds = measure(meshes, Samples(poses[None], np.zeros((1, 0))))
    mirrored = _mirrored(poses[None])
    centre = np.add(bounds.low, bounds.high) / 2
    if np.abs(centre).max() > _FAR * bounds.radius:
        # The origin is one that float32 holds exactly, so the matrices lose nothing either.
        origin = centre.astype(np.float32)
        meshes = [_baked(mesh, mesh.part + copy, poses, origin) for mesh in meshes for copy in range(mesh.copies)]
        poses = np.tile(np.eye(4), (len(poses), 1, 1))
        poses[:, :3, 3] = origin
    return flatten(meshes, StillRig(poses.astype(np.float32)), bounds, warnings, mirrored)


def keyed_scene(meshes: Sequence[Mesh], warnings: Iterable[str], rig: KeyedRig) -> Scene:
    _check_size(meshes)
    samples = sampled(rig)
    scene = flatten(meshes, rig, measure(meshes, samples), warnings, _mirrored(samples.poses))
    placed = list(_placed(meshes))
    skin, morphs = joined_skin(placed, scene.parts), joined_morphs(placed, len(scene.parts), rig.weights)
    return replace(scene, skin=skin, morphs=morphs, duration=rig.timeline.duration or None)


def flatten(
    meshes: Sequence[Mesh], rig: Rig, bounds: Bounds, warnings: Iterable[str] = (), mirrored: Array | None = None
) -> Scene:
    """Meshes of equal material share a batch. Triangles on `mirrored` parts are reversed, to keep their fronts."""
    count = sum(len(mesh.positions) * mesh.copies for mesh in meshes)
    positions, normals, uvs, colors = (np.zeros((count, width), np.float32) for width in (3, 3, 2, 4))
    parts = np.empty(count, np.uint32)
    triangles = np.empty((sum(len(mesh.triangles) * mesh.copies for mesh in meshes), 3), np.uint32)
    batches: dict[_Kind, Batch] = {}
    triangle = 0
    for mesh, rows in _placed(meshes):
        size, copies = len(mesh.positions), np.arange(mesh.copies, dtype=np.uint32)
        sources = mesh.positions, mesh.normals, mesh.uvs, mesh.colors
        for table, values in zip((positions, normals, uvs, colors), sources, strict=True):
            if values is not None:
                table[rows].reshape(mesh.copies, size, -1)[:] = values
        own_parts = parts[rows].reshape(mesh.copies, size)
        own_parts[:] = mesh.part + (mesh.influences.joints[:, 0] if mesh.influences else copies[:, None])
        run = triangles[triangle : triangle + mesh.copies * len(mesh.triangles)].reshape(mesh.copies, -1, 3)
        run[:] = mesh.triangles
        if mirrored is not None and mesh.shape == "surface" and (turned := mirrored[own_parts[:, 0]]).any():
            run[turned] = run[turned, :, ::-1]
        run += (rows.start + size * copies)[:, None, None]
        triangle, first = triangle + run.size // 3, triangle
        first = batches[kind].first if (kind := _kind(mesh)) in batches else first
        batches[kind] = Batch(first, triangle - first, *kind)
    uvs[~np.isfinite(uvs)] = 0
    notes = tuple(dict.fromkeys(warnings))
    return Scene(positions, normals, uvs, colors, parts, triangles, tuple(batches.values()), rig, bounds, notes)


def _kind(mesh: Mesh) -> _Kind:
    return mesh.material, mesh.normals is None, mesh.shape


def _placed(meshes: Sequence[Mesh]) -> Iterator[tuple[Mesh, slice]]:
    """The meshes in the order of their batches, each with the scene's vertices that its copies take."""
    groups: dict[_Kind, list[Mesh]] = {}
    for mesh in sorted(meshes, key=lambda mesh: mesh.material.alpha == "blend"):
        groups.setdefault(_kind(mesh), []).append(mesh)
    start = 0
    for mesh in chain.from_iterable(groups.values()):
        rows = slice(start, start + mesh.copies * len(mesh.positions))
        yield mesh, rows
        start = rows.stop


def _check_size(meshes: Sequence[Mesh]) -> None:
    if not meshes:
        raise no_surfaces()
    check_triangles(sum(len(mesh.triangles) * mesh.copies for mesh in meshes))
    check_vertices(sum(len(mesh.positions) * mesh.copies for mesh in meshes))


def _mirrored(poses: Array) -> Array:
    """The parts whose matrices mostly turn triangles clockwise."""
    return np.asarray(np.sign(np.linalg.det(poses[..., :3, :3])).sum(axis=0) < 0)


def _baked(mesh: Mesh, part: int, poses: Array, origin: Array) -> Mesh:
    turn, normals = poses[part, :3, :3], mesh.normals
    if normals is not None and mesh.shape == "points":
        normals = normals * np.linalg.norm(turn, axis=1).max()
    elif normals is not None:
        normals = unit(normals @ (turn.T if mesh.shape == "lines" else np.linalg.pinv(turn)))
    positions = mesh.positions @ turn.T + (poses[part, :3, 3] - origin)
    return replace(mesh, positions=positions, normals=normals, part=part, copies=1)
