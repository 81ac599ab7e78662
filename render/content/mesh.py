"""A mesh as a loader hands it over, before it joins a scene."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .model import Material

Array = NDArray[Any]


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
