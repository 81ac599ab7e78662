"""shape = "sphere": u is longitude, with +z in the middle, and v latitude."""

import numpy as np

from ...common.tables import Point
from ..geometry import Array
from .curve import Curve


class Sphere(Curve, frozen=True, kw_only=True):
    GLSL = """
        vec3 place(vec2 uv) {
            vec2 angles = (uv - 0.5) * vec2(2 * PI, PI);
            return measures.x * vec3(cos(angles.y) * sin(angles.x), sin(angles.y), cos(angles.y) * cos(angles.x));
        }
        vec2 coordinates(vec3 point) {
            return 0.5 + vec2(atan(point.x, point.z) / 2, atan(point.y, length(point.xz))) / PI;
        }
    """

    def measures(self) -> tuple[float, float]:
        return self.radius, 0.0

    def quadric(self) -> tuple[Point, Point, float]:
        return (1, 1, 1), (0, 0, 0), -(self.radius**2)

    def place(self, u: Array, v: Array) -> Array:
        turn, tilt = (u - 0.5) * 2 * np.pi, (v - 0.5) * np.pi
        toward: Array = np.stack([np.cos(tilt) * np.sin(turn), np.sin(tilt), np.cos(tilt) * np.cos(turn)], -1)
        return self.radius * toward
