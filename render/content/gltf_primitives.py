"""One primitive of a glTF mesh."""

from dataclasses import replace

import numpy as np

from . import gltf_schema as schema
from .base import malformed
from .clouds import as_lines, as_points, thinned
from .color import to_linear
from .gltf_draco import decompress
from .gltf_file import GltfFile
from .gltf_materials import Finish, Materials
from .gltf_schema import lookup
from .mesh import Array, Influences, Mesh, Targets, unit
from .model import Material
from .surface import CLAY

POINTS, LINES, LINE_LOOP, LINE_STRIP, TRIANGLES, TRIANGLE_STRIP, TRIANGLE_FAN = range(7)
_MOST_INFLUENCES = 8


def stated_counts(document: schema.Document, primitive: schema.Primitive) -> tuple[int, int]:
    """Its vertices and its corners, as the accessors give them."""
    if "POSITION" not in primitive.attributes:
        raise malformed("a primitive has no POSITION")
    vertices = lookup(document.accessors, primitive.attributes["POSITION"], "accessors").count
    if primitive.indices is None:
        return vertices, vertices
    return vertices, lookup(document.accessors, primitive.indices, "accessors").count


class _Vertices:
    """The vertices that a primitive uses, since several may share one long list, and its indices into those."""

    def __init__(self, file: GltfFile, primitive: schema.Primitive) -> None:
        self._file = file
        self.attributes = primitive.attributes
        self.mode: int = primitive.mode
        self._unpacked: dict[int, Array] = {}
        indices = self._unpack(primitive)
        position = self.attributes["POSITION"]
        self._count = count = len(self._all(position, "VEC3"))
        if indices is None:
            indices = np.arange(count) if primitive.indices is None else file.integers(primitive.indices)
        if len(indices) and indices.max() >= count:
            raise malformed(f"it uses vertex {indices.max()}, but has only {count} vertices")
        used = np.zeros(count, bool)
        used[indices] = True
        self._rows: Array | slice = slice(None) if used.all() else np.flatnonzero(used)
        self.indices = indices if isinstance(self._rows, slice) else np.searchsorted(self._rows, indices)
        self.positions = file.finite(position, self._all(position, "VEC3"))[self._rows]

    def read(self, name: str, *types: str, index: int | None = None) -> Array:
        index = self.attributes[name] if index is None else index
        values = self._all(index, *types)
        if len(values) != self._count:
            raise malformed(f"{name} has {len(values)} elements, and POSITION has {self._count}")
        # Exporters leave NaN in the normals and coordinates of degenerate triangles, where it does no harm.
        return np.nan_to_num(values[self._rows], posinf=0, neginf=0)

    def _all(self, index: int, *types: str) -> Array:
        return self._file.unchecked_floats(index, *types, unpacked=self._unpacked.get(index))

    def _unpack(self, primitive: schema.Primitive) -> Array | None:
        draco, document = primitive.extensions.draco, self._file.document
        # An optional compression comes with plain data as well.
        if draco is None or document.accessors[self.attributes["POSITION"]].buffer_view is not None:
            return None
        arrays, corners = decompress(bytes(self._file.view(draco.buffer_view)), stated_counts(document, primitive)[1])
        for name, identity in draco.attributes.items():
            if identity not in arrays:
                raise malformed(f"its Draco data has no {name}")
            if name in self.attributes:
                self._unpacked[self.attributes[name]] = arrays[identity]
        if corners is not None and self.mode > TRIANGLES:
            self.mode = TRIANGLES
        return corners


def read_primitive(file: GltfFile, materials: Materials, primitive: schema.Primitive, share: float) -> Mesh | None:
    """`share` is how many of its points are kept. None means that it has nothing to draw."""
    vertices = _Vertices(file, primitive)
    indices, mode, attributes = vertices.indices, vertices.mode, primitive.attributes
    corners = thinned(indices, share) if mode == POINTS else _assembled(indices, mode)
    if not len(corners):
        return None
    normals = uvs = None
    if mode < TRIANGLES:
        finish = _sprite_finish(materials, primitive)
    else:
        finish = materials.finish(primitive.material, _twin_coordinates(vertices))
        finish, uvs = _mapped(file, finish, vertices)
        normals = unit(vertices.read("NORMAL", "VEC3")) if "NORMAL" in attributes else None
        if normals is not None and not normals.any():
            normals = None
    colors = np.clip(finish.color, 0, 1).astype(np.float32)
    if "COLOR_0" in attributes:
        tints = vertices.read("COLOR_0", "VEC3", "VEC4")
        colors = np.tile(colors, (len(tints), 1))
        colors[:, : tints.shape[1]] *= tints
    mesh = Mesh(vertices.positions, corners, finish.material, colors, normals, uvs)
    targets = _targets(file, vertices, primitive.targets, normals is not None)
    mesh = replace(mesh, influences=_influences(vertices), targets=targets)
    return as_points(mesh, corners) if mode == POINTS else as_lines(mesh, corners) if mode < TRIANGLES else mesh


def _sprite_finish(materials: Materials, primitive: schema.Primitive) -> Finish:
    if primitive.material is None and "COLOR_0" not in primitive.attributes:
        red, green, blue = to_linear(CLAY).tolist()
        return Finish(Material(), (red, green, blue, 1.0))
    finish = materials.finish(primitive.material)
    source = finish.material
    red, green, blue, alpha = np.add(finish.color, 0 if source.emissive_texture else (*source.emissive, 0)).tolist()
    return Finish(Material(unlit=True, alpha=source.alpha, alpha_cutoff=source.alpha_cutoff), (red, green, blue, alpha))


def _twin_coordinates(vertices: _Vertices) -> frozenset[str]:
    """The sets of texture coordinates that only repeat the first, as exporters write them for occlusion maps."""
    others = [name for name in vertices.attributes if name.startswith("TEXCOORD_") and name != "TEXCOORD_0"]
    if not others or "TEXCOORD_0" not in vertices.attributes:
        return frozenset()
    first = vertices.read("TEXCOORD_0", "VEC2")
    return frozenset(name for name in others if np.array_equal(vertices.read(name, "VEC2"), first))


def _mapped(file: GltfFile, finish: Finish, vertices: _Vertices) -> tuple[Finish, Array | None]:
    if finish.mapping and finish.mapping.attribute not in vertices.attributes:
        file.warnings.append(f"a mesh lacks {finish.mapping.attribute}, and is shown without its textures")
        finish = finish.untextured()
    if finish.mapping:
        return finish, finish.mapping.apply(vertices.read(finish.mapping.attribute, "VEC2"))
    # A screen's mesh has coordinates and no texture.
    return finish, vertices.read("TEXCOORD_0", "VEC2") if "TEXCOORD_0" in vertices.attributes else None


def _influences(vertices: _Vertices) -> Influences | None:
    sets = [n for n in range(8) if {f"JOINTS_{n}", f"WEIGHTS_{n}"} <= vertices.attributes.keys()]
    if not sets:
        return None
    joints = np.hstack([vertices.read(f"JOINTS_{n}", "VEC4") for n in sets])
    weights = np.hstack([vertices.read(f"WEIGHTS_{n}", "VEC4") for n in sets]).clip(0)
    strongest = np.argsort(-weights, axis=1, kind="stable")[:, :_MOST_INFLUENCES]
    joints, weights = np.take_along_axis(joints, strongest, 1), np.take_along_axis(weights, strongest, 1)
    if not weights[:, 4:].any():
        joints, weights = joints[:, :4], weights[:, :4]
    weights[weights[:, 0] == 0, 0] = 1
    joints = np.where(weights > 0, joints, joints[:, :1])  # an unused slot may hold any number
    return Influences(joints.clip(0, 1 << 24).astype(np.uint32), weights / weights.sum(axis=1, keepdims=True))


def _targets(file: GltfFile, vertices: _Vertices, targets: list[dict[str, int]], shaded: bool) -> Targets | None:
    if not targets:
        return None
    if others := {name for target in targets for name in target} - {"POSITION", "NORMAL", "TANGENT"}:
        file.warnings.append(f"morph targets change only positions and normals, and not {', '.join(sorted(others))}")

    def offsets(name: str) -> Array:
        table = np.zeros((len(vertices.positions), len(targets), 3), np.float32)
        for number, target in enumerate(targets):
            if name in target:
                table[:, number] = vertices.read(f"targets[{number}].{name}", "VEC3", index=target[name])
        return table

    return Targets(offsets("POSITION"), offsets("NORMAL") if shaded else None)


def _assembled(indices: Array, mode: int) -> Array:
    """(n, 2) for lines, and (n, 3) for triangles."""
    if mode in (LINES, TRIANGLES):
        width, things = (2, "lines") if mode == LINES else (3, "triangles")
        if len(indices) % width:
            raise malformed(f"its {len(indices)} corners do not make whole {things}")
        return indices.reshape(-1, width)
    if mode < TRIANGLES:
        loop = np.stack([indices, np.roll(indices, -1)], axis=1)
        return loop if mode == LINE_LOOP and len(indices) > 2 else loop[:-1]
    step = np.arange(max(len(indices) - 2, 0))
    if mode == TRIANGLE_FAN:
        corners = [step + 1, step + 2, np.zeros_like(step)]
    else:
        corners = [step, step + 1 + step % 2, step + 2 - step % 2]
    triangles: Array = indices[np.stack(corners, axis=1)]
    return triangles
