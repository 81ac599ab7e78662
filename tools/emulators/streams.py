"""Trackers that send without being asked: opentrack, Hatire, FreeD and DTrack."""

import itertools
import math
import struct
import time
from typing import ClassVar, Literal

from ...drivers.trackers import dtrack, opentrack
from ...drivers.trackers.pose import rotate, scaled, subtract
from .base import CENTRE, Emulator, Head


def _as_opentrack(head: Head) -> tuple[float, ...]:
    x, y, z = scaled(subtract(head.position, CENTRE), 100)
    return -x, y, z, -head.yaw, head.pitch, head.roll


class Opentrack(Emulator):
    carrier = "udp"
    port = opentrack.PORT

    def frame(self, head: Head) -> bytes:
        # Like a real head it is never quite still, or it would pass for a lost one.
        tremor = 1e-4 * math.sin(time.monotonic())
        return struct.pack("<6d", *(number + tremor for number in _as_opentrack(head)))


class Hatire(Emulator):
    carrier = "pty"

    def __init__(self) -> None:
        self._codes = itertools.cycle(range(1000))

    def frame(self, head: Head) -> bytes:
        numbers = _as_opentrack(head)
        return struct.pack("<HH6fH", 0xAAAA, next(self._codes), *numbers[3:], *numbers[:3], 0x5555)


class FreeD(Emulator):
    carrier: ClassVar[Literal["pty", "udp"]] = "udp"
    port = 40_000

    def frame(self, head: Head) -> bytes:
        x, y, z = head.position
        numbers = (*scaled((-head.yaw, head.pitch, -head.roll), 32_768), *scaled((x, -z, y), 64_000))
        message = b"\xd1\x01" + b"".join(round(number).to_bytes(3, signed=True) for number in numbers) + bytes(8)
        return message + bytes([(0x40 - sum(message)) % 256])


class SerialFreeD(FreeD):
    carrier = "pty"


class DTrack(Emulator):
    carrier = "udp"
    port = dtrack.PORT

    def __init__(self) -> None:
        self._frames = itertools.count(1)

    def frame(self, head: Head) -> bytes:
        x, y, z = (rotate(head.orientation, axis) for axis in ((1, 0, 0), (0, 1, 0), (0, 0, 1)))
        angles = map(math.degrees, (math.atan2(-z[1], z[2]), math.asin(z[0]), math.atan2(-y[0], x[0])))
        location = " ".join(f"{number:.3f}" for number in (*scaled(head.position, 1000), *angles))
        matrix = " ".join(f"{number:.6f}" for number in (*x, *y, *z))
        lines = (f"fr {next(self._frames)}", f"ts {time.time() % 86_400:.6f}", f"6d 1 [0 1.000][{location}][{matrix}]")
        return "".join(f"{line}\r\n" for line in lines).encode()
