"""On the head: a scene cut into pieces that are small enough to be culled, sent and cached one by one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...render.content.model import Scene
from ...render.geometry import Array
from .parcels import MORPH_ROW, TRIANGLE, Parcel, vertex_type
from .ranges import Mask, Numbers, rows_in, rows_of, starts_of

MOST_TRIANGLES = 1024  # of a piece: about 45 kB
_ROUNDING = 1e-6  # of a coordinate: the GPU poses in single precision


class Pieces:
    """Each piece is of one batch and one part. It has vertices of its own, and its triangles keep their numbers."""

    def __init__(self, scene: Scene, most: int = MOST_TRIANGLES) -> None:
        self.scene, self._type = scene, vertex_type(scene)
        batches = np.arange(len(scene.batches)).repeat([batch.count for batch in scene.batches])
        self._numbers, self._triangle_starts = _split(scene, batches, most)
        self.batches = batches[self._numbers[self._triangle_starts[:-1]]]
        self.count = len(self.batches)
        owners = np.arange(self.count).repeat(np.diff(self._triangle_starts))
        keys, corners = np.unique(owners[:, None] << 32 | scene.triangles[self._numbers], return_inverse=True)
        self._rows, self._owners = (keys & 0xFFFFFFFF).astype(np.uint32), (keys >> 32).astype(np.uint32)
        self._vertex_starts = starts_of(np.bincount(self._owners))
        self._corners = (corners.reshape(-1, 3) - self._vertex_starts[owners, None]).astype(np.uint16)
        targets = scene.morphs.table[self._rows, 1].astype(np.intp) if scene.morphs else np.zeros(len(keys), np.intp)
        morph_rows = np.add.reduceat(targets, self._vertex_starts[:-1])
        self.counts = np.column_stack([np.diff(self._vertex_starts), np.diff(self._triangle_starts), morph_rows])
        self.sizes: Numbers = self.counts @ [self._type.itemsize, TRIANGLE.itemsize, MORPH_ROW.itemsize]
        self._find_joints()
        self._extents = np.zeros((len(self._joints), 10))
        self._measure(np.arange(self.count))

    def boxes(self, matrices: NDArray[np.float32], weights: NDArray[np.float32] | None) -> Array:
        """(pieces, 6): the low and the high corner of each in the scene's frame, as it is posed now."""
        rows, extents = matrices[self._joints, :3].astype(float), self._extents
        turns, halves = rows[:, :, :3], extents[:, 3:6]
        if weights is not None:
            halves = halves + abs(weights).max(initial=0) * extents[:, 6:9]
        middles = np.einsum("nij,nj->ni", turns, extents[:, :3]) + rows[:, :, 3]
        halves = np.einsum("nij,nj->ni", abs(turns), halves) + _ROUNDING * abs(middles)
        if extents[:, 9].any():
            halves += (extents[:, 9] * np.linalg.norm(turns, axis=2).max(1))[:, None]
        low, high = middles - halves, middles + halves
        if len(low) > self.count:  # a blend of places lies among them
            starts = self._joint_starts[:-1]
            low, high = np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)
        return np.concatenate([low, high], axis=1)

    def parts_of(self, pieces: Mask) -> Numbers:
        """The matrices that move them, some more than once."""
        return self._joints[pieces if len(self._joints) == self.count else pieces[self._joint_owners]]

    def remeasure(self, changed: Mask) -> Numbers:
        """Some of the scene's vertices have changed in place. Gives the pieces that have any of them."""
        pieces = np.flatnonzero(np.logical_or.reduceat(changed[self._rows], self._vertex_starts[:-1]))
        if len(pieces):
            self._measure(pieces)
        return pieces

    def parcel(self, pieces: Numbers) -> Parcel:
        scene, rows = self.scene, self._rows[rows_in(self._vertex_starts, pieces)]
        vertices = np.empty(len(rows), self._type)
        for name in ("positions", "normals", "uvs", "colors"):
            vertices[name] = getattr(scene, name).take(rows, axis=0)
        if scene.skin:
            vertices["joints"], vertices["weights"] = scene.skin.joints[rows], scene.skin.weights[rows]
        else:
            vertices["parts"] = scene.parts[rows]
        offsets = np.empty(self.counts[pieces, 2].sum(), MORPH_ROW)
        if morphs := scene.morphs:
            vertices["table"] = table = morphs.table[rows]
            used = rows_of(table[:, 0].astype(np.intp), table[:, 1].astype(np.intp))
            offsets["offsets"], offsets["turns"] = morphs.positions[used], morphs.normals[used]
        places = rows_in(self._triangle_starts, pieces)
        triangles = np.empty(len(places), TRIANGLE)
        triangles["corners"], triangles["number"] = self._corners[places], self._numbers[places]
        return Parcel.of(
            np.column_stack([pieces, self.batches[pieces], self.counts[pieces]]), vertices, triangles, offsets
        )

    def _find_joints(self) -> None:
        """Lists each piece's matrices, and the vertices that each of those moves."""
        skin, rows, owners = self.scene.skin, self._rows, self._owners.astype(np.int64)
        if skin:
            vertices, slots = np.nonzero(skin.weights[rows])
            rows, keys = rows[vertices], owners[vertices] << 32 | skin.joints[rows[vertices], slots]
        else:
            keys = owners << 32 | self.scene.parts[rows]
        order = np.argsort(keys, kind="stable")
        keys, counts = np.unique(keys, return_counts=True)
        self._moved, self._moved_starts = rows[order], starts_of(counts)
        self._joints: Numbers = keys & 0xFFFFFFFF
        self._joint_owners = keys >> 32
        self._joint_starts = starts_of(np.bincount(self._joint_owners))

    def _measure(self, pieces: Numbers) -> None:
        """For each joint of each piece: the middle and half of its box, how far morphs reach, and how far points do."""
        scene, joints = self.scene, rows_in(self._joint_starts, pieces)
        rows = self._moved[rows_in(self._moved_starts, joints)]
        starts = starts_of(np.diff(self._moved_starts)[joints])[:-1]
        places = scene.positions[rows].astype(float)
        low, high = np.minimum.reduceat(places, starts), np.maximum.reduceat(places, starts)
        self._extents[joints, :6] = (
            np.concatenate([low + high, high - low + 2 * _ROUNDING * abs(low + high)], axis=1) / 2
        )
        if morphs := scene.morphs:
            sums = np.concatenate([np.zeros((1, 3)), abs(morphs.positions).cumsum(0, float)])
            first, count, _ = morphs.table[rows].T
            self._extents[joints, 6:9] = np.maximum.reduceat(sums[first + count] - sums[first], starts)
        is_points = np.array([batch.shape == "points" for batch in scene.batches])
        if is_points.any():  # the corners of a point's triangle are two radii out
            radii = np.maximum.reduceat(scene.normals[rows, 0], starts)
            self._extents[joints, 9] = 2 * radii * is_points[self.batches[self._joint_owners[joints]]]


def _split(scene: Scene, batches: Numbers, most: int) -> tuple[NDArray[Any], Numbers]:
    """The triangles' numbers piece by piece, and where each piece starts among them."""
    keys = batches << 32 | scene.parts[scene.triangles[:, 0]]
    numbers = np.argsort(keys, kind="stable").astype(np.uint32)
    starts = starts_of(np.unique(keys, return_counts=True)[1])
    large = [(int(starts[run]), int(starts[run + 1])) for run in np.flatnonzero(np.diff(starts) > most)]
    cuts = []
    if large:
        centres = np.ascontiguousarray(sum(scene.positions[scene.triangles[:, k]] for k in range(3)).T)  # type: ignore[union-attr]
    while large:
        first, end = large.pop()
        if end - first <= most:
            numbers[first:end].sort()
            continue
        points = centres.take(numbers[first:end], axis=1)
        half = (end - first) // 2
        numbers[first:end] = numbers[first:end][points[np.ptp(points, axis=1).argmax()].argpartition(half)]
        cuts.append(first + half)
        large += [(first, first + half), (first + half, end)]
    return numbers, np.union1d(starts, np.array(cuts, np.intp))
