"""shape = "paraboloid": a bowl with its lowest point at `center`, mapped as seen from above with −z at the top."""

from typing import Literal

import numpy as np

from ...common.tables import Point, Positive
from ..geometry import Array
from .curve import Curve


class Paraboloid(Curve, frozen=True, kw_only=True):
    height: Positive
    side: Literal["outside", "inside"] = "inside"

    IS_DISC = True
    GLSL = """
        vec3 place(vec2 uv) {
            vec2 disc = 2 * uv - 1;
            return measures.xyx * vec3(disc.x, dot(disc, disc), -disc.y);
        }
        vec2 coordinates(vec3 point) {
            return 0.5 + vec2(point.x, -point.z) / (2 * measures.x);
        }
    """

    def measures(self) -> tuple[float, float]:
        return self.radius, self.height

    def quadric(self) -> tuple[Point, Point, float]:
        return (1, 0, 1), (0, -(self.radius**2) / self.height, 0), 0.0

    def place(self, u: Array, v: Array) -> Array:
        x, y = 2 * u - 1, 2 * v - 1
        return np.stack([self.radius * x, self.height * (x * x + y * y), -self.radius * y], -1)
