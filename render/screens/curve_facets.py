"""Flat facets that follow a curved screen closely. They draw what is too awkward to bend, and all pictures."""

import numpy as np

from ..geometry import Array, area_vectors, dot, unit
from .curve import Curve
from .facets import Facets, Size, from_triangles

_GRAZING = 4  # a facet's distance from the surface shows this many times as large near the silhouette
_MOST_CELLS = 26_000  # two facets each
_POLE_TAPER = 1.5  # the most that a cell's two ends differ in width, where the pixels do not narrow with them
_LEAST_POLE = 0.25  # pixels; the row that meets in a pole covers no pixel's centre


def facets_of(curve: Curve, size: Size) -> Facets:
    """A grid around and along the shape, made finer until it is within the curve's `error`, or can be no finer."""
    around, along = 16, 1
    while around * along < _MOST_CELLS / 1.2:
        bulges = _bulges(curve, size, np.linspace(0, 1, around + 1), np.linspace(0, 1, along + 1))
        if sum(bulges) / 2 * _GRAZING <= curve.error:
            break
        if bulges[0] >= bulges[1]:
            around += max(1, around // 8)
        else:
            along += max(1, along // 8)
    uvs = _chart(curve, np.linspace(0, 1, around + 1), _split_at_poles(curve, np.linspace(0, 1, along + 1), size))
    points = curve.place(uvs[..., 0], uvs[..., 1])
    has_area = np.linalg.norm(area_vectors(_triangles(points)[:, [0, 1, 2, 2]]), axis=1) > 1e-13 * curve.radius**2
    places, pixels = _triangles(_straddling(curve, uvs, points))[has_area], _triangles(uvs)[has_area]

    outward = dot(area_vectors(places[:, [0, 1, 2, 2]]), _normals(curve, places.mean(1))).sum() > 0
    order = slice(None, None, 1 if outward == (curve.side == "outside") else -1)
    pixels = (pixels[:, order] * [1, -1] + [0, 1]) * size
    return from_triangles(places[:, order] @ curve.axes() + curve.center, pixels, size)


def _chart(curve: Curve, around: Array, along: Array) -> Array:
    """(rows, columns, 2): the texture coordinates of a grid."""
    s, t = np.meshgrid(around, along)
    if not curve.IS_DISC:
        return np.stack([s, t], -1)
    outward: Array = t[..., None] * np.stack([np.cos(2 * np.pi * s), np.sin(2 * np.pi * s)], -1)
    return 0.5 + outward / 2


def _normals(curve: Curve, points: Array) -> Array:
    a, b, _ = curve.quadric()
    return unit(2 * points * a + b)


def _sag(curve: Curve, uvs: tuple[Array, Array], points: tuple[Array, Array]) -> Array:
    """How far the surface stands outside the middles of chords."""
    middles = (uvs[0] + uvs[1]) / 2
    surface = curve.place(middles[..., 0], middles[..., 1])
    return dot(surface - (points[0] + points[1]) / 2, _normals(curve, surface))


def _bulges(curve: Curve, size: Size, around: Array, along: Array) -> tuple[float, float]:
    """The greatest sag of the grid's edges around and along, in the longer side of a typical pixel."""
    uvs = _chart(curve, around, along)
    points = curve.place(uvs[..., 0], uvs[..., 1])
    u, v = np.array([[0.7, 0.7 + 1 / size[0], 0.7], [0.5, 0.5, 0.5 + 1 / size[1]]])
    steps = curve.place(u, v)
    pixel = np.linalg.norm(steps[1:] - steps[0], axis=1).max()
    sideways = _sag(curve, (uvs[:, :-1], uvs[:, 1:]), (points[:, :-1], points[:, 1:]))
    upward = _sag(curve, (uvs[:-1], uvs[1:]), (points[:-1], points[1:]))
    rim = (1 - np.cos(np.pi * around[1])) * max(size) / 2 / _GRAZING if curve.IS_DISC else 0
    return float(max(sideways.max() / pixel, rim)), float(upward.max() / pixel)


def _split_at_poles(curve: Curve, along: Array, size: Size) -> Array:
    while not curve.IS_DISC:
        girths = np.linalg.norm(curve.place(0 * along, along) - curve.place(0 * along + 0.5, along), axis=1)
        tapers = np.maximum(girths[1:], girths[:-1]) > _POLE_TAPER * np.minimum(girths[1:], girths[:-1])
        if not (split := tapers & (np.diff(along) * size[1] > _LEAST_POLE)).any():
            break
        along = np.sort(np.r_[along, (along[1:] + along[:-1])[split] / 2])
    return along


def _straddling(curve: Curve, uvs: Array, points: Array) -> Array:
    """Corners moved outward by half the sag of their cells, which halves the facets' distance from the surface."""
    sag = _sag(curve, (uvs[:-1, :-1], uvs[1:, 1:]), (points[:-1, :-1], points[1:, 1:])).mean(1)
    rows = np.convolve(np.r_[sag[0], sag, sag[-1]], [0.25, 0.25], "valid")
    moved: Array = points + rows[:, None, None] * _normals(curve, points)
    return moved


def _triangles(grid: Array) -> Array:
    quads = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2)
    return quads[:, :, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, grid.shape[-1])
