"""How the eyes of each of several lenses see through its panel, worked out for all at once."""

import math
from collections.abc import Sequence

import numpy as np

from ..geometry import Array
from ..screens.base import Region, Surface
from ..screens.lens import Aim
from .lit_area import lit_areas

ROW_BYTES = 256  # the strictest alignment that OpenGL allows for a uniform block


def fan_constants(surface: Surface) -> Array:
    """Rows: from an offset in the room to clip x, y and height above the panel; its middle; its corners; and more."""
    lens, corners = surface.lens, surface.facets.corners[0]
    assert lens
    spans = surface.facets.placements[0, :, :2] * surface.region.size / 2
    to_panel = np.linalg.inv(np.column_stack([spans, surface.facets.normals[0]]))
    middle_view, curl, last_view = (lens.views - 1) / 2, lens.rest.curl, lens.rest.steps_to_last(lens.views)
    # Pixels from one view to the next for each unit of shear, as a share of the most that are allowed.
    widest_step = 1 / math.cos(curl * middle_view) ** 2 / (lens.weaving.max_disparity or math.inf)
    squeezes = [widest_step * side / 2 for side in surface.region.size]
    return np.vstack([to_panel, corners.mean(0), corners, [middle_view, curl, last_view], [*squeezes, 0]])


class FanTable:
    """`rows` has the uniform block of fan_block.glsl for each lens."""

    def __init__(self, constants: Sequence[Array], aims: Sequence[Aim]) -> None:
        fixed = np.concatenate(constants).reshape(len(aims), -1, 3)
        aimed = np.concatenate([each for aim in aims for each in (aim.centre, aim.step)]).reshape(-1, 2, 3)
        to_panel, self._centres = fixed[:, :3], aimed[:, :1]
        eye = to_panel @ (self._centres - fixed[:, 3:4]).swapaxes(1, 2)
        self._screen_w = np.sqrt(((fixed[:, 4:8] - self._centres) ** 2).sum(2).max(1))[:, None, None]
        ahead = to_panel[:, 2:] / -eye[:, 2:]
        self._projections = ahead * eye + to_panel
        self._projections[:, 2:] = ahead
        self._projections *= self._screen_w
        shear = (to_panel[:, :2] @ aimed[:, 1, :, None])[:, :, 0]
        self._reach = abs(shear * fixed[:, 8, 2:])[:, :, None]

        blocks = np.zeros((len(aims), ROW_BYTES // 16, 4), np.float32)
        blocks[:, :3, :3], blocks[:, 3:5, :3] = self._projections, aimed
        blocks[:, 3, 3], blocks[:, 4, 3] = self._screen_w[:, 0, 0], np.hypot(*(shear * fixed[:, 9, :2]).T)
        blocks[:, 5, :2], blocks[:, 5, 2:] = shear, fixed[:, 8, :2]
        self.rows = blocks.reshape(len(aims), -1)

    def lit_areas(self, surfaces: Sequence[Surface], corners: Array) -> list[Region | None]:
        seen = self._projections @ (corners - self._centres).swapaxes(1, 2)
        return lit_areas(surfaces, seen, self._reach * abs(seen[:, 2:] - self._screen_w))
