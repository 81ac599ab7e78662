"""The `map` of a projector that another tool has calibrated. Whatever a map holds is turned into points in the room."""

from typing import Annotated, ClassVar

import msgspec
import numpy as np

from ...common.errors import DispdError
from ...common.tables import Point, Positive
from ..geometry import Array, about_vertical
from .projector_grids import Floats, inner
from .projector_keys import Angle, Aperture
from .projector_shapes import dome_axes

HalfAngle = Annotated[float, msgspec.Meta(gt=-90, lt=90)]

_EDGE = 1e-4  # of a picture; rounding in a file may go this far past it


class Map(msgspec.Struct, frozen=True, kw_only=True):
    """One of (u, v), which has v up, needs no file: the picture then fills the raster."""

    holds: str
    file: str | None = None
    centers: bool = False

    CHANNELS: ClassVar[int] = 2

    def prepared(self, grid: Floats) -> Floats:
        """In a form that can be interpolated."""
        return grid

    def points(self, values: Floats, viewer: Array) -> Floats:
        raise NotImplementedError

    def front(self, viewer: Array) -> Array:
        """A point on the side that is looked at."""
        return viewer


class Points(Map, frozen=True, kw_only=True):
    scale: Positive = 1.0

    CHANNELS = 3

    def points(self, values: Floats, viewer: Array) -> Floats:
        return values * np.float32(self.scale)


class Picture(Map, frozen=True, kw_only=True):
    """Without corners, it is as wide as it is far from the viewer: 2 m."""

    aspect: Annotated[float, msgspec.Meta(ge=0.01, le=100)] | None = None
    lower_left: Point | None = None
    lower_right: Point | None = None
    upper_left: Point | None = None

    def corners(self, viewer: Array) -> Array:
        """Lower left, lower right, upper right and upper left."""
        given = [each for each in (self.lower_left, self.lower_right, self.upper_left) if each is not None]
        if len(given) not in (0, 3) or (given and self.aspect):
            raise DispdError("a picture takes three corners or an aspect", "Give lower_left, lower_right, upper_left.")
        half = 1 / (self.aspect or 16 / 9)
        corner, right, top = np.array(given or viewer + np.array([[-1, -half, -2], [1, -half, -2], [-1, half, -2]]))
        return np.array([corner, right, right + top - corner, top], float)

    def points(self, values: Floats, viewer: Array) -> Floats:
        corners = self.corners(viewer).astype(np.float32)
        points: Floats = corners[0] + values @ (corners[1::2] - corners[0])
        points[(abs(values - 0.5) > 0.5 + _EDGE).any(-1)] = np.nan
        return points

    def front(self, viewer: Array) -> Array:
        corner, right, _, top = self.corners(viewer)
        front: Array = corner + np.cross(right - corner, top - corner)
        return front


class Directions(Map, frozen=True, kw_only=True):
    """They end on a sphere about `center`, so an eye that is there sees just these directions."""

    center: Point | None = None
    distance: Positive = 5.0
    yaw: Angle = 0.0
    pitch: Angle = 0.0
    roll: Angle = 0.0

    CHANNELS = 3

    def directions(self, values: Floats) -> Floats:
        return values

    def turn(self) -> Array:
        """Yaw to the right, then pitch up, then roll clockwise."""
        cos, sin = np.cos(np.radians(self.roll)), np.sin(np.radians(self.roll))
        roll: Array = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        return about_vertical(-self.yaw) @ dome_axes(self.pitch) @ roll

    def points(self, values: Floats, viewer: Array) -> Floats:
        rays = self.directions(values) @ self.turn().T.astype(np.float32)
        with np.errstate(all="ignore"):
            rays *= (self.distance / np.sqrt(inner(rays, rays)))[..., None]
        return rays + self.front(viewer).astype(np.float32)

    def front(self, viewer: Array) -> Array:
        return viewer if self.center is None else np.array(self.center, float)


class Frustum(Directions, frozen=True, kw_only=True):
    left: HalfAngle
    right: HalfAngle
    down: HalfAngle
    up: HalfAngle

    CHANNELS = 2

    def directions(self, values: Floats) -> Floats:
        if self.left >= self.right or self.down >= self.up:
            raise DispdError("the frustum is empty", "Make left less than right and down less than up, as in -30, 30.")
        low, high = np.tan(np.radians([[self.left, self.down], [self.right, self.up]])).astype(np.float32)
        rays: Floats = np.insert(low + values * (high - low), 2, -1, axis=-1)
        return rays


class Fisheye(Directions, frozen=True, kw_only=True):
    """A dome master: the top of the dome is in the middle, and −z at the bottom."""

    aperture: Aperture = 180.0
    tilt: Angle = 0.0

    CHANNELS = 2

    def directions(self, values: Floats) -> Floats:
        angles = (values - 0.5) * np.float32(np.radians(self.aperture))
        zenith = np.sqrt(inner(angles, angles))
        zenith[zenith > np.radians(self.aperture) * (0.5 + _EDGE)] = np.nan
        rays: Floats = np.insert(angles * np.sinc(zenith / np.pi)[..., None], 1, np.cos(zenith), axis=-1)
        return rays @ dome_axes(self.tilt).astype(np.float32)


class Panorama(Directions, frozen=True, kw_only=True):
    """Equirectangular, with −z in the middle."""

    CHANNELS = 2

    def prepared(self, grid: Floats) -> Floats:
        return self.directions(grid) if self.file else grid  # as u may jump at the seam

    def directions(self, values: Floats) -> Floats:
        if values.shape[-1] == 3:
            return values
        turn, rise = (values[..., 0] - 0.5) * (2 * np.pi), (values[..., 1] - 0.5) * np.pi
        return np.stack([np.cos(rise) * np.sin(turn), np.sin(rise), -np.cos(rise) * np.cos(turn)], axis=-1)


MAPS: dict[str, type[Map]] = {
    "points": Points,
    "directions": Directions,
    "frustum": Frustum,
    "fisheye": Fisheye,
    "360": Panorama,
    "picture": Picture,
}
