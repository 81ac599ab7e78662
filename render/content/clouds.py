"""Meshes of points and of lines."""

import math
from dataclasses import replace

import numpy as np

from .color import linear_rgba
from .limits import MAX_SHOWN_POINTS, check_triangles
from .mesh import Array, Mesh, Shape
from .model import Material
from .sprites import Sprites, line_sprites, point_sprites
from .surface import CLAY

_PROBES, _CROWD, _NEIGHBOURS = 64, 30_000, 8
_OVERLAP = 1.1  # radius over spacing: closes a grid, and 98% of a surface that is sampled at random
_LARGEST = 0.04  # of the cloud's diagonal, so that a handful of points do not become balls


def share_shown(count: int, warnings: list[str]) -> float:
    """How many of a scene's points are kept, from 0 to 1."""
    if count <= MAX_SHOWN_POINTS:
        return 1.0
    warnings.append(f"its {count:,} points are thinned evenly to {MAX_SHOWN_POINTS:,}")
    return MAX_SHOWN_POINTS / count


def thinned(points: Array, share: float) -> Array:
    """One from each run, at random: a fixed stride would beat against a scanner's rows."""
    if share >= 1:
        return points
    edges = np.linspace(0, len(points), math.ceil(len(points) * share - 1e-6) + 1).astype(np.intp)
    return points.take(np.random.default_rng(0).integers(edges[:-1], edges[1:]))


def as_points(vertices: Mesh, points: Array) -> Mesh:
    """`vertices` has the attributes and the material, and `points` are (n,) vertex numbers."""
    check_triangles(len(points))
    return _spread(vertices, point_sprites(points.astype(np.uint32), _radius(vertices.positions, points)), "points")


def as_lines(vertices: Mesh, lines: Array) -> Mesh:
    """`lines` are (n, 2) vertex numbers."""
    check_triangles(2 * len(lines))
    return _spread(vertices, line_sprites(vertices.positions, lines.astype(np.uint32)), "lines")


def loose_vertices(positions: Array, srgb: Array | None) -> Mesh:
    """`srgb` has a row for each, or one for all. A scanner's colours already hold the light, so they are not lit."""
    colors = linear_rgba(np.array([CLAY]) if srgb is None else srgb)
    material = Material(unlit=srgb is not None, alpha="blend" if colors[:, 3].min() < 1 else "opaque")
    return Mesh(positions, np.zeros((0, 3), np.uint32), material, colors[0] if len(colors) == 1 else colors)


def cloud(positions: Array, srgb: Array | None, points: Array, warnings: list[str]) -> Mesh:
    kept = thinned(points, share_shown(len(points), warnings))
    colors = srgb if srgb is None or len(srgb) == 1 else srgb[kept]
    return as_points(loose_vertices(positions[kept], colors), np.arange(len(kept)))


def _spread(vertices: Mesh, sprites: Sprites, shape: Shape) -> Mesh:
    rows, targets = sprites.sources, vertices.targets
    return replace(
        vertices,
        positions=vertices.positions.take(rows, axis=0),
        triangles=sprites.triangles,
        material=replace(vertices.material, double_sided=True),
        colors=vertices.colors if vertices.colors.ndim == 1 else vertices.colors.take(rows, axis=0),
        normals=sprites.normals,
        uvs=sprites.uvs,
        shape=shape,
        influences=vertices.influences and vertices.influences.at(rows),
        targets=targets and replace(targets, positions=targets.positions[rows], normals=None),
    )


def _radius(positions: Array, points: Array) -> float:
    """From the area that each point has to itself, measured around a few of them in a sample of the cloud."""
    random = np.random.default_rng(0)
    crowd = positions[random.choice(points, min(len(points), _CROWD), replace=False)].astype(np.float64)
    if (neighbours := min(_NEIGHBOURS, len(crowd) - 1)) < 1:
        return 0.0
    squares = sum(np.square(column[:_PROBES, None] - column) for column in np.ascontiguousarray(crowd.T))
    reach = float(np.median(np.partition(squares, neighbours, axis=1)[:, neighbours]))
    area = math.pi * reach / neighbours * len(crowd) / len(points)
    return min(_OVERLAP * math.sqrt(area), _LARGEST * float(np.linalg.norm(np.ptp(crowd, axis=0))))
