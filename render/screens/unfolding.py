"""Lays the faces of a mesh in a plane: each alone, or hinged to its neighbours along a breadth-first tree."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry import Array, dot, unit
from .clashes import Flat, clashes
from .polygons import Indices, Mask, Polygons

# From the width and height of a patch's first face to those that the patch may grow to.
Window = Callable[[float, float], tuple[float, float]]
# The neighbour, and the turn and shift from its own plane into this face's.
_Hinge = tuple[int, complex, complex]

_ROUNDS = 4  # of growing patches from the faces that clashed; any that are left then lie alone
_MOST_EDGES = 24  # that a face is tried along


@dataclass(frozen=True, eq=False)
class Patches:
    """Rigid pieces, in metres, each from the top left of its own bounding rectangle."""

    flat: Flat  # of each corner
    numbers: Indices  # the patch of each face
    extents: Array  # (patches, 2)


class Unfolder:
    def __init__(self, faces: Polygons) -> None:
        self._faces = faces
        self._own = _in_own_planes(faces)
        self.singles = self._boxed(self._own, np.arange(len(faces)))

    @cached_property
    def _outlines(self) -> list[list[complex]]:
        own, faces = self._own.tolist(), self._faces
        return [own[start:end] for start, end in np.c_[faces.starts, faces.starts + faces.sizes].tolist()]

    @cached_property
    def _hinges(self) -> list[list[_Hinge]]:
        faces, own = self._faces, self._own
        paired = np.flatnonzero((faces.twins >= 0) & (own != own[faces.following]))
        edges = paired[faces.owners[paired] != faces.owners[faces.twins[paired]]]
        twins = faces.twins[edges]
        their_start = own[faces.following[twins]]
        turns = np.exp(1j * np.angle((own[faces.following[edges]] - own[edges]) * (own[twins] - their_start).conj()))
        shifts = own[edges] - turns * their_start
        hinges: list[list[_Hinge]] = [[] for _ in range(len(faces))]
        described = zip(faces.owners[twins].tolist(), turns.tolist(), shifts.tolist(), strict=True)
        for face, hinge in zip(faces.owners[edges].tolist(), described, strict=True):
            hinges[face].append(hinge)
        return hinges

    def unfolded(self, window: Window, gutter: float) -> Patches:
        """Faces of a patch never overlap, and are `gutter` metres apart unless they are neighbours."""
        faces = self._faces
        flat, roots, free = self._own, np.arange(len(faces)), np.ones(len(faces), bool)
        for _ in range(_ROUNDS):
            forest = _Forest(self._outlines, self._hinges, free, window)
            trial = self._own * np.array(forest.turns)[faces.owners] + np.array(forest.shifts)[faces.owners]
            grown = np.array(forest.roots)
            kept = forest.pruned(clashes(faces, trial, grown, free & (np.bincount(grown)[grown] > 1), gutter))
            flat, roots = np.where(kept[faces.owners], trial, flat), np.where(kept, grown, roots)
            free &= ~kept
            if not free.any():
                break
        return self._boxed(flat, roots)

    def _boxed(self, flat: Flat, roots: Indices) -> Patches:
        """Turns each patch as it grew or along an edge of its first face, whichever has the smallest rectangle."""
        faces = self._faces
        firsts, numbers = np.unique(roots, return_inverse=True)
        patch = numbers[faces.owners]
        order = np.argsort(patch, kind="stable")
        starts = np.searchsorted(patch[order], np.arange(len(firsts)))
        edges = faces.starts[firsts] + np.arange(3)[:, None]
        turns = np.exp(-1j * np.angle(np.vstack([np.ones(len(firsts)), flat[faces.following[edges]] - flat[edges]])))
        turned = (flat * turns[:, patch])[:, order]
        points = np.stack([turned.real, turned.imag], axis=2)
        low = np.minimum.reduceat(points, starts, axis=1)
        extents = np.maximum.reduceat(points, starts, axis=1) - low
        best = _first_least(extents.prod(2).T), np.arange(len(firsts))
        return Patches(flat * turns[best][patch] - (low[best] @ [1, 1j])[patch], numbers, extents[best])


class _Forest:
    """Breadth-first trees over the free faces. Each stays within its window, but may overlap itself."""

    def __init__(self, outlines: list[list[complex]], hinges: list[list[_Hinge]], free: Mask, window: Window) -> None:
        count = len(outlines)
        self.turns, self.shifts, self.roots = [1 + 0j] * count, [0j] * count, list(range(count))
        self._parents, self._free = list(range(count)), free.tolist()
        self._outlines, self._hinges = outlines, hinges
        self._order: list[int] = []
        for root in np.flatnonzero(free).tolist():
            if self._free[root]:
                self._order += self._grow(root, window)

    def pruned(self, clashing: Indices) -> Mask:
        """The faces that stay: of two that clash the later goes, with all that hang on it."""
        rivals: dict[int, list[int]] = {}
        for one, other in clashing.tolist():
            rivals.setdefault(one, []).append(other)
            rivals.setdefault(other, []).append(one)
        kept = [False] * len(self.roots)
        for face in self._order:
            if self._parents[face] == face or kept[self._parents[face]]:
                kept[face] = face not in rivals or not any(kept[rival] for rival in rivals[face])
        return np.array(kept)

    def _grow(self, root: int, window: Window) -> list[int]:
        xs, ys = [point.real for point in self._outlines[root]], [point.imag for point in self._outlines[root]]
        box = min(xs), max(xs), min(ys), max(ys)
        width, height = window(box[1] - box[0], box[3] - box[2])
        self._free[root] = False
        members = [root]
        for face in members:
            for other, hinge_turn, hinge_shift in self._hinges[face]:
                if not self._free[other]:
                    continue
                turn, shift = self.turns[face] * hinge_turn, self.turns[face] * hinge_shift + self.shifts[face]
                left, right, top, bottom = box
                for corner in self._outlines[other]:
                    point = corner * turn + shift
                    x, y = point.real, point.imag
                    left, right = x if x < left else left, x if x > right else right
                    top, bottom = y if y < top else top, y if y > bottom else bottom
                if right - left <= width and bottom - top <= height:
                    box = left, right, top, bottom
                    self.turns[other], self.shifts[other], self.roots[other] = turn, shift, root
                    self._parents[other], self._free[other] = face, False
                    members.append(other)
        return members


def _in_own_planes(faces: Polygons) -> Flat:
    """Each face lying in its smallest rectangle: along an edge, or if concave perhaps along a chord."""
    normals = faces.normals
    rights = unit(np.cross(np.eye(3)[abs(normals).argmin(1)], normals))
    flat: Flat = dot(faces.offsets, rights[faces.owners]).astype(np.complex128)
    flat.imag = dot(faces.offsets, np.cross(rights, normals)[faces.owners])
    for size in np.unique(faces.sizes).tolist():
        corners = faces.starts[faces.sizes == size, None] + np.arange(size)
        points = flat[corners]
        directions = []
        for skip in range(1, min(size // 2, 4) + 1):
            chords = np.roll(points, -skip, axis=1) - points
            longest = np.argsort(-abs(chords).round(7), axis=1, kind="stable")[:, :_MOST_EDGES]
            directions.append(np.take_along_axis(chords, longest, axis=1))
        turned = points[:, None] * np.exp(-1j * np.angle(np.hstack(directions)))[:, :, None]
        widths, heights = np.ptp(turned.real, axis=2), np.ptp(turned.imag, axis=2)
        best = np.arange(len(points)), _first_least(widths * heights)
        flat[corners] = turned[best] * np.where(heights[best] > 1.0001 * widths[best], 1j, 1)[:, None]
    return flat


def _first_least(areas: Array) -> Indices:
    """Along each row. Near ties go to the first, so that rounding does not decide."""
    first: Indices = np.argmax(areas <= 1.0001 * areas.min(1, keepdims=True), axis=1)
    return first
