"""Decides where the viewer is."""

from collections.abc import Callable, Hashable

from ..client import replies
from .messages import Point
from .shared_block import SharedBlock


class Viewer:
    """The newest word counts: a client's while it stays connected, else the position set by hand, else the rest."""

    def __init__(self, block: SharedBlock, announce: Callable[[str], None]) -> None:
        self.rest: Point | None = None
        self._block = block
        self._announce = announce
        self._manual: Point | None = None
        self._held: dict[Hashable, Point | None] = {}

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

    def status(self) -> replies.Viewer:
        eye, source = self._choice()
        position = eye or self.rest
        return {"position": list(position) if position else None, "source": source if eye else "rest"}

    def _choice(self) -> tuple[Point | None, str]:
        return (next(reversed(self._held.values())), "client") if self._held else (self._manual, "manual")

    def _publish(self) -> None:
        eye, source = self._choice()
        self._block.write_eye(eye)
        self._announce("at {:g},{:g},{:g}".format(*eye) + f" ({source})" if eye else "at rest")
