"""Two eyes: where they are, and how an output carries both."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from .geometry import Array, facing_axes, unit
from .stage import Stage

StereoMode = Literal[
    "off", "anaglyph", "side-by-side", "top-bottom", "rows", "columns", "checkerboard", "left", "right", "quad-buffer"
]
Quaternion = tuple[float, float, float, float]  # x, y, z, w

LEFT, BETWEEN, RIGHT = -1, 0, 1
INTERLEAVED = ("rows", "columns", "checkerboard")

# Dubois's least-squares fit for red and cyan glasses on an LCD: from each eye's linear light to the panel's.
DUBOIS_LEFT = np.array([[0.437, 0.449, 0.164], [-0.062, -0.062, -0.024], [-0.048, -0.050, -0.017]])
DUBOIS_RIGHT = np.array([[-0.011, -0.032, -0.007], [0.377, 0.761, 0.009], [-0.026, -0.093, 1.234]])


@dataclass(frozen=True)
class Stereo:
    mode: StereoMode = "off"
    swap_eyes: bool = False

    @cached_property
    def sides(self) -> tuple[int, ...]:
        """The eye of each image that the output needs."""
        sides = {"off": (BETWEEN,), "left": (LEFT,), "right": (RIGHT,)}.get(self.mode, (LEFT, RIGHT))
        return tuple(-side if self.swap_eyes else side for side in sides)

    @cached_property
    def merges(self) -> bool:
        """Whether two images share one frame."""
        return len(self.sides) == 2 and self.mode != "quad-buffer"


def toward_right_eye(head: Array, orientation: Quaternion | None, stage: Stage) -> Array:
    """A unit vector. A head whose orientation is not measured is taken to be level, and to face the display."""
    if orientation is not None and any(orientation[:3]):
        x, y, z, w = unit(np.array(orientation, float))
        return np.array([1 - 2 * (y * y + z * z), 2 * (x * y + z * w), 2 * (x * z - y * w)])
    is_around = stage.kind == "ball" and (head != stage.centre).any()
    right: Array = (facing_axes(unit(head - stage.centre)) if is_around else stage.axes)[0]
    return right
