"""Decides where the viewer is."""

import time
from collections.abc import Callable, Hashable, Mapping

from ..client import replies
from ..drivers.trackers.pose import Motion, Pose
from .messages import Point
from .shared_block import SharedBlock
from .track_head import Head


class Viewer:
    """A client's word counts while it stays connected; else the position set by hand, the trackers, or the rest."""

    def __init__(self, block: SharedBlock, announce: Callable[[str], None]) -> None:
        self._rest: Point | None = None
        self._block = block
        self._announce = announce
        self._manual: Point | None = None
        self._held: dict[Hashable, Point | None] = {}
        self._head = Head()

    def configure(self, rest: Point, hold_seconds: float, ease_seconds: float) -> None:
        self._rest = rest
        self._head.configure(rest, hold_seconds, ease_seconds)
        self._share()

    def track(self, live: Mapping[str, Motion]) -> None:
        """Takes the trackers that have a pose, best first."""
        self._head.update(live, time.monotonic())
        self._share()

    def set(self, position: Point | None) -> None:
        self._manual = position
        self._held.clear()
        self._publish()

    def hold(self, holder: Hashable, position: Point | None) -> None:
        self._held.pop(holder, None)
        self._held[holder] = position
        self._publish()

    def release(self, holder: Hashable) -> None:
        if holder in self._held:
            del self._held[holder]
            self._publish()

    def pose(self, now: float) -> tuple[Pose | None, str]:
        """The pose, and its source."""
        eye, source = self._by_hand()
        if eye:
            return Pose(eye), source
        if self._head.course and (tracker := self._head.source(now)):
            return self._head.course.at(now), tracker
        return Pose(self._rest) if self._rest else None, "rest"

    def status(self) -> replies.Viewer:
        pose, source = self.pose(time.monotonic())
        return {"position": list(pose.position) if pose else None, "source": source}

    def _by_hand(self) -> tuple[Point | None, str]:
        return (next(reversed(self._held.values())), "client") if self._held else (self._manual, "manual")

    def _share(self) -> None:
        eye, _ = self._by_hand()
        if eye:
            self._block.write_eye(eye)
        else:
            self._block.write_course(self._head.course)

    def _publish(self) -> None:
        self._share()
        pose, source = self.pose(time.monotonic())
        self._announce(
            "at {:g},{:g},{:g}".format(*pose.position) + f" ({source})" if pose and source != "rest" else "at rest"
        )
