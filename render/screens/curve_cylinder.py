"""shape = "cylinder": upright, with u around it, +z in the middle, and v along its height."""

import numpy as np

from ...common.tables import Point, Positive
from ..geometry import Array
from .curve import Curve


class Cylinder(Curve, frozen=True, kw_only=True):
    height: Positive

    GLSL = """
        vec3 place(vec2 uv) {
            float turn = (uv.x - 0.5) * 2 * PI;
            return measures.xyx * vec3(sin(turn), uv.y - 0.5, cos(turn));
        }
        vec2 coordinates(vec3 point) {
            return 0.5 + vec2(atan(point.x, point.z) / (2 * PI), point.y / measures.y);
        }
    """

    def measures(self) -> tuple[float, float]:
        return self.radius, self.height

    def quadric(self) -> tuple[Point, Point, float]:
        return (1, 0, 1), (0, 0, 0), -(self.radius**2)

    def place(self, u: Array, v: Array) -> Array:
        turn = (u - 0.5) * 2 * np.pi
        return np.stack([self.radius * np.sin(turn), self.height * (v - 0.5), self.radius * np.cos(turn)], -1)
