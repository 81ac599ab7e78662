"""Makes one head of several trackers that come and go."""

from collections.abc import Mapping

from ..drivers.trackers.pose import Motion, Pose
from .messages import Point
from .track_course import Course

_JOIN_SECONDS = 0.4
_TRIAL_SECONDS = 0.5  # for which a better tracker must be live before it takes over, lest the two take turns


class Head:
    """`course` is None until a tracker has had a pose."""

    def __init__(self) -> None:
        self.course: Course | None = None
        self._rest = Pose((0.0, 0.0, 0.0))
        self._hold_seconds = self._ease_seconds = 0.0
        self._followed: str | None = None
        self._last_followed: str | None = None
        self._live_since: dict[str, float] = {}

    def configure(self, rest: Point, hold_seconds: float, ease_seconds: float) -> None:
        if rest != self._rest.position and not self._followed:
            self.course = None
        self._rest, self._hold_seconds, self._ease_seconds = Pose(rest), hold_seconds, ease_seconds

    def update(self, live: Mapping[str, Motion], now: float) -> None:
        """`live` has the trackers that have a pose, best first."""
        self._live_since = {name: self._live_since.get(name, now) for name in live}
        best = next(iter(live), None)
        if self._followed in live:
            best = next(
                name for name in live if name == self._followed or now - self._live_since[name] >= _TRIAL_SECONDS
            )
        shown = self.course.at(now) if self.course else self._rest
        if best is not None and best == self._followed and self.course:
            self.course = self.course._replace(motion=live[best])
        elif best is not None:
            self.course = Course.joining(shown, live[best], now, _JOIN_SECONDS)
        elif self._followed:
            self.course = Course.joining(shown, Motion(self._rest), now + self._hold_seconds, self._ease_seconds)
        self._followed, self._last_followed = best, best or self._last_followed

    def source(self, now: float) -> str | None:
        """The tracker that is followed, or was until the view began its way back; None once it is at rest."""
        return self._last_followed if self.course and (self._followed or now < self.course.closed_at) else None
