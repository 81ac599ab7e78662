"""The faces of a faceted screen, as its maker numbers them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..content.polygons import triangulate
from ..geometry import Array, dot, unit

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_ROUNDING = 2e-6  # metres that a corner may be off, in a file with six decimals
_MOST_WARP = 1e-3  # of a face's size


@dataclass(frozen=True, eq=False)
class Polygons:
    """Faces of any number of corners, convex or not, counter-clockwise from the front."""

    corners: Array  # (c, 3): those of all faces, end to end
    sizes: Indices  # how many each face has

    @classmethod
    def of_triangles(cls, triangles: Array) -> "Polygons":
        return cls(triangles.reshape(-1, 3), np.full(len(triangles), 3))

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def starts(self) -> Indices:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def owners(self) -> Indices:
        """The face of each corner."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def following(self) -> Indices:
        """The corner after each, around its face."""
        following = np.arange(1, len(self.corners) + 1)
        following[self.starts + self.sizes - 1] = self.starts
        return following

    @cached_property
    def vertices(self) -> Indices:
        """A number for each corner, the same for those in one place."""
        # The odd offset keeps round coordinates away from the steps of the grid.
        places = np.floor(self.corners * 1e7 + 0.377)
        order = np.lexsort(places.T)
        numbers = np.zeros(len(order), np.intp)
        numbers[order[1:]] = np.cumsum(np.diff(places[order], axis=0).any(1))
        return numbers

    @cached_property
    def twins(self) -> Indices:
        """For the edge that leaves each corner: the corner that leaves along it the other way, or −1."""
        start, end, count = self.vertices, self.vertices[self.following], len(self.corners)
        edges, backward = start * count + end, end * count + start
        order = np.argsort(edges, kind="stable")
        found = order[np.searchsorted(edges[order], backward).clip(max=count - 1)]
        return np.where(edges[found] == backward, found, -1)

    @cached_property
    def triangles(self) -> Indices:
        """(t, 3) corners, face after face. Those that only join corners in a line are left out."""
        triangles: Indices = triangulate(self.corners, np.arange(len(self.corners)), self.sizes)[0]
        points = self.corners[triangles]
        edges = np.roll(points, -1, axis=1) - points
        doubled_areas = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1)
        kept: Indices = triangles[doubled_areas > _ROUNDING * np.linalg.norm(edges, axis=2).max(1)]
        return kept

    @cached_property
    def has_area(self) -> Mask:
        return np.bincount(self.owners[self.triangles[:, 0]], minlength=len(self)) > 0

    @cached_property
    def crossed(self) -> Mask:
        """Faces whose outline crosses itself: part of it is turned over, or it winds round more than once."""
        a, b, c = self.corners[self.triangles].transpose(1, 0, 2)
        pieces, owners = np.cross(b - a, c - a) / 2, self.owners[self.triangles[:, 0]]
        whole = np.bincount(owners, np.linalg.norm(pieces, axis=1), len(self))
        turned_over = np.bincount(owners, np.maximum(-dot(pieces, self.normals[owners]), 0), len(self))
        cancelled = np.linalg.norm(self.area_vectors, axis=1) < _MOST_WARP * whole

        edges = self.corners[self.following] - self.corners
        after = edges[self.following]
        turns = np.arctan2(dot(np.cross(edges, after), self.normals[self.owners]), dot(edges, after))
        # A slit's dead end and a doubled corner turn by an amount that only rounding decides.
        lengths = np.linalg.norm(edges, axis=1)
        is_sure = (abs(turns) < np.pi - 0.01) & (np.minimum(lengths, lengths[self.following]) > _ROUNDING)
        winding = np.add.reduceat(np.where(is_sure, turns, -np.pi), self.starts) / (2 * np.pi)
        crossed: Mask = self.has_area & (cancelled | (turned_over > _MOST_WARP * whole) | (winding > 1.5))
        return crossed

    @cached_property
    def area_vectors(self) -> Array:
        return np.add.reduceat(np.cross(self.offsets, self.offsets[self.following]), self.starts) / 2

    @cached_property
    def normals(self) -> Array:
        return unit(self.area_vectors)

    @cached_property
    def area(self) -> float:
        return float(np.linalg.norm(self.area_vectors, axis=1).sum())

    @cached_property
    def offsets(self) -> Array:
        """Of each corner, from the mean of its face's."""
        means: Array = np.add.reduceat(self.corners, self.starts) / self.sizes[:, None]
        return self.corners - means[self.owners]

    @cached_property
    def middle(self) -> Array:
        middle: Array = (self.corners.min(0) + self.corners.max(0)) / 2
        return middle

    @property
    def volume(self) -> float:
        """Between the faces and the middle; negative if they mostly face it."""
        return float(dot(self.area_vectors, self.corners[self.starts] - self.middle).sum() / 3)

    def chosen(self, faces: Mask) -> "Polygons":
        return self if faces.all() else Polygons(self.corners[faces[self.owners]], self.sizes[faces])

    def reversed(self) -> "Polygons":
        """Facing the other way. Each face keeps its first corner."""
        first = self.starts[self.owners]
        return Polygons(self.corners[first + (first - np.arange(len(first))) % self.sizes[self.owners]], self.sizes)

    def warnings(self, viewer: Array) -> list[str]:
        warnings = []
        if count := np.count_nonzero(self.warps):
            worst = int(self.warps.argmax())
            warnings.append(
                f"{count:,} of the {len(self):,} faces {'is' if count == 1 else 'are'} not planar: a corner of face "
                f"{worst + 1} is {1000 * self.warps[worst]:.3g} mm off its plane. Cut such faces into triangles."
            )
        if (self.twins >= 0).all() and self.volume < -1e-6 * self.area**1.5 and not self._surrounds(viewer):
            warnings.append(
                "The mesh is closed and faces inward, away from a viewer outside it. "
                "Reverse its faces, or put the viewer inside."
            )
        return warnings

    @cached_property
    def _heights(self) -> Array:
        return dot(self.offsets, self.normals[self.owners])

    @cached_property
    def warps(self) -> Array:
        """How far each face leaves its plane; zero if that is only rounding."""
        warps = np.maximum.reduceat(abs(self._heights), self.starts)
        reach = np.maximum.reduceat(np.linalg.norm(self.offsets, axis=1), self.starts)
        return np.where((warps > _MOST_WARP * reach + _ROUNDING) & self.has_area, warps, 0.0)

    def _surrounds(self, point: Array) -> bool:
        """The solid angles of a closed mesh's triangles sum to 4π from inside, and to nothing from outside."""
        a, b, c = unit(self.corners[self.triangles] - point).transpose(1, 0, 2)
        halves = np.arctan2(dot(a, np.cross(b, c)), 1 + dot(a, b) + dot(b, c) + dot(c, a))
        return bool(abs(halves.sum()) > np.pi)
