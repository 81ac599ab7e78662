"""A TrackIR 5: it unscrambles commands, insists on the handshake, and sends the stripes of three markers."""

import itertools
import math
from collections.abc import Iterator

from ...drivers.trackers.pose import Vector, add, rotate, subtract
from ...drivers.trackers.trackir_frames import HEIGHT, WIDTH
from ...drivers.trackers.trackir_pose import CLIPS, optics_of
from .base import Emulator, Head

_SERIAL = 412_345
_PACKET_BYTES = 24
_MARKER_METRES = 0.005  # the radius of its glow
_MAX_RADIUS = 25.0  # pixels


def unscramble(packet: bytes) -> bytes:
    opcode = packet[0] ^ 0x69 ^ packet[packet[17] >> 4] ^ packet[packet[17] & 0x0F]
    place = packet[1] & 8 | packet[2] & 4 | packet[3] & 2 | packet[4] & 1
    if opcode == 0x1A:
        return bytes([opcode, (packet[place] ^ packet[16]) >> 4])
    if opcode in (0x19, 0x23):
        arguments = packet[place] ^ packet[16], packet[place - 1] ^ packet[19], packet[place + 1] ^ packet[18]
        return bytes([opcode, *arguments])
    return bytes([opcode])


class TrackIR(Emulator):
    """The camera is at the room's origin."""

    carrier = "tcp"
    port = 4243

    def __init__(self, clip: str = "trackclip") -> None:
        self.streaming = self.lamps = False
        self._clip = clip
        self._step = 0
        self._unread = b""
        self._counter = itertools.cycle(range(256))

    def connected(self) -> bytes:
        self._unread = b""
        return b""

    def receive(self, data: bytes) -> bytes:
        self._unread, answer = self._unread + data, b""
        while len(self._unread) >= _PACKET_BYTES:
            packet, self._unread = self._unread[:_PACKET_BYTES], self._unread[_PACKET_BYTES:]
            answer += self.obey(unscramble(packet))
        return answer

    def obey(self, command: bytes) -> bytes:
        match list(command):
            case [0x1A, 0]:
                self._step, self.streaming = 0, False
            case [0x1A, 1 | 2 | 3 as step] if step == self._step + 1:
                self._step = step
            case [0x1A, 4 | 5 as step]:
                self.streaming = step == 4 and self._step == 3
            case [0x1A, 7]:
                return bytes([15, 0x20, 1, self._step == 3]).ljust(15, b"\0")
            case [0x17]:
                sizes = b"".join(number.to_bytes(2) for number in (120, WIDTH, HEIGHT))
                return (b"\x14\x40\x03\x01" + _SERIAL.to_bytes(3) + b"\x23\0" + sizes).ljust(20, b"\0")
            case [0x19, 0x09, 0, lamps]:
                self.lamps = bool(lamps)
        return b""

    def frame(self, head: Head) -> bytes:
        if not self.streaming:
            return b""
        clip, counter = CLIPS[self._clip], next(self._counter)
        lit = clip.markers if self.lamps or not clip.reflective else ()
        points = (add(head.position, rotate(head.orientation, subtract(marker, clip.eye_offset))) for marker in lit)
        stripes = b"".join(stripe for _, stripe in sorted(each for point in points for each in _stripes(point)))
        return bytes([counter, 0x10, 0x05, counter ^ 0x10 ^ 0x05 ^ 0xAA]) + stripes + len(stripes).to_bytes(4)

    def keys(self, place: str) -> dict[str, object]:
        return {"address": place, "clip": self._clip, "position": [0.0, 0.0, 0.0]}


def _stripes(marker: Vector) -> Iterator[tuple[int, bytes]]:
    """The rows of a spot that dims toward its rim."""
    optics = optics_of(_SERIAL)
    if marker[2] <= 0 or (radius := optics.focal * _MARKER_METRES / marker[2]) > _MAX_RADIUS:
        return
    x, y = marker[0] / marker[2], marker[1] / marker[2]
    zoom = optics.focal * optics.stretch(x, y)
    column, middle = (WIDTH - 1) / 2 - x * zoom, (HEIGHT - 1) / 2 - y * zoom
    columns = range(max(math.ceil(column - radius), 0), min(math.ceil(column + radius), WIDTH))
    for row in range(max(math.ceil(middle - radius), 1), min(math.ceil(middle + radius), HEIGHT)):
        glow = {at: round(255 * (1 - (math.hypot(at - column, row - middle) / radius) ** 2) ** 2) for at in columns}
        if run := [at for at in columns if math.hypot(at - column, row - middle) < radius and glow[at]]:
            light, moment = sum(glow[at] for at in run), sum((at - run[0]) * glow[at] for at in run)
            yield row, (run[0] << 54 | row << 45 | len(run) << 35 | moment << 15 | light).to_bytes(8)
