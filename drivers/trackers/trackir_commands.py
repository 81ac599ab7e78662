"""Starts and stops a TrackIR 5 of the third revision, which takes its commands scrambled."""

import contextlib
import random
import re

from ...common.errors import DispdError
from .base import Link, gather
from .waiting import Waiter

_PACKET_BYTES = 24
_RESET, _STREAM, _STOP, _IDLE, _STATUS = (bytes([0x1A, step]) for step in (0, 4, 5, 6, 7))
_FLUSH, _CONFIGURATION = b"\x13", b"\x17"
_STATUS_REPLY = re.compile(rb"[\x0f-\x12]\x20\x01(.).{11}", re.DOTALL)
_CONFIGURATION_REPLY = re.compile(rb"\x14\x40..(...).{13}", re.DOTALL)
_PAUSE_SECONDS = 0.05
_REPLY_SECONDS = 0.25
_TRIES = 3


def scramble(command: bytes, filler: bytes, place: int, first: int, second: int) -> bytes:
    """Hides a command in 24 bytes of filler: its arguments at `place` (6 to 14), its opcode by two others (1 to 15)."""
    packet = bytearray(filler)
    if len(command) > 1:
        for index, bit in enumerate((8, 4, 2, 1), 1):
            packet[index] = packet[index] & ~bit | place & bit
    if len(command) == 2:
        packet[place] = packet[place] & 0x0F | (command[1] << 4 ^ packet[16] & 0xF0)
    elif len(command) == 4:
        for index, argument, key in zip((place, place - 1, place + 1), command[1:], (16, 19, 18), strict=True):
            packet[index] = argument ^ packet[key]
    packet[17] = first << 4 | second
    packet[0] = command[0] ^ 0x69 ^ packet[first] ^ packet[second]
    return bytes(packet)


class Camera:
    def __init__(self, link: Link, waiter: Waiter) -> None:
        self._link = link
        self._waiter = waiter

    def prepare(self) -> int | None:
        """Resets it and shakes hands. Gives its serial number, if it tells it."""
        self._send(_RESET, _RESET, _FLUSH)
        gather(self._link, self._waiter, _PAUSE_SECONDS)  # frames from before the reset
        self._is_ready()
        for step in (1, 2, *[3] * _TRIES):
            self._send(bytes([0x1A, step]))
            if self._is_ready() and step == 3:
                reply = self._ask(_CONFIGURATION, _CONFIGURATION_REPLY)
                return int.from_bytes(reply[1]) if reply else None
        raise DispdError("the TrackIR does not get ready", "Plug it in again.")

    def start(self, threshold: int, exposure: int, lamps: bool) -> None:
        lighting = bytes([0x19, 0x09, 0, lamps])
        registers = {0x3502: exposure << 4, 0x3501: exposure >> 4, 0x3500: 0, 0x3B8F: exposure, 0x3B8E: exposure >> 8}
        self._send(b"\x19\x05" + (2 * threshold).to_bytes(2))
        self._send(*(bytes([0x23, *register.to_bytes(2), value & 0xFF]) for register, value in registers.items()))
        stripes_with_moments, leds_off, leds_green = b"\x19\x03\x00\x05", b"\x19\x04\x00\x00", b"\x19\x04\x00\x22"
        self._send(lighting, stripes_with_moments, leds_off, _STREAM)
        self._send(lighting, leds_green, pause=0)

    def stop(self) -> None:
        """Turns the lamps off, if the camera is still there."""
        with contextlib.suppress(DispdError):
            for command in (_STOP, b"\x19\x09\x00\x00", _IDLE, _FLUSH, _RESET):
                self._write(command)

    def _is_ready(self) -> bool:
        if reply := self._ask(_STATUS, _STATUS_REPLY):
            return reply[1] == b"\x01"
        raise DispdError("the TrackIR does not answer", "Plug it in again, into a port of the computer.")

    def _ask(self, command: bytes, reply: re.Pattern[bytes]) -> re.Match[bytes] | None:
        for _ in range(_TRIES):
            self._write(command)
            if match := reply.search(gather(self._link, self._waiter, _REPLY_SECONDS, reply)):
                return match
        return None

    def _send(self, *commands: bytes, pause: float = _PAUSE_SECONDS) -> None:
        for command in commands:
            self._write(command)
            self._waiter.pause(pause)

    def _write(self, command: bytes) -> None:
        filler, keys = random.randbytes(_PACKET_BYTES), random.sample(range(1, 16), 2)
        self._link.write(scramble(command, filler, random.randint(6, 14), *keys))
