"""Lays the facets of a mesh flat in a quilt, all at one pixel density."""

import numpy as np
from numpy.typing import NDArray

from ...common.errors import DispdError
from ..geometry import Array, area_vectors, unit
from .facets import Size

GUTTER = 2  # pixels between facets


class Layout:
    """The flat faces of a mesh, each in its smallest rectangle, ready to be put on the shelves of any quilt."""

    def __init__(self, triangles: Array) -> None:
        normals = unit(area_vectors(triangles[:, [0, 1, 2, 2]]))
        self._face = np.zeros(len(triangles), np.intp)
        self._flat = np.zeros((len(triangles), 3, 2))
        extents = []
        for number, members in enumerate(_flat_faces(triangles, normals)):
            self._face[members] = number
            self._flat[members] = flat = _laid_flat(triangles[members], normals[members[0]])
            extents.append(flat.max((0, 1)))
        self._extents = np.array(extents)
        self._order = np.argsort(-self._extents[:, 1].round(7), kind="stable")

    def __len__(self) -> int:
        return len(self._extents)

    def pixels(self, size: Size) -> Array:
        """(n, 3, 2): each triangle's corners in the quilt, at the highest density that fits."""
        best, low, high = None, 0.0, float((size / self._extents.max(0)).min())
        for _ in range(20):
            density = (low + high) / 2
            if (origins := self._shelved(density, size)) is None:
                high = density
            else:
                best, low = origins, density
        if best is None:
            raise DispdError(f"{len(self)} facets do not fit in {size[0]}×{size[1]} pixels", "Use a larger output.")
        return self._flat * low + best[self._face, None]

    def _shelved(self, density: float, size: Size) -> Array | None:
        cells = np.ceil(self._extents[self._order] * density) + GUTTER
        ends = np.cumsum(cells[:, 0])
        starts = ends - cells[:, 0]
        origins = np.zeros((len(self), 2))
        first, top = 0, 0.0
        while first < len(self):
            last = int(np.searchsorted(ends, starts[first] + size[0] + GUTTER, side="right"))
            if last == first or top + (height := cells[first:last, 1].max()) > size[1] + GUTTER:
                return None
            origins[self._order[first:last], 0] = starts[first:last] - starts[first]
            origins[self._order[first:last], 1] = top
            first, top = last, top + height
        return origins


def _flat_faces(triangles: Array, normals: Array) -> list[list[int]]:
    """Groups of triangles that join edge to edge in one plane."""
    welded: NDArray[np.intp] = np.unique(triangles.reshape(-1, 3).round(7), axis=0, return_inverse=True)[1]
    edges = [[(a, b), (b, c), (c, a)] for a, b, c in welded.reshape(-1, 3).tolist()]
    owner = {edge: index for index, three in enumerate(edges) for edge in three}
    taken: set[int] = set()
    faces = []
    for seed in range(len(triangles)):
        if seed in taken:
            continue
        taken.add(seed)
        members = [seed]
        for member in members:
            for a, b in edges[member]:
                other = owner.get((b, a), seed)
                if other not in taken and normals[other] @ normals[seed] > 1 - 1e-7:
                    taken.add(other)
                    members.append(other)
        faces.append(members)
    return faces


def _laid_flat(triangles: Array, normal: Array) -> Array:
    """As seen from the front, y down, along whichever of its longest edges gives the smallest rectangle."""
    edges = (np.roll(triangles, -1, axis=1) - triangles).reshape(-1, 3)
    rights = unit(edges[np.argsort(-np.linalg.norm(edges, axis=1).round(7), kind="stable")[:24]])
    flats = np.stack([triangles @ rights.T, triangles @ np.cross(rights, normal).T], axis=3)
    areas = np.ptp(flats, axis=(0, 1)).prod(1)
    flat: Array = flats[:, :, np.argmax(areas <= areas.min() * 1.0001)]
    moved: Array = flat - flat.min((0, 1))
    return moved
