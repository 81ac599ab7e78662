"""glTF 2.0 and GLB."""

from dataclasses import replace

import numpy as np

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.text import decode_text
from .base import Format, malformed
from .flatten import keyed_scene, still_scene
from .gltf_file import GltfFile
from .gltf_materials import Materials
from .gltf_nodes import lay_out
from .gltf_schema import Primitive, lookup
from .limits import check_triangles
from .mesh import Array, Mesh, unit
from .model import Scene
from .options import ShowOptions
from .rig import KeyedRig

_TRIANGLES, _FAN = 4, 6  # strips lie between; points and lines below
_TOP_KEYS = ('"asset"', '"accessors"', '"bufferViews"')


def _recognises(head: bytes, size: int) -> bool:
    if head.startswith(b"glTF"):
        return True
    text = decode_text(head).lstrip()
    return text.startswith("{") and any(key in text for key in _TOP_KEYS)


def _load(data: bytes, bundle: Bundle, options: ShowOptions) -> Scene:
    file = GltfFile(data, bundle)
    materials = Materials(file)
    layout = lay_out(file)
    originals: dict[int | None, list[Mesh]] = {}
    meshes: list[Mesh] = []
    triangles = 0
    for part, node in enumerate(layout.parts):
        if node.mesh is not None and node.mesh not in originals:
            originals[node.mesh] = _primitives(file, materials, node.mesh)
        if node.skin is not None:
            file.warnings.append("skins are not supported: skinned meshes are shown in their bind pose")
        triangles += sum(len(mesh.triangles) for mesh in originals[node.mesh])
        check_triangles(triangles)
        meshes += [replace(mesh, part=part) for mesh in originals[node.mesh]]
    if isinstance(layout.motion, KeyedRig):
        return keyed_scene(meshes, file.warnings, layout.motion)
    return still_scene(meshes, file.warnings, layout.motion)


def _primitives(file: GltfFile, materials: Materials, index: int) -> list[Mesh]:
    meshes = []
    for number, primitive in enumerate(lookup(file.document.meshes, index, "meshes").primitives):
        if primitive.targets:
            file.warnings.append("morph targets are not supported: meshes are shown in their base shape")
        if primitive.mode < _TRIANGLES:
            file.warnings.append("points and lines are not supported, and are left out")
            continue
        try:
            mesh = _mesh(file, materials, primitive)
        except DispdError as error:
            raise error.within(f"meshes[{index}].primitives[{number}]") from None
        if len(mesh.triangles):
            meshes.append(mesh)
    return meshes


def _mesh(file: GltfFile, materials: Materials, primitive: Primitive) -> Mesh:
    attributes = primitive.attributes
    if "POSITION" not in attributes:
        raise malformed("it has no POSITION")
    positions = file.floats(attributes["POSITION"], "VEC3")
    count = len(positions)
    indices = np.arange(count) if primitive.indices is None else file.integers(primitive.indices)
    if len(indices) and indices.max() >= count:
        raise malformed(f"it uses vertex {indices.max()}, but has only {count} vertices")
    used, indices = _in_use(indices, count)

    def per_vertex(name: str, *types: str) -> Array:
        read = file.floats if name == "COLOR_0" else file.unchecked_floats
        values = read(attributes[name], *types)
        if len(values) != count:
            raise malformed(f"{name} has {len(values)} elements, and POSITION has {count}")
        # Exporters leave NaN in the normals and coordinates of degenerate triangles, where it does no harm.
        return np.nan_to_num(values[used], posinf=0, neginf=0)

    finish = materials.finish(primitive.material)
    if finish.mapping and finish.mapping.attribute not in attributes:
        file.warnings.append(f"a mesh lacks {finish.mapping.attribute}, and is shown without its textures")
        finish = finish.untextured()
    uvs: Array | None
    if finish.mapping:
        uvs = finish.mapping.apply(per_vertex(finish.mapping.attribute, "VEC2"))
    else:  # a screen's mesh has coordinates and no texture
        uvs = per_vertex("TEXCOORD_0", "VEC2") if "TEXCOORD_0" in attributes else None
    normals = unit(per_vertex("NORMAL", "VEC3")) if "NORMAL" in attributes else None
    if normals is not None and not normals.any():
        normals = None
    colors = np.clip(finish.color, 0, 1).astype(np.float32)
    if "COLOR_0" in attributes:
        tints = per_vertex("COLOR_0", "VEC3", "VEC4")
        colors = np.tile(colors, (len(tints), 1))
        colors[:, : tints.shape[1]] *= tints
    return Mesh(positions[used], _triangles(indices, primitive.mode), finish.material, colors, normals, uvs)


def _in_use(indices: Array, count: int) -> tuple[Array | slice, Array]:
    """The vertices that the indices use, and indices into those: primitives may share one long list of vertices."""
    used = np.zeros(count, bool)
    used[indices] = True
    if used.all():
        return slice(None), indices
    rows = np.flatnonzero(used)
    return rows, np.searchsorted(rows, indices)


def _triangles(indices: Array, mode: int) -> Array:
    if mode == _TRIANGLES:
        if len(indices) % 3:
            raise malformed(f"its {len(indices)} corners do not make whole triangles")
        return indices.reshape(-1, 3)
    step = np.arange(max(len(indices) - 2, 0))
    if mode == _FAN:
        corners = [step + 1, step + 2, np.zeros_like(step)]
    else:
        corners = [step, step + 1 + step % 2, step + 2 - step % 2]
    triangles: Array = indices[np.stack(corners, axis=1)]
    return triangles


FORMAT = Format("glTF", (".gltf", ".glb"), _recognises, _load)
