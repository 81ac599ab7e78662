"""A mesh as a loader hands it over, before it joins a scene."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .model import Material

Array = NDArray[Any]
Shape = Literal["surface", "points", "lines"]


@dataclass(frozen=True, eq=False)
class Influences:
    """The joints that move each vertex, strongest first, counted from the mesh's part."""

    joints: Array  # (v, 4) or (v, 8)
    weights: Array

    def at(self, rows: Array) -> "Influences":
        return Influences(self.joints[rows], self.weights[rows])


@dataclass(frozen=True, eq=False)
class Targets:
    """Morph offsets, (v, targets, 3)."""

    positions: Array
    normals: Array | None


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles of one material on one part. Instances share their arrays."""

    positions: Array  # (v, 3), at the file's own precision
    triangles: Array  # (t, 3)
    material: Material
    colors: Array  # linear RGBA: (v, 4), or (4,) for all
    normals: Array | None = None  # (v, 3); None is flat
    uvs: Array | None = None  # (v, 2)
    part: int = 0
    copies: int = 1  # on this part and those that follow it
    shape: Shape = "surface"
    influences: Influences | None = None
    targets: Targets | None = None
    first_weight: int = 0  # that of its first target


@dataclass(frozen=True, eq=False)
class Indexed:
    """An attribute of the corners of triangles: its values, and which of them each corner has."""

    values: Array
    indices: Array  # (3t,)

    def at(self, corners: Array) -> Array:
        return self.values.take(self.indices[corners], axis=0)


def finite_rows(table: Array) -> Array:
    return np.asarray(np.isfinite(table).all(axis=1))


def unit(vectors: Array) -> Array:
    """Scaled to length one along the last axis; zero stays zero."""
    lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
    scaled: Array = vectors / np.where(lengths > 0, lengths, 1)
    return scaled
