"""What a parser makes of a frame, and the checks that every number from a device must pass."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple

from .pose import Pose, Vector, from_angles, normalised

MAX_METRES = 1000.0
_MAX_DEGREES = 720.0
_NORM_TOLERANCE = 0.02


class Fault(NamedTuple):
    kind: Literal["noise", "cut", "non_finite"]
    cause: str


class Unseen(NamedTuple):
    """A good frame that says that the tracker has no pose."""

    cause: str = "the tracker does not see its target"


Reading = Pose | Fault | Unseen

NON_FINITE = Fault("non_finite", "a frame holds NaN or infinity")
CUT = Fault("cut", "a frame ends early")
OUT_OF_RANGE = Fault("noise", "a frame holds numbers that no tracker measures")


class Parser(ABC):
    """Bytes in, readings out; no device and no clock."""

    @abstractmethod
    def feed(self, data: bytes) -> list[Reading]:
        """Takes a datagram, or the next piece of a stream."""

    def finish(self) -> list[Reading]:
        """What is left over when the device goes."""
        return []


def with_quaternion(position: Vector, xyzw: Sequence[float]) -> Pose | Fault:
    if not all(map(math.isfinite, (*position, *xyzw))):
        return NON_FINITE
    if max(map(abs, position)) > MAX_METRES or abs(math.hypot(*xyzw) - 1) > _NORM_TOLERANCE:
        return OUT_OF_RANGE
    return Pose(position, normalised(xyzw))


def with_angles(position: Vector, axes: str, *degrees: float) -> Pose | Fault:
    if not all(map(math.isfinite, (*position, *degrees))):
        return NON_FINITE
    if max(map(abs, degrees)) > _MAX_DEGREES:
        return OUT_OF_RANGE
    return with_quaternion(position, from_angles(axes, *degrees))
