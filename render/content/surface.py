"""What OBJ, PLY and STL have in common: triangles whose corners pick each attribute by an index of its own."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .color import linear_rgba
from .mesh import Array, Indexed, Mesh, unit
from .model import Material, Texture
from .normals import crease_normals

CLAY = (0.86, 0.76, 0.62)  # sRGB: the colour of a model that names none
WHITE = (1.0, 1.0, 1.0)
ABRUPT_END = "its last line is not ended"
_PLAIN = Material(double_sided=True)


@dataclass(frozen=True)
class Paint:
    """A material as these formats give it. Colours are sRGB, and those of the vertices take the place of `color`."""

    color: tuple[float, float, float] | None = None
    opacity: float = 1.0
    texture: Texture | None = None
    material: Material = _PLAIN
    uv_scale: tuple[float, float] = (1.0, 1.0)
    uv_offset: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Surface:
    positions: Indexed
    normals: Indexed | None = None  # zero where the file gives none
    uvs: Indexed | None = None  # v runs up
    colors: Indexed | None = None  # sRGB, with or without alpha

    def meshes(self, painted: Iterable[tuple[Paint, Array]]) -> list[Mesh]:
        """A mesh for each paint, of the triangles that go with it."""
        whole = replace(
            self,
            normals=self._complete_normals(),
            colors=self.colors and Indexed(linear_rgba(self.colors.values), self.colors.indices),
        )
        return [whole._mesh(paint, (3 * rows[:, None] + np.arange(3)).ravel()) for paint, rows in painted]

    def mesh(self, paint: Paint) -> Mesh:
        return self.meshes([(paint, np.arange(len(self.positions.indices) // 3))])[0]

    def _complete_normals(self) -> Indexed:
        if self.normals is None:
            return crease_normals(self.positions)
        given = unit(np.nan_to_num(self.normals.values, posinf=0, neginf=0))
        present = np.take(given.any(axis=1), self.normals.indices)
        if present.all():
            return Indexed(given, self.normals.indices)
        made = crease_normals(self.positions)
        indices = np.where(present, self.normals.indices, len(given) + made.indices)
        return Indexed(np.concatenate([given, made.values]), indices)

    def _mesh(self, paint: Paint, corners: Array) -> Mesh:
        attributes = (self.positions, self.normals, self.uvs, self.colors)
        samples, indices = _distinct([each.indices[corners] for each in attributes if each])
        vertices = corners[samples]
        colors = self.colors.at(vertices) if self.colors else linear_rgba(np.array([paint.color or CLAY]))[0]
        colors[..., 3] *= paint.opacity
        material = replace(paint.material, base_texture=paint.texture)
        if not self.uvs:
            glow = _PLAIN.emissive if material.emissive_texture else material.emissive
            material = replace(material, base_texture=None, emissive_texture=None, normal_texture=None, emissive=glow)
        if colors[..., 3].min() < 1:
            material = replace(material, alpha="blend")
        normals = self.normals.at(vertices) if self.normals else None
        uvs = (self.uvs.at(vertices) * paint.uv_scale + paint.uv_offset) * (1, -1) + (0, 1) if self.uvs else None
        return Mesh(self.positions.at(vertices), indices.reshape(-1, 3), material, colors, normals, uvs)


def rows_by_label(labels: Array) -> dict[int, Array]:
    """The rows that have each label, in their order."""
    order = np.argsort(labels, kind="stable")
    found, starts = np.unique(labels[order], return_index=True)
    return dict(zip(found.tolist(), np.split(order, starts[1:]), strict=True))


def _distinct(columns: Sequence[Array]) -> tuple[Array, Array]:
    """One corner for each distinct combination of indices, and which combination each corner has."""
    _, numbers = np.unique(columns[0], return_inverse=True)
    samples = _one_of_each(numbers)
    for column in columns[1:]:
        if (column[samples][numbers] != column).any():
            _, numbers = np.unique(numbers * (column.max() + 1) + column, return_inverse=True)
            samples = _one_of_each(numbers)
    return samples, numbers


def _one_of_each(numbers: Array) -> Array:
    places = np.empty(numbers.max() + 1, np.intp)
    places[numbers] = np.arange(len(numbers))
    return places
