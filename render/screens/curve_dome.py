"""shape = "dome": an equal-angle fisheye, laid out as a dome master: the zenith in the middle, and −z at the bottom."""

from typing import Annotated, Literal

import msgspec
import numpy as np

from ...common.tables import Point
from ..geometry import Array
from .curve import Curve


class Dome(Curve, frozen=True, kw_only=True):
    aperture: Annotated[float, msgspec.Meta(ge=10, le=300)] = 180.0
    side: Literal["outside", "inside"] = "inside"

    IS_DISC = True
    GLSL = """
        vec3 place(vec2 uv) {
            vec2 angles = (uv - 0.5) * measures.y;
            float zenith = max(length(angles), 1e-9);
            return measures.x * vec3(angles * sin(zenith) / zenith, cos(zenith)).xzy;
        }
        vec2 coordinates(vec3 point) {
            float reach = max(length(point.xz), 1e-12);
            return 0.5 + point.xz / reach * atan(reach, point.y) / measures.y;
        }
    """

    def measures(self) -> tuple[float, float]:
        return self.radius, float(np.radians(self.aperture))

    def quadric(self) -> tuple[Point, Point, float]:
        return (1, 1, 1), (0, 0, 0), -(self.radius**2)

    def place(self, u: Array, v: Array) -> Array:
        x, z = np.radians(self.aperture) * (np.array([u, v]) - 0.5)
        zenith = np.hypot(x, z)
        shrink = np.sinc(zenith / np.pi)
        toward: Array = np.stack([x * shrink, np.cos(zenith), z * shrink], -1)
        return self.radius * toward
