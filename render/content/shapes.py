"""Solids with smooth normals, for scenes made in code. Each stands about the y axis."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .mesh import Array, unit
from .rig import compose

Point = tuple[float, float]  # distance from the axis, and height


@dataclass(frozen=True, eq=False)
class Shape:
    positions: Array
    normals: Array
    triangles: Array
    uvs: Array  # u runs round the axis, and v down the outline

    def inside_out(self) -> "Shape":
        return Shape(self.positions, -self.normals, self.triangles[:, ::-1], self.uvs)

    def placed(self, matrix: Array) -> "Shape":
        """A copy for each of one or more matrices, which only turn and shift."""
        matrices = matrix.reshape(-1, 4, 4)
        turns = matrices[:, :3, :3].transpose(0, 2, 1)
        firsts = len(self.positions) * np.arange(len(matrices))
        return Shape(
            (self.positions @ turns + matrices[:, None, :3, 3]).reshape(-1, 3),
            (self.normals @ turns).reshape(-1, 3),
            (self.triangles + firsts[:, None, None]).reshape(-1, 3),
            np.tile(self.uvs, (len(matrices), 1)),
        )


def turn(x: float = 0.0, y: float = 0.0, z: float = 0.0) -> Array:
    """A rotation about this vector, by its length in degrees."""
    axis = np.array([x, y, z], float)
    half = np.radians(np.linalg.norm(axis)) / 2
    quaternion = np.append(unit(axis) * np.sin(half), np.cos(half))
    matrix: Array = compose(np.zeros((1, 3)), quaternion[None], np.ones((1, 3)))[0]
    return matrix


def shift(x: float = 0.0, y: float = 0.0, z: float = 0.0) -> Array:
    matrix = np.eye(4)
    matrix[:3, 3] = x, y, z
    return matrix


def around(count: int, start: float = 0.0) -> Array:
    """Evenly spaced turns about the y axis."""
    return np.stack([turn(y=start + 360 * step / count) for step in range(count)])


def aimed(directions: Array) -> Array:
    """Turns that take the y axis to each of these unit vectors."""
    x, y, z = directions.T
    return compose(np.zeros_like(directions), np.stack([z, 0 * y, -x, 1 + y], 1), np.ones_like(directions))


def scattered(count: int) -> Array:
    """Unit vectors spread evenly over the sphere, on a golden spiral."""
    steps = np.arange(count)
    heights = 1 - (2 * steps + 1) / count
    angles = steps * np.pi * (3 - 5**0.5)
    radii = np.sqrt(1 - heights**2)
    return np.stack([radii * np.cos(angles), heights, radii * np.sin(angles)], 1)


def lathe(outline: ArrayLike, normals: ArrayLike, segments: int) -> Shape:
    """Sweeps an outline that rises on the outside. A point given twice, with two normals, is a sharp edge."""
    points = np.asarray(outline, float)
    u, v = np.meshgrid(np.linspace(0, 1, segments + 1), np.linspace(1, 0, len(points)))
    angles = 2 * np.pi * (u % 1)

    def swept(rows: Array) -> Array:
        radii, heights = rows[:, :1], rows[:, 1:]
        axes = np.broadcast_arrays(radii * np.sin(angles), heights, radii * np.cos(angles))
        return np.stack(axes, 2).reshape(-1, 3)

    here, beside = np.arange(segments), np.arange(segments) + 1
    triangles = []
    for row, (lower, upper) in enumerate(itertools.pairwise(points)):
        below, above = row * (segments + 1), (row + 1) * (segments + 1)
        if (lower == upper).all():
            continue
        if lower[0] > 1e-9:
            triangles.append(np.stack([below + here, below + beside, above + beside], 1))
        if upper[0] > 1e-9:
            triangles.append(np.stack([below + here, above + beside, above + here], 1))
    uvs = np.stack([u.ravel(), v.ravel()], 1)
    return Shape(swept(points), swept(unit(np.asarray(normals, float))), np.concatenate(triangles), uvs)


def turned(outline: Sequence[Point], segments: int, crown: float = 0.0) -> Shape:
    """A lathed solid with sharp edges. `crown` bends each face's normals, so that highlights run across it."""
    ends = np.array(list(itertools.pairwise(outline)))
    along = unit(ends[:, 1] - ends[:, 0])
    outward = np.stack([along[:, 1], -along[:, 0]], 1)
    normals = np.stack([outward - crown * along, outward + crown * along], 1)
    return lathe(ends.reshape(-1, 2), normals.reshape(-1, 2), segments)


def ball(radius: float, segments: int, rows: int | None = None) -> Shape:
    latitudes = np.linspace(-np.pi / 2, np.pi / 2, (rows or segments // 2) + 1)
    outward = np.stack([np.cos(latitudes), np.sin(latitudes)], 1)
    return lathe(radius * outward, outward, segments)


def hoop(radius: float, thickness: float, segments: int, sides: int = 5) -> Shape:
    """A ring of round wire."""
    angles = np.linspace(0, 2 * np.pi, sides + 1)
    outward = np.stack([np.cos(angles), np.sin(angles)], 1)
    return lathe(outward * thickness / 2 + np.array([radius, 0]), outward, segments)


def band(inner: float, outer: float, height: float, segments: int, crown: float = 0.35) -> Shape:
    """A ring of rectangular section."""
    low, high = -height / 2, height / 2
    return turned([(inner, low), (outer, low), (outer, high), (inner, high), (inner, low)], segments, crown)


def rod(start: float, end: float, thickness: float, segments: int = 6) -> Shape:
    """Open at both ends, which are meant to lie inside other solids."""
    return turned([(thickness / 2, start), (thickness / 2, end)], segments)


def stud(radius: float, length: float) -> Shape:
    """Two four-sided points, base to base: the cheapest solid that glints."""
    return turned([(0, -length / 2), (radius, 0), (0, length / 2)], 4)
