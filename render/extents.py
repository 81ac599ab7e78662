"""How far a scene's parts reach and how fine its triangles are, for the pipeline to save work by."""

from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

from .content.model import Batch, Scene, Texture
from .geometry import Array

_STEP = 20_000  # rows at a time, about a millisecond
_COARSEST_SHARE = 0.01  # of the area; a few larger triangles do not make a mesh coarse
_GENTLE_ALLOWANCE = 4
_SAMPLES = 16
_LEAST_ROUGHNESS = 0.3
_IS_HIGH = np.indices((2, 2, 2), bool).reshape(3, 8).T


class PartBounds:
    """A box and a ball about each part's own origin."""

    def __init__(self, parts: int) -> None:
        self._low, self._high = np.full((parts, 3), np.inf), np.full((parts, 3), -np.inf)
        self._radius = np.zeros(parts)

    def measure(self, scene: Scene) -> Generator[None, None, None]:
        for first in range(0, len(scene.positions), _STEP):
            positions, parts = scene.positions[first : first + _STEP], scene.parts[first : first + _STEP]
            starts = np.flatnonzero(np.r_[True, parts[1:] != parts[:-1]])
            np.minimum.at(self._low, parts[starts], np.minimum.reduceat(positions, starts))
            np.maximum.at(self._high, parts[starts], np.maximum.reduceat(positions, starts))
            lengths = np.linalg.norm(positions.astype(float), axis=1)
            np.maximum.at(self._radius, parts[starts], np.maximum.reduceat(lengths, starts))
            yield
        self._used = np.flatnonzero(self._low[:, 0] <= self._high[:, 0])
        low, high, self._radius = self._low[self._used], self._high[self._used], self._radius[self._used, None]
        self._middles = np.c_[(low + high) / 2, np.ones(len(low))][:, :, None]
        self._halves = (high - low)[:, :, None] / 2

    def corners(self, rows: Array) -> Array:
        """(8, 3): a box in the room around every part, each placed by its (3, 4) matrix."""
        rows = rows.take(self._used, axis=0)
        turns, origins = rows[:, :, :3], rows[:, :, 3]
        middles, boxes = (rows @ self._middles)[:, :, 0], (abs(turns) @ self._halves)[:, :, 0]
        balls = np.sqrt((turns * turns).sum(2)) * self._radius
        low = np.maximum(middles - boxes, origins - balls).min(0)
        corners: Array = np.where(_IS_HIGH, np.minimum(middles + boxes, origins + balls).max(0), low)
        return corners


def grain(scene: Scene, batch: Batch) -> Generator[None, None, float]:
    """The length, in the scene's units, that the edges of nearly all of a batch's surface stay under, at rest.

    A triangle counts as smaller than it is, the less it bends beside the width of a highlight.
    """
    sharp = (2 * batch.material.roughness**2) ** 2
    scales = np.linalg.norm(scene.rig.matrices(0.0)[:, :3, :3].astype(float), axis=1).max(1)
    parts = scene.skin.joints[:, 0] if scene.skin else scene.parts
    octaves = np.zeros(1024)  # squared edge lengths stand in for areas, summed in quarter octaves
    for first in range(batch.first, batch.first + batch.count, _STEP):
        triangles = scene.triangles[first : min(first + _STEP, batch.first + batch.count)]
        squares = _longest_edge_squared(scene.positions, triangles) * scales[parts[triangles[:, 0]]] ** 2
        allowance = np.clip(sharp / (_longest_edge_squared(scene.normals, triangles) + 1e-12), 1, _GENTLE_ALLOWANCE**2)
        bins = np.clip(np.ceil(2 * np.log2(squares / allowance + 1e-300)) + 512, 0, 1023).astype(int)
        octaves += np.bincount(bins, squares, len(octaves))
        yield
    return float(2 ** ((np.searchsorted(octaves.cumsum(), (1 - _COARSEST_SHARE) * octaves.sum()) - 512) / 4))


def blend_samples(scene: Scene) -> tuple[Array, NDArray[np.uint32]]:
    """A few vertices that stand for each blended batch: their places, (batches, n, 4, 1), and their parts."""
    blended = [batch for batch in scene.batches if batch.material.alpha == "blend"]
    spread = np.array([np.linspace(each.first, each.first + each.count - 1, _SAMPLES) for each in blended], int)
    samples = scene.triangles[spread.reshape(-1, _SAMPLES), np.arange(_SAMPLES) % 3]
    points = np.concatenate([scene.positions[samples], np.ones((*samples.shape, 1))], axis=2)[..., None]
    return points, scene.skin.joints[samples, 0] if scene.skin else scene.parts[samples]


def could_light_vertices(batch: Batch) -> bool:
    """Lighting the corners of small triangles looks the same as lighting their pixels, unless highlights are finer."""
    material = batch.material
    textured = any(isinstance(value, Texture) for value in vars(material).values())
    return not (textured or batch.flat or material.unlit) and material.roughness >= _LEAST_ROUGHNESS


def vertex_range(scene: Scene, batch: Batch) -> Generator[None, None, range]:
    low, high = len(scene.positions), 0
    for first in range(batch.first, batch.first + batch.count, 20 * _STEP):
        triangles = scene.triangles[first : min(first + 20 * _STEP, batch.first + batch.count)]
        low, high = min(low, int(triangles.min())), max(high, int(triangles.max()) + 1)
        yield
    return range(low, high)


def _longest_edge_squared(points: NDArray[np.float32], triangles: NDArray[np.uint32]) -> Array:
    a, b, c = (points.take(triangles[:, corner], axis=0).astype(float) for corner in range(3))
    squares: Array = np.max([np.einsum("ij,ij->i", edge, edge) for edge in (a - b, b - c, c - a)], axis=0)
    return squares
