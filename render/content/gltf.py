"""glTF 2.0 and GLB."""

import mmap
from collections import Counter
from dataclasses import replace

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.text import decode_text
from .base import Format, malformed
from .clouds import share_shown
from .flatten import keyed_scene, still_scene
from .gltf_file import GltfFile
from .gltf_materials import Materials
from .gltf_nodes import Holder, lay_out
from .gltf_primitives import LINES, POINTS, TRIANGLES, read_primitive, stated_counts
from .limits import MAX_MORPH_OFFSETS, MAX_PIECES, MAX_POINTS, check_bytes, check_count, check_triangles, check_vertices
from .mesh import Mesh
from .model import Scene
from .options import ShowOptions

_TOP_KEYS = ('"asset"', '"accessors"', '"bufferViews"')


def _recognises(head: bytes, size: int) -> bool:
    if head.startswith(b"glTF"):
        return True
    text = decode_text(head).lstrip()
    return text.startswith("{") and any(key in text for key in _TOP_KEYS)


def _contents(head: bytes, bundle: Bundle) -> bytes | memoryview:
    """A GLB is mapped, so that its counts can refuse it before its arrays are read."""
    path = bundle.path(bundle.name)
    check_bytes(path.stat().st_size)
    if not head.startswith(b"glTF"):
        return bundle.read(bundle.name)
    with path.open("rb") as file:
        return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def _load(head: bytes, bundle: Bundle, options: ShowOptions) -> Scene:
    file = GltfFile(_contents(head, bundle), bundle)
    materials = Materials(file)
    holders, rig = lay_out(file, options.animation)
    share = share_shown(_check_size(file, holders), file.warnings)
    used = dict.fromkeys(holder.mesh for holder in holders)
    originals = {index: _primitives(file, materials, index, share) for index in used}
    meshes = [_held(mesh, holder) for holder in holders for mesh in originals[holder.mesh]]
    if rig.animated or any(mesh.influences or mesh.targets for mesh in meshes):
        return keyed_scene(meshes, file.warnings, rig)
    return still_scene(meshes, file.warnings, rig.poses(0.0))


def _check_size(file: GltfFile, holders: list[Holder]) -> int:
    """Applies the limits to the document's own counts, before any mesh is read. Returns the number of points."""
    meshes = file.document.meshes
    check_count(sum(len(meshes[holder.mesh].primitives) for holder in holders), MAX_PIECES, "primitives on nodes")
    uses: Counter[int] = Counter()
    for holder in holders:
        uses[holder.mesh] += holder.copies
    triangles = vertices = points = offsets = 0
    for index, copies in uses.items():
        for primitive in meshes[index].primitives:
            listed, corners = stated_counts(file.document, primitive)
            drawn = min(listed, corners)
            if primitive.mode == POINTS:
                points, drawn = points + copies * corners, 3 * corners
            elif primitive.mode < TRIANGLES:
                lines = corners // 2 if primitive.mode == LINES else corners
                triangles, drawn = triangles + copies * 2 * lines, 4 * lines
            else:
                triangles += copies * (corners // 3 if primitive.mode == TRIANGLES else max(corners - 2, 0))
            vertices += 0 if primitive.mode == POINTS else copies * drawn
            offsets += drawn * len(primitive.targets)
    check_triangles(triangles)
    check_vertices(vertices)
    check_count(points, MAX_POINTS, "points")
    check_count(offsets, MAX_MORPH_OFFSETS, "morph offsets (vertices times targets)")
    return points


def _primitives(file: GltfFile, materials: Materials, index: int, share: float) -> list[Mesh]:
    meshes = []
    for number, primitive in enumerate(file.document.meshes[index].primitives):
        try:
            if mesh := read_primitive(file, materials, primitive, share):
                meshes.append(mesh)
        except DispdError as error:
            raise error.within(f"meshes[{index}].primitives[{number}]") from None
    return meshes


def _held(mesh: Mesh, holder: Holder) -> Mesh:
    if mesh.influences is None or holder.skin is None:
        return replace(mesh, part=holder.part, copies=holder.copies, influences=None, first_weight=holder.first_weight)
    if (last := mesh.influences.joints.max()) >= len(holder.skin):
        raise malformed(f"meshes[{holder.mesh}] uses joint {last}, but its skin has only {len(holder.skin)}")
    return replace(mesh, part=holder.skin.start, first_weight=holder.first_weight)


FORMAT = Format("glTF", (".gltf", ".glb"), _recognises, _load, streamed=True)
