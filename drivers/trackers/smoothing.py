"""Turns measured poses into motion that can be drawn: no glitches, little jitter, and a velocity."""

import math

from .base import FilterTable, TrackerTable
from .one_euro import OneEuro, low_pass
from .pose import ORIGIN, Motion, Pose, Vector, nearest_sign, normalised, scaled, subtract

_LEAP_METRES = 0.25
_FASTEST_HEAD = 5.0  # metres a second
_VELOCITY_CUTOFF = 6.0


class LeapGuard:
    """Most protocols have no checksum, so a leap that no head can make counts only if the next pose bears it out."""

    def __init__(self) -> None:
        self._recent: list[tuple[Vector, float]] = []  # the last believed position, and any doubted one after it

    def believes(self, position: Vector, time: float) -> bool:
        plausible = not self._recent or any(
            math.dist(position, before) <= _LEAP_METRES + _FASTEST_HEAD * (time - then) for before, then in self._recent
        )
        self._recent[0 if plausible else 1 :] = [(position, time)]
        return plausible


class Smoother:
    """Serves one unbroken stretch of tracking."""

    def __init__(self, table: TrackerTable, settings: FilterTable | None) -> None:
        self._latency = table.latency_ms / 1000
        self._horizon = table.predict_ms / 1000
        self._filters = settings and [
            OneEuro(settings.min_cutoff, settings.beta, settings.derivative_cutoff) for _ in Pose._fields
        ]
        self._last: Motion | None = None

    def follow(self, pose: Pose, arrival: float) -> Motion:
        time, last, velocity = arrival - self._latency, self._last, ORIGIN
        if self._filters:
            orientation = nearest_sign(pose.orientation, (last.pose if last else pose).orientation)
            x, y, z = self._filters[0].filter(pose.position, time)
            pose = Pose((x, y, z), normalised(self._filters[1].filter(orientation, time)))
        if last and (seconds := time - last.time) > 0:
            # The filter's own slope includes its lag, and so overstates the speed.
            step = scaled(subtract(pose.position, last.pose.position), 1 / seconds)
            velocity = scaled(low_pass(last.velocity, step, _VELOCITY_CUTOFF, seconds), 1)
            if (speed := math.hypot(*velocity)) > _FASTEST_HEAD:
                velocity = scaled(velocity, _FASTEST_HEAD / speed)
        self._last = Motion(pose, velocity, time, self._horizon)
        return self._last
