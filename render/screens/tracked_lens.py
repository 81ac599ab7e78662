"""A lens whose geometry is known, so that it can follow a head in Kooima's four ways (2010, section 4)."""

from typing import Literal

import numpy as np

from ...common.errors import DispdError
from ..geometry import Array
from .base import Site
from .lens import Aim, Lens, Pane, Pattern
from .weaving import Weaving

_HYSTERESIS = 0.15  # notches
_REFOCUS = 0.25  # of the fan, at the panel's corner: one notch of distance
_NEAREST = 0.05  # of the viewer's distance; a head nearer to the panel than this is not followed


class TrackedTable(Weaving, frozen=True, kw_only=True):
    tracking: Literal["off", "perspective", "steer", "reassign"] = "off"
    subpixels: Literal["rgb", "bgr", "vrgb", "vbgr"] = "rgb"
    rotation: Literal[0, 90, 180, 270] = 0


def distance_of(pane: Pane, site: Site, least: float) -> float:
    if (distance := float(pane.local(site.viewer)[2])) <= least:
        raise DispdError(
            "viewer.position is not in front of the lens",
            "Set it to where the lens is focused, and check the order of the panel's corners.",
        )
    return distance


class TrackedLens(Lens):
    """`parallax` is how many fans an eye crosses as x/z, and as y/z, grows by one: thickness times lenses a metre."""

    def __init__(
        self, table: TrackedTable, views: int, pane: Pane, pattern: Pattern, parallax: Array, site: Site
    ) -> None:
        # In plain floats: each panel of a wall aims in every frame.
        self._tracking, self._parallax = table.tracking, parallax.tolist()
        self._viewer: list[float] = pane.local(site.viewer).tolist()
        per_column, per_row, at_corner = (parallax @ pane.from_pixels).tolist()
        self._per_nearness = per_column, per_row, at_corner + (per_column + per_row) / 2
        self._eye_distance = site.eye_distance if views == 2 and table.tracking == "steer" else None
        self._to_pane = np.c_[pane.axes, -pane.axes @ pane.centre].tolist()
        self._step_length = 1 / (views * self._parallax[0])  # for each metre of distance
        self._step = pane.axes[0] * self._step_length
        self._notch = _REFOCUS / float(abs(parallax) @ pane.half)  # in 1/distance
        self._seen = pattern.plus(0, 0, table.view_offset / views - 0.5)
        step = self._eye_distance * pane.axes[0] if self._eye_distance else self._viewer[2] * self._step
        super().__init__(views, pane, Aim(site.viewer, step, self._seen.plus(0, 0, 0.5)), table, site.antialias)

    def aim(self, head: Array, last: Aim) -> Aim:
        at_x, at_y, at_z = head.tolist()
        (xx, xy, xz, x), (yx, yy, yz, y), (zx, zy, zz, z) = self._to_pane
        x += xx * at_x + xy * at_y + xz * at_z
        y += yx * at_x + yy * at_y + yz * at_z
        z += zx * at_x + zy * at_y + zz * at_z
        if self._tracking == "off" or z < _NEAREST * self._viewer[2]:
            return self.rest
        if self._tracking == "perspective":
            return Aim(head, self.rest.step, self.rest.pattern)
        step = self.rest.step if self._eye_distance else z * self._step
        aside, nearness = self._displacement(x, y, z)
        if self._tracking == "steer":
            return Aim(head, step, self._moved(nearness, 0.5 - aside))
        channel = self.views * aside
        across, nearer = _held(channel, last.notches[0]), _held(nearness / self._notch, last.notches[1])
        # Away from the plane of focus the channels part, and an eye would meet the repeat at the panel's side.
        is_held = (across, nearer) == last.notches
        pattern = last.pattern if is_held else self._moved(nearer * self._notch, 0.5 - across / self.views)
        slide = (across - channel) * z * self._step_length
        return Aim(
            np.array((at_x + slide * xx, at_y + slide * xy, at_z + slide * xz)), step, pattern, 0.0, (across, nearer)
        )

    def spread(self, aim: Aim) -> float:
        if not self._eye_distance:
            return super().spread(aim)
        return float(self._eye_distance * self._parallax[0] / self.pane.local(aim.centre)[2])

    def sight(self, eye: Array) -> Pattern:
        x, y, z = self.pane.local(eye).tolist()
        aside, nearness = self._displacement(x, y, max(z, _NEAREST * self._viewer[2]))
        return self._moved(nearness, -aside)

    def _displacement(self, x: float, y: float, z: float) -> tuple[float, float]:
        """From viewer.position to a place in the panel's frame: the fans crossed, and the change in 1/distance."""
        (per_x, per_y), (rest_x, rest_y, rest_z) = self._parallax, self._viewer
        return per_x * (x / z - rest_x / rest_z) + per_y * (y / z - rest_y / rest_z), 1 / z - 1 / rest_z

    def _moved(self, nearness: float, fans: float) -> Pattern:
        """The pattern refocused by a change in 1/distance, which is nothing at the panel's centre, and then shifted."""
        per_column, per_row, offset = self._per_nearness
        return self._seen.plus(nearness * per_column, nearness * per_row, nearness * offset + fans)


def _held(value: float, last: int) -> int:
    return last if abs(value - last) <= 0.5 + _HYSTERESIS else round(value)
