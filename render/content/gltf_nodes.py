"""glTF's tree of nodes as a rig, with a part for each instance of a mesh and for each joint of a skin."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from . import gltf_schema as schema
from .base import malformed
from .gltf_animations import chosen_acts, read_channel
from .gltf_file import GltfFile
from .gltf_schema import lookup
from .limits import MAX_DEPTH, MAX_JOINTS, MAX_MORPH_WEIGHTS, MAX_NODES, check_count
from .mesh import Array
from .rig import KeyedRig, Mounts, compose
from .timeline import Path, Timeline

_ITSELF = np.eye(4)[None]
_MOVES: tuple[Path, ...] = ("translation", "rotation", "scale")


@dataclass(frozen=True)
class Holder:
    """A node that shows a mesh, and its places in the rig."""

    mesh: int
    part: int
    copies: int
    skin: range | None
    first_weight: int


def lay_out(file: GltfFile, animation: str | None) -> tuple[list[Holder], KeyedRig]:
    document, nodes = file.document, file.document.nodes
    check_count(len(nodes), MAX_NODES, "nodes")
    parents = _descendants(nodes, _scene_roots(document))
    meshes = {node: mesh for node in parents if (mesh := nodes[node].mesh) is not None}
    skins = {n: lookup(document.skins, n, "skins") for node in meshes if (n := nodes[node].skin) is not None}
    check_count(sum(len(skin.joints) for skin in skins.values()), MAX_JOINTS, "joints")
    bones = [bone for skin in skins.values() for bone in skin.joints]
    parents = _with_ancestors(nodes, parents, [*meshes, *bones])
    _check_instances(document, meshes)
    weights, slots = _rest_weights(document, meshes)
    acts = chosen_acts(file, animation, parents, slots)
    moved = {node for act in acts for node, path in act if path != "weights"}
    joints = {node: joint for joint, node in enumerate(node for node in parents if node in moved)}
    frames = _frames(nodes, parents, joints)

    mounts: list[tuple[int, Array]] = []  # the node that carries each run of parts, and their matrices on it
    skin_parts: dict[int | None, range] = {}
    for index, skin in skins.items():
        skin_parts[index] = range(len(mounts), len(mounts) + len(skin.joints))
        mounts += zip(skin.joints, _inverse_binds(file, skin, index)[:, None], strict=True)
    holders, part = [], len(mounts)
    for node, mesh in meshes.items():
        mounts.append((node, instances := _instances(file, node)))
        first_weight = slots.get(node, range(0)).start
        holders.append(Holder(mesh, part, len(instances), skin_parts.get(nodes[node].skin), first_weight))
        part += len(instances)

    channels = [
        [
            read_channel(
                file, sampler, path, slots[node] if path == "weights" else range(joints[node], joints[node] + 1)
            )
            for (node, path), sampler in act.items()
        ]
        for act in acts
    ]
    rest: dict[Path, Array] = {
        path: np.array([getattr(nodes[node], path) for node in joints]).reshape(-1, 4 if path == "rotation" else 3)
        for path in _MOVES
    }
    tree = _mounted(frames, [(parents[node], _ITSELF) for node in joints])
    return holders, KeyedRig(tree, Timeline(rest | {"weights": weights}, channels), _mounted(frames, mounts))


def _scene_roots(document: schema.Document) -> list[int]:
    if document.scenes:
        return lookup(document.scenes, document.scene, "scenes").nodes
    roots = _all_roots(document.nodes)
    _require_reached(range(len(document.nodes)), _descendants(document.nodes, roots))
    return roots


def _all_roots(nodes: list[schema.Node]) -> list[int]:
    children = {child for node in nodes for child in node.children}
    return [index for index in range(len(nodes)) if index not in children]


def _require_reached(wanted: Iterable[int], parents: dict[int, int]) -> None:
    if (lost := next((node for node in wanted if node not in parents), None)) is not None:
        raise malformed(f"nodes[{lost}] does not exist, or is its own ancestor")


def _descendants(nodes: list[schema.Node], roots: list[int]) -> dict[int, int]:
    """The parent of each, parents first. A root's is -1."""
    parents: dict[int, int] = {}
    waiting = [(root, -1, 1) for root in reversed(roots)]
    while waiting:
        index, parent, depth = waiting.pop()
        if index in parents:
            raise malformed(f"nodes[{index}] has two parents, or is its own ancestor")
        check_count(depth, MAX_DEPTH, "or more levels of nodes", "Flatten its hierarchy.")
        parents[index] = parent
        waiting += [(child, index, depth + 1) for child in reversed(lookup(nodes, index, "nodes").children)]
    return parents


def _with_ancestors(nodes: list[schema.Node], parents: dict[int, int], wanted: list[int]) -> dict[int, int]:
    """The parents of these nodes and of those above them, and of no others."""
    if any(node not in parents for node in wanted):  # some exporters leave the skeleton out of the scene
        parents = parents | {
            node: parent for node, parent in _descendants(nodes, _all_roots(nodes)).items() if node not in parents
        }
        _require_reached(wanted, parents)
    needed = set(wanted)
    for index in reversed(parents):
        if index in needed:
            needed.add(parents[index])
    return {index: parent for index, parent in parents.items() if index in needed}


def _frames(nodes: list[schema.Node], parents: dict[int, int], joints: dict[int, int]) -> dict[int, tuple[int, Array]]:
    """For each node, the nearest joint at or above it, and the fixed matrix from there."""
    local = _local_matrices(nodes)
    frames = {-1: (-1, _ITSELF[0])}
    for node, parent in parents.items():
        joint, offset = frames[parent]
        frames[node] = (joints[node], _ITSELF[0]) if node in joints else (joint, offset @ local[node])
    return frames


def _mounted(frames: dict[int, tuple[int, Array]], runs: list[tuple[int, Array]]) -> Mounts:
    joints = np.array([frames[node][0] for node, _ in runs], np.intp).repeat([len(run) for _, run in runs])
    return Mounts(joints, np.concatenate([_ITSELF[:0], *(frames[node][1] @ run for node, run in runs)]))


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


def _inverse_binds(file: GltfFile, skin: schema.Skin, index: int) -> Array:
    count = len(skin.joints)
    matrices = _ITSELF.repeat(count, axis=0)
    if skin.inverse_bind_matrices is not None:
        stated = lookup(file.document.accessors, skin.inverse_bind_matrices, "accessors").count
        check_count(stated, MAX_JOINTS, "inverse bind matrices")
        if stated < count:
            raise malformed(f"skins[{index}] has {stated} inverse bind matrices for {count} joints")
        columns = file.floats(skin.inverse_bind_matrices, "MAT4")[:count].reshape(-1, 4, 4)
        matrices[:, :3] = columns.transpose(0, 2, 1)[:, :3]
    return matrices


def _instance_attributes(node: schema.Node) -> dict[str, int]:
    instancing = node.extensions and node.extensions.instancing
    return instancing.attributes if instancing else {}


def _check_instances(document: schema.Document, holders: Iterable[int]) -> None:
    accessors = (_instance_attributes(document.nodes[node]).values() for node in holders)
    counts = (max((lookup(document.accessors, i, "accessors").count for i in each), default=1) for each in accessors)
    check_count(sum(counts), MAX_NODES, "instances")


def _instances(file: GltfFile, node: int) -> Array:
    if not (attributes := _instance_attributes(file.document.nodes[node])):
        return _ITSELF
    counts = {file.document.accessors[index].count for index in attributes.values()}
    if len(counts) > 1 or 0 in counts:
        raise malformed(f"the instance attributes of nodes[{node}] are empty or differ in length")
    count = counts.pop()

    def column(name: str, *default: float) -> Array:
        if name not in attributes:
            return np.tile(default, (count, 1))
        return file.floats(attributes[name], f"VEC{len(default)}").astype(np.float64)

    return compose(column("TRANSLATION", 0, 0, 0), column("ROTATION", 0, 0, 0, 1), column("SCALE", 1, 1, 1))


def _rest_weights(document: schema.Document, meshes: dict[int, int]) -> tuple[Array, dict[int, range]]:
    """All morph weights, and which of them each node has."""
    counts = {
        index: max((len(each.targets) for each in lookup(document.meshes, index, "meshes").primitives), default=0)
        for index in set(meshes.values())
    }
    check_count(sum(counts[index] for index in meshes.values()), MAX_MORPH_WEIGHTS, "morph weights")
    weights: list[float] = []
    slots = {}
    for node, index in meshes.items():
        if count := counts[index]:
            slots[node] = range(len(weights), len(weights) + count)
            weights += [*(document.nodes[node].weights or document.meshes[index].weights), *[0.0] * count][:count]
    if np.abs(weights).max(initial=0) > 1e30:
        raise malformed("a morph weight is beyond 1e30")
    return np.array(weights), slots
