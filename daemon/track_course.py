"""Where the head is at any moment near now, in a form that the renderer can work out by itself."""

from typing import NamedTuple, Self

from ..drivers.trackers.pose import ORIGIN, Motion, Pose, add, between, inverse, multiply, subtract

_NO_GAP = Pose(ORIGIN)


class Course(NamedTuple):
    """A motion, plus a `gap` to it that closes between two times. The gap hides each change of source."""

    motion: Motion
    gap: Pose = _NO_GAP
    closes_from: float = 0.0
    closed_at: float = 0.0

    @classmethod
    def joining(cls, shown: Pose, motion: Motion, start: float, seconds: float) -> Self:
        """Leaves `shown` at the time `start`, and is with `motion` after `seconds`."""
        goal = motion.at(start)
        gap = Pose(subtract(shown.position, goal.position), multiply(shown.orientation, inverse(goal.orientation)))
        return cls(motion, gap, start, start + seconds)

    def at(self, time: float) -> Pose:
        pose = self.motion.at(time)
        if time >= self.closed_at:
            return pose
        share = (time - self.closes_from) / (self.closed_at - self.closes_from) if time > self.closes_from else 0.0
        gap = between(self.gap, _NO_GAP, share * share * (3 - 2 * share))
        return Pose(add(pose.position, gap.position), multiply(gap.orientation, pose.orientation))
