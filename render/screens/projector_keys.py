"""The keys of kind = "projector". Its surface's are in projector_shapes.py, and its map's in projector_map.py."""

from typing import Annotated, Any, Literal

import msgspec

from ...common.tables import Coordinate, Point, Positive
from .base import Detail, Method, ScreenTable

Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
Angle = Annotated[float, msgspec.Meta(ge=-360, le=360)]
Aperture = Annotated[float, msgspec.Meta(ge=10, le=360)]
Shift = Annotated[float, msgspec.Meta(ge=-4, le=4)]
# Lists, because msgspec 0.23 crashes on a union of a bounded number and a tuple.
Focals = Annotated[list[Positive], msgspec.Meta(min_length=2, max_length=2)]
Gains = Annotated[list[Share], msgspec.Meta(min_length=3, max_length=3)]


class MaskTable(msgspec.Struct, frozen=True):
    """An image over the whole raster. Its values to the power of `gamma` are linear light."""

    file: str
    gamma: Annotated[float, msgspec.Meta(ge=0.2, le=5)] = 1.0


class PicturesTable(msgspec.Struct, frozen=True):
    """How pictures are laid on the surface. A key that is left out is taken from the surface or the map."""

    center: Point | Literal["eye"] | None = None
    tilt: Angle | None = None
    aperture: Aperture | None = None
    wrap: bool | None = None


class ProjectorTable(ScreenTable, frozen=True, kw_only=True):
    surface: str | dict[str, Any] | None = None
    map: dict[str, Any] | None = None

    position: Point | None = None
    look_at: Point | None = None
    up: Point | None = None
    focal: Positive | Focals | None = None
    throw_ratio: Annotated[float, msgspec.Meta(ge=0.1, le=50)] | None = None
    principal: tuple[Coordinate, Coordinate] | None = None
    shift: tuple[Shift, Shift] | None = None
    distortion: list[Coordinate] | None = None
    mirror: bool | None = None
    rear: bool | None = None

    method: Method = "fastest"
    detail: Detail = 1.0

    blend: bool | str = True
    mask: str | MaskTable | None = None
    alpha: str | MaskTable | None = None
    beta: str | MaskTable | None = None
    black: Annotated[float, msgspec.Meta(ge=0, le=0.1)] = 0.0
    gain: Share | Gains = 1.0
    color: tuple[Point, Point, Point] | None = None
    even: bool = False
    lumens: Positive = 1000.0

    pictures: PicturesTable = PicturesTable()
