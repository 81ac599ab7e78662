"""A whole display as the pipeline takes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from .geometry import Array
from .intensity import Intensity
from .screens.base import Surface
from .screens.facets import Size
from .stage import Stage
from .stereo import Quaternion, Stereo, toward_right_eye

Multiview = Literal["fastest", "passes", "instanced", "geometry"]


@dataclass(frozen=True)
class Output:
    size: Size
    intensity: Intensity
    surfaces: tuple[Surface, ...]
    stereo: Stereo


@dataclass(frozen=True)
class Look:
    antialias: bool = True
    background: tuple[float, float, float] = (0.0, 0.0, 0.0)  # linear
    sorter: Literal["gl", "cuda"] = "gl"
    multiview: Multiview = "fastest"


@dataclass(frozen=True, eq=False)
class Display:
    """The stage is that of all the profile's screens, so content stays put while outputs come and go."""

    outputs: Mapping[str, Output]
    viewer: Array
    stage: Stage
    look: Look
    is_one_screen: bool
    eye_distance: float
    whole: "Display | None" = None  # the wall that this is one node's part of

    def eye(self, head: Array, orientation: Quaternion | None, side: int) -> Array:
        return head + side * self.eye_distance / 2 * toward_right_eye(head, orientation, self.stage) if side else head

    @cached_property
    def surfaces(self) -> list[Surface]:
        return [surface for output in self.outputs.values() for surface in output.surfaces]

    @cached_property
    def may_share(self) -> bool:
        return any(surface.may_share for surface in self.surfaces)

    @cached_property
    def pixel(self) -> float:
        """The typical size in the room of the pixels that scenes are drawn in."""
        if self.whole:
            return self.whole.pixel
        return float(np.median([np.median(each.drawn_pixels) for each in self.surfaces])) if self.surfaces else 0.0
