"""What an emulated tracker is, and the head that it sees."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, Literal, NamedTuple

from ...drivers.trackers.pose import Quaternion, Vector, add, from_angles

CENTRE: Vector = (0.0, 0.0, 0.6)  # where the head sways; for trackers that are relative, their zero


class Head(NamedTuple):
    """In the room's frame. The angles are about +y, +x and +z, in degrees."""

    position: Vector
    yaw: float = 0.0
    pitch: float = 0.0
    roll: float = 0.0

    @property
    def orientation(self) -> Quaternion:
        return from_angles("yxz", self.yaw, self.pitch, self.roll)


def swaying(seconds: float) -> Head:
    """A head that moves from side to side, and keeps looking near the origin."""
    sideways, up, back = (math.sin(math.tau * seconds / period) for period in (5.0, 3.1, 7.3))
    return Head(add(CENTRE, (0.12 * sideways, 0.04 * up, 0.06 * back)), 10 * sideways, -4 * up, 3 * back)


class Emulator(ABC):
    """The device's side of a protocol, with no I/O of its own."""

    carrier: ClassVar[Literal["pty", "udp", "tcp"]]
    port: ClassVar[int] = 0  # the usual one

    @abstractmethod
    def frame(self, head: Head) -> bytes:
        """What it sends at one tick; nothing while it is not streaming."""

    def connected(self) -> bytes:
        """What it says to a new TCP client."""
        return b""

    def receive(self, data: bytes) -> bytes:
        """Obeys commands, which may come in pieces, and gives its answer."""
        return b""

    def keys(self, place: str) -> dict[str, object]:
        """The keys of the [[tracker]] that finds it at `place`."""
        return {{"pty": "port", "udp": "listen", "tcp": "address"}[self.carrier]: place}
