"""What a curved shape must say about itself. To add one, subclass Curve in a file, and list it in curved.py."""

from typing import Annotated, ClassVar, Literal

import msgspec
import numpy as np

from ...common.tables import Point, Positive
from ..geometry import Array, turned
from .base import ScreenTable


class Curve(ScreenTable, frozen=True, kw_only=True):
    """Part of a convex quadric, in its own frame. Its fields are its keys in the profile; (u, v) has v up.

    GLSL defines `vec3 place(vec2 uv)` and its inverse, `vec2 coordinates(vec3 point)`, and may read `measures`.
    """

    shape: str
    radius: Positive
    center: Point = (0.0, 0.0, 0.0)
    side: Literal["outside", "inside"] = "outside"
    tilt: Annotated[float, msgspec.Meta(ge=-180, le=180)] = 0.0
    rotation: Point = (0.0, 0.0, 0.0)
    error: Annotated[float, msgspec.Meta(ge=0.05, le=16)] = 0.5

    GLSL: ClassVar[str]
    IS_DISC: ClassVar[bool] = False  # it fills a disc in its pixels; otherwise all of them, and u wraps around

    def measures(self) -> tuple[float, float]:
        raise NotImplementedError

    def quadric(self) -> tuple[Point, Point, float]:
        """a, b and c, for which a·point² + b·point + c is zero on the surface and negative inside."""
        raise NotImplementedError

    def place(self, u: Array, v: Array) -> Array:
        raise NotImplementedError

    def axes(self) -> Array:
        """Rows: its own axes in the room. A positive tilt leans its top toward −z."""
        cos, sin = np.cos(np.radians(self.tilt)), np.sin(np.radians(self.tilt))
        axes: Array = np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]]) @ turned(self.rotation).T
        return axes
