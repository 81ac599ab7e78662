"""glTF's tree of nodes and its animations, as a rig with one part for each node that has a mesh."""

from dataclasses import dataclass

import numpy as np

from . import gltf_schema as schema
from .base import malformed
from .gltf_file import GltfFile
from .gltf_schema import lookup
from .mesh import Array, unit
from .rig import Channel, KeyedRig, Mounts, Path, compose

_PATHS: dict[str, Path] = {"translation": "translation", "rotation": "rotation", "scale": "scale"}

Samplers = dict[tuple[int, Path], schema.AnimationSampler]


@dataclass(frozen=True, eq=False)
class Layout:
    """`motion` is a rig, or the (parts, 4, 4) matrices of a scene in which nothing moves."""

    parts: list[schema.Node]
    motion: KeyedRig | Array


def lay_out(file: GltfFile) -> Layout:
    nodes = file.document.nodes
    parents = _shown_nodes(file.document)
    samplers = _chosen_samplers(file, parents)
    animated = {node for node, _ in samplers}
    joints = {node: joint for joint, node in enumerate(node for node in parents if node in animated)}
    local = _local_matrices(nodes)
    # For each node, the nearest joint at or above it, and the fixed matrix from there.
    frames: dict[int, tuple[int, Array]] = {-1: (-1, np.eye(4))}
    for node, parent in parents.items():
        joint, offset = frames[parent]
        frames[node] = (joints[node], np.eye(4)) if node in joints else (joint, offset @ local[node])

    def mounts(indices: list[int]) -> Mounts:
        offsets = np.array([frames[index][1] for index in indices]).reshape(-1, 4, 4)
        return Mounts(np.array([frames[index][0] for index in indices], np.intp), offsets)

    holders = [node for node in parents if nodes[node].mesh is not None]
    parts = [nodes[node] for node in holders]
    if not joints:
        return Layout(parts, mounts(holders).offsets)
    rest = {path: np.array([getattr(nodes[node], path) for node in joints]) for path in _PATHS.values()}
    channels = [_channel(file, sampler, joints[node], path) for (node, path), sampler in samplers.items()]
    return Layout(parts, KeyedRig(mounts([parents[node] for node in joints]), rest, channels, mounts(holders)))


def _shown_nodes(document: schema.Document) -> dict[int, int]:
    """The parent of each node of the scene that has a mesh at or below it, parents first. A root's is -1."""
    if document.scenes:
        roots = lookup(document.scenes, document.scene, "scenes").nodes
    else:
        children = {child for node in document.nodes for child in node.children}
        roots = [index for index in range(len(document.nodes)) if index not in children]
    parents: dict[int, int] = {}
    waiting = [(root, -1) for root in reversed(roots)]
    while waiting:
        index, parent = waiting.pop()
        if index in parents:
            raise malformed(f"nodes[{index}] has two parents, or is its own ancestor")
        parents[index] = parent
        waiting += [(child, index) for child in reversed(lookup(document.nodes, index, "nodes").children)]
    shown: set[int] = set()
    for index in reversed(parents):
        if index in shown or document.nodes[index].mesh is not None:
            shown.update((index, parents[index]))
    return {index: parent for index, parent in parents.items() if index in shown}


def _local_matrices(nodes: list[schema.Node]) -> Array:
    matrices = compose(
        np.array([node.translation for node in nodes]).reshape(-1, 3),
        np.array([node.rotation for node in nodes]).reshape(-1, 4),
        np.array([node.scale for node in nodes]).reshape(-1, 3),
    )
    for matrix, node in zip(matrices, nodes, strict=True):
        if node.matrix:
            matrix[:3] = np.reshape(node.matrix, (4, 4)).T[:3]
    return matrices


def _chosen_samplers(file: GltfFile, shown: dict[int, int]) -> Samplers:
    """Animations play together, except one that moves what an earlier one moves: that is an alternative to it."""
    chosen: Samplers = {}
    for index, animation in enumerate(file.document.animations):
        samplers = {
            (target.node, _PATHS[target.path]): lookup(
                animation.samplers, channel.sampler, f"animations[{index}].samplers"
            )
            for channel in animation.channels
            if (target := channel.target).node is not None and target.node in shown and target.path in _PATHS
        }
        if chosen.keys().isdisjoint(samplers):
            chosen |= samplers
        else:
            file.warnings.append(f"the animation {animation.name or index} is not played: an earlier one has its nodes")
    return chosen


def _channel(file: GltfFile, sampler: schema.AnimationSampler, joint: int, path: Path) -> Channel:
    times = file.floats(sampler.input, "SCALAR")[:, 0].astype(np.float64)
    values = file.floats(sampler.output, "VEC4" if path == "rotation" else "VEC3").astype(np.float64)
    if not len(times) or (np.diff(times) < 0).any():
        raise malformed(f"accessors[{sampler.input}] should hold rising times of key frames")
    per_key = 3 if sampler.interpolation == "CUBICSPLINE" else 1
    if len(values) != per_key * len(times):
        raise malformed(f"accessors[{sampler.output}] has {len(values)} values for {len(times)} key frames")
    if path == "rotation" and per_key == 1:
        values = unit(values)
    return Channel(joint, path, sampler.interpolation, times, values.reshape(len(times), per_key, -1))
