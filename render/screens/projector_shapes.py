"""What a projector shines on: a model file, or a shape made in code. To add a shape, list it in SHAPES."""

from dataclasses import dataclass
from typing import Annotated

import msgspec
import numpy as np

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.tables import Coordinate, Point, Positive, Table, choose, read_table
from ..content.model import Scene
from ..content.options import ShowOptions
from ..geometry import Array, about_vertical, dot, unit
from .mesh import Neighbour
from .projector_keys import Angle

MAX_TRIANGLES = 2_000_000

_STEP = 3.0  # degrees between the corners of a round shape, which then strays by 0.04% of its radius


@dataclass(frozen=True, eq=False)
class Shell:
    """Triangles in the room, (n, 3, 3), counter-clockwise from the front. Texture coordinates have v down."""

    triangles: Array
    normals: Array | None = None  # at the corners, where the triangles stand for something smooth
    uvs: Array | None = None
    aspect: float | None = None  # of the texture on the surface, if that is known


class Shape(msgspec.Struct, frozen=True, kw_only=True):
    shape: str

    def shell(self) -> Shell:
        raise NotImplementedError


class Rectangle(Shape, frozen=True, kw_only=True):
    lower_left: Point
    lower_right: Point
    upper_left: Point

    def shell(self) -> Shell:
        corner, right, top = np.array([self.lower_left, self.lower_right, self.upper_left], float)
        grid = np.array([[corner, right], [top, top + right - corner]])
        aspect = np.linalg.norm(right - corner) / max(float(np.linalg.norm(top - corner)), 1e-9)
        return Shell(triangles_of(grid), uvs=_unrolled(grid), aspect=float(aspect))


class Box(Shape, frozen=True, kw_only=True):
    center: Point
    size: tuple[Positive, Positive, Positive]
    turn: Angle = 0.0

    def shell(self) -> Shell:
        face = triangles_of(np.array([[[-1.0, -1, 1], [1, -1, 1]], [[-1, 1, 1], [1, 1, 1]]]))
        cube = np.concatenate([np.roll(each, k, axis=2) for k in range(3) for each in (face, -face[:, ::-1])])
        return Shell(cube * self.size / 2 @ about_vertical(self.turn).T + self.center)


class Room(Box, frozen=True, kw_only=True):
    def shell(self) -> Shell:
        return Shell(super().shell().triangles[:, ::-1])


class Walls(Shape, frozen=True, kw_only=True):
    """Upright, along a line of (x, z) corners from left to right as seen from the front."""

    corners: Annotated[list[tuple[Coordinate, Coordinate]], msgspec.Meta(min_length=2, max_length=10_000)]
    height: Positive
    bottom: Coordinate = 0.0

    def shell(self) -> Shell:
        plan = np.array(self.corners, float)
        grid = np.array([np.insert(plan, 1, y, axis=1) for y in (self.bottom, self.bottom + self.height)])
        length = float(np.linalg.norm(np.diff(plan, axis=0), axis=1).sum())
        return Shell(triangles_of(grid), uvs=_unrolled(grid), aspect=length / self.height)


class Cylinder(Shape, frozen=True, kw_only=True):
    """Seen from inside, with the middle of its arc at −z."""

    radius: Positive
    height: Positive
    center: Point = (0.0, 0.0, 0.0)
    arc: Annotated[float, msgspec.Meta(ge=1, le=360)] = 360.0

    def shell(self) -> Shell:
        turn = np.radians(self.arc) * np.linspace(-0.5, 0.5, int(np.ceil(self.arc / _STEP * 2)) + 1)
        outward = np.tile(np.stack([np.sin(turn), 0 * turn, -np.cos(turn)], axis=1).round(14), (2, 1, 1))
        grid = self.radius * outward + np.multiply.outer([-0.5, 0.5], [[0, self.height, 0]]) + self.center
        aspect = float(np.radians(self.arc)) * self.radius / self.height
        return Shell(triangles_of(grid), triangles_of(-outward), _unrolled(grid), aspect)


class Dome(Shape, frozen=True, kw_only=True):
    """Seen from inside. A positive tilt leans its top toward −z."""

    radius: Positive
    center: Point = (0.0, 0.0, 0.0)
    aperture: Annotated[float, msgspec.Meta(ge=10, le=360)] = 180.0
    tilt: Angle = 0.0

    def shell(self) -> Shell:
        outward = _cap(self.aperture) @ dome_axes(self.tilt)
        return Shell(self.radius * outward + self.center, -outward)


class Sphere(Shape, frozen=True, kw_only=True):
    radius: Positive
    center: Point = (0.0, 0.0, 0.0)

    def shell(self) -> Shell:
        outward = _cap(360)[:, ::-1]
        return Shell(self.radius * outward + self.center, outward)


class Model(msgspec.Struct, frozen=True, kw_only=True):
    file: str
    scale: Positive = 1.0
    offset: Point = (0.0, 0.0, 0.0)


class Parts(msgspec.Struct, frozen=True, kw_only=True):
    parts: Annotated[list[str | dict[str, object]], msgspec.Meta(min_length=1)]


SHAPES: dict[str, type[Shape]] = {
    "rectangle": Rectangle,
    "walls": Walls,
    "room": Room,
    "box": Box,
    "cylinder": Cylinder,
    "dome": Dome,
    "sphere": Sphere,
}


def read_surface(key: str | Table, files: Bundle) -> tuple[Shell, Shape | None]:
    """Also its shape, if it is just one."""
    if isinstance(key, str) or "file" in key:
        return _model(Model(file=key) if isinstance(key, str) else read_table(key, Model), files), None
    if "parts" in key:
        shells = [read_surface(part, files)[0] for part in read_table(key, Parts).parts]
        normals = [flat_normals(each.triangles) if each.normals is None else each.normals for each in shells]
        return Shell(np.concatenate([each.triangles for each in shells]), np.concatenate(normals)), None
    shape = read_table(key, choose(key, "shape", SHAPES))
    return shape.shell(), shape


def dome_axes(tilt: float) -> Array:
    """Rows: a dome's own axes in the room, y being its top."""
    cos, sin = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
    return np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])


def area_normals(triangles: Array) -> Array:
    """Toward the front, and twice as long as the area."""
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])


def flat_normals(triangles: Array) -> Array:
    return unit(area_normals(triangles))[:, None].repeat(3, axis=1)


def triangles_of(grid: Array) -> Array:
    """Counter-clockwise, seen with the grid's first row at the bottom and its first column on the left."""
    quads = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2)
    return quads[:, :, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, grid.shape[-1])


def _unrolled(grid: Array) -> Array:
    along = np.r_[0, np.linalg.norm(np.diff(grid[0], axis=0), axis=1).cumsum()]
    return triangles_of(np.stack(np.meshgrid(along / max(along[-1], 1e-9), [1.0, 0.0]), axis=2))


def _cap(aperture: float) -> Array:
    """Of the unit sphere about +y, facing inward."""
    zenith = np.radians(np.linspace(aperture / 2, 0, int(np.ceil(aperture / 2 / _STEP)) + 1))[:, None]
    turn = np.radians(np.arange(0, 360 + _STEP, _STEP) % 360)
    reach = np.sin(zenith).round(14)
    rings = np.broadcast_arrays(reach * np.sin(turn), np.cos(zenith), -reach * np.cos(turn))
    return triangles_of(np.stack(rings, axis=2))


def _model(model: Model, files: Bundle) -> Shell:
    from ..content.formats import load_content

    scene = load_content(Neighbour(files, model.file), ShowOptions())
    if not isinstance(scene, Scene):
        raise DispdError(f"{model.file} is a picture", "Name an OBJ, PLY, STL or glTF file of the surface.")
    solid = [scene.triangles[each.first :][: each.count] for each in scene.batches if each.shape == "surface"]
    if not solid:
        raise DispdError(f"{model.file} has only points or lines", "Export it with its faces.")
    corners = np.concatenate(solid)
    if len(corners) > MAX_TRIANGLES:
        raise DispdError(
            f"{model.file} has {len(corners):,} triangles, and a surface can have {MAX_TRIANGLES:,}", "Simplify it."
        )
    matrices = scene.rig.matrices(0.0).astype(float)[scene.parts]
    places = (matrices[:, :3, :3] @ scene.positions[:, :, None])[:, :, 0] + matrices[:, :3, 3]
    triangles = places[corners] * model.scale + model.offset
    normals, flat = unit((matrices[:, :3, :3] @ scene.normals[:, :, None])[:, :, 0])[corners], flat_normals(triangles)
    normals = np.where(dot(normals, flat)[..., None] > 0.9, normals, flat)  # a scan's may be smoothed across corners
    uvs = scene.uvs[corners].astype(float)
    return Shell(triangles, None if np.allclose(normals, flat) else normals, uvs if np.ptp(uvs) > 0 else None)
