"""A lens whose geometry is known, so that it can follow a head in Kooima's four ways (2010, section 4)."""

from typing import Literal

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
        self._tracking, self._parallax, self._viewer = table.tracking, parallax, pane.local(site.viewer)
        self._eye_distance = site.eye_distance if views == 2 and table.tracking == "steer" else None
        self._step = pane.axes[0] / (views * parallax[0])  # for each metre of distance
        self._notch = _REFOCUS / float(abs(parallax) @ pane.half)  # in 1/distance
        self._seen = pattern.plus(0, 0, table.view_offset / views - 0.5)
        step = self._eye_distance * pane.axes[0] if self._eye_distance else self._viewer[2] * self._step
        super().__init__(views, pane, Aim(site.viewer, step, self._seen.plus(0, 0, 0.5)), table, site.antialias)

    def aim(self, head: Array, last: Aim) -> Aim:
        if self._tracking == "off" or (local := self.pane.local(head))[2] < _NEAREST * self._viewer[2]:
            return self.rest
        if self._tracking == "perspective":
            return Aim(head, self.rest.step, self.rest.pattern)
        step = self.rest.step if self._eye_distance else local[2] * self._step
        if self._tracking == "steer":
            return Aim(head, step, self._sight(local).plus(0, 0, 0.5))
        channel = self.views * self._parallax @ (local[:2] / local[2] - self._viewer[:2] / self._viewer[2])
        across = _held(channel, last.notches[0])
        nearer = _held((1 / local[2] - 1 / self._viewer[2]) / self._notch, last.notches[1])
        # Away from the plane of focus the channels part, and an eye would meet the repeat at the panel's side.
        pattern = self._seen.plus(*self._refocus(nearer * self._notch)).plus(0, 0, 0.5 - across / self.views)
        return Aim(head + (across - channel) * step, step, pattern, notches=(across, nearer))

    def spread(self, aim: Aim) -> float:
        if not self._eye_distance:
            return super().spread(aim)
        return float(self._eye_distance * self._parallax[0] / self.pane.local(aim.centre)[2])

    def sight(self, eye: Array) -> Pattern:
        local = self.pane.local(eye)
        local[2] = max(local[2], _NEAREST * self._viewer[2])
        return self._sight(local)

    def _sight(self, local: Array) -> Pattern:
        aside = self._parallax @ (local[:2] / local[2] - self._viewer[:2] / self._viewer[2])
        return self._seen.plus(*self._refocus(1 / local[2] - 1 / self._viewer[2])).plus(0, 0, -aside)

    def _refocus(self, nearness: float) -> tuple[float, float, float]:
        """What a change in 1/distance adds to the pattern. It is nothing at the panel's centre."""
        per_column, per_row, at_corner = nearness * self._parallax @ self.pane.from_pixels
        return per_column, per_row, at_corner + (per_column + per_row) / 2


def _held(value: float, last: int) -> int:
    return last if abs(value - last) <= 0.5 + _HYSTERESIS else round(value)
