"""The keys of the faceted shapes that a profile can name. To add one, subclass Shape and list it in SHAPES."""

from typing import Annotated, Literal

import msgspec

from ...common.errors import DispdError
from ...common.tables import Point, Positive
from . import shapes
from .base import ScreenTable
from .polygons import Polygons

Rings = Annotated[int, msgspec.Meta(ge=1, le=170)]
Segments = Annotated[int, msgspec.Meta(ge=3, le=340)]


class Placed(ScreenTable, frozen=True, kw_only=True):
    """These move a mesh once it is packed, so they leave its layout alone."""

    position: Point = (0.0, 0.0, 0.0)
    rotation: Point = (0.0, 0.0, 0.0)


class Shape(Placed, frozen=True, kw_only=True):
    shape: str
    radius: Positive
    center: Point = (0.0, 0.0, 0.0)
    side: Literal["outside", "inside"] = "outside"

    def outside(self) -> Polygons:
        """About the origin, facing outward."""
        raise NotImplementedError

    def faces(self) -> Polygons:
        faces = self.outside() if self.side == "outside" else self.outside().reversed()
        return Polygons(faces.corners + self.center, faces.sizes)


class SphereTable(Shape, frozen=True, kw_only=True):
    rings: Annotated[int, msgspec.Meta(ge=2, le=170)] = 21
    segments: Segments = 40

    def outside(self) -> Polygons:
        return shapes.sphere(self.radius, self.rings, self.segments)


class CylinderTable(Shape, frozen=True, kw_only=True):
    height: Positive
    rings: Rings = 6
    segments: Segments = 36

    def outside(self) -> Polygons:
        return shapes.cylinder(self.radius, self.height, self.rings, self.segments)


class DeskTable(Shape, frozen=True, kw_only=True):
    depth: Positive
    height: Positive
    arc: Annotated[float, msgspec.Meta(ge=1, le=360)] = 100.0
    rings: Rings = 24
    segments: Segments = 34
    side: Literal["outside", "inside"] = "inside"

    def outside(self) -> Polygons:
        if self.depth > self.radius:
            raise DispdError("the desk's depth is more than its radius", "Make the top end before the seat.")
        return shapes.desk(self.radius, self.depth, self.height, self.arc, self.rings, self.segments).reversed()


class KnotTable(Shape, frozen=True, kw_only=True):
    thickness: Positive
    rings: Annotated[int, msgspec.Meta(ge=12, le=600)] = 60
    segments: Annotated[int, msgspec.Meta(ge=3, le=50)] = 10

    def outside(self) -> Polygons:
        if self.thickness > 0.34 * self.radius:
            raise DispdError("so thick a knot runs into itself", "Make its thickness at most a third of its radius.")
        return shapes.knot(self.radius, self.thickness, self.rings, self.segments)


SHAPES: dict[str, type[Shape]] = {
    "sphere": SphereTable,
    "cylinder": CylinderTable,
    "desk": DeskTable,
    "knot": KnotTable,
}
