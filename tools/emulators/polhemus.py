"""Polhemus and InterSense trackers. Each starts as it leaves the factory: silent, in inches, and in text."""

import re
import struct
import time
from abc import abstractmethod
from typing import ClassVar

from ...drivers.trackers.pose import Vector, from_angles, scaled
from .base import Emulator, Head

_INCH, _CENTIMETRE = 0.0254, 0.01


class _Polhemus(Emulator):
    carrier = "pty"
    command: ClassVar[re.Pattern[bytes]]

    def __init__(self) -> None:
        self.streaming = self.binary = False
        self.unit = _INCH
        self.items = [2, 4, 1]
        self._unread = b""
        self._polled = False

    @abstractmethod
    def obey(self, command: bytes) -> bytes: ...

    @abstractmethod
    def record(self, position: Vector, angles: Vector, quaternion: tuple[float, ...]) -> bytes: ...

    def receive(self, data: bytes) -> bytes:
        self._unread, answer = self._unread + data, b""
        while match := self.command.match(self._unread):
            self._unread = self._unread[match.end() :]
            self._polled |= match[0] == b"P"
            answer += self.obey(match[0].rstrip(b"\r"))
        return answer

    def frame(self, head: Head) -> bytes:
        wanted, self._polled = self.streaming or self._polled, False
        x, y, z = head.position
        angles = (-head.yaw, -head.pitch, head.roll)
        *vector, w = from_angles("zyx", *angles)
        return self.record(scaled((z, -x, -y), 1 / self.unit), angles, (w, *vector)) if wanted else b""

    def set_items(self, command: bytes) -> None:
        station, *items = command[1:].split(b",")
        if station in (b"1", b"*") and items:
            self.items = [int(item) for item in items if item.isdigit()]

    def numbers(self, numbers: tuple[float, ...], layout: bytes) -> bytes:
        return b"".join(struct.pack("<f", number) if self.binary else layout % number for number in numbers)


class Fastrak(_Polhemus):
    command = re.compile(rb"[OHlRb][^\r]*\r|[^OHlRb]")

    def obey(self, command: bytes) -> bytes:
        if command in (b"C", b"c"):
            self.streaming = command == b"C"
        elif command in (b"F", b"f"):
            self.binary = command == b"f"
        elif command in (b"U", b"u"):
            self.unit = _INCH if command == b"U" else _CENTIMETRE
        elif command.startswith(b"O"):
            self.set_items(command)
        elif command == b"S":
            flags = 0x3F0 | self.binary | (self.unit != _INCH) << 1 | self.streaming << 3
            return (b"21S%03X    F31   1.0.0dispd emulator" % flags).ljust(53) + b"\r\n"
        return b""

    def record(self, position: Vector, angles: Vector, quaternion: tuple[float, ...]) -> bytes:
        items = {
            0: b" ",
            1: b"\r\n",
            2: self.numbers(position, b"%7.2f"),
            4: self.numbers(angles, b"%7.2f"),
            11: self.numbers(quaternion, b"%7.4f"),
            40: b"\xff" if self.binary else b" 255",
        }
        return b"01 " + b"".join(items.get(item, b"") for item in self.items)


class Liberty(_Polhemus):
    command = re.compile(rb"P|[^P\r][^\r]*\r|\r")
    tag = b"LY"

    def obey(self, command: bytes) -> bytes:
        if command in (b"C", b"P"):
            self.streaming = command == b"C"
        elif command in (b"F0", b"F1"):
            self.binary = command == b"F1"
        elif command in (b"U0", b"U1"):
            self.unit = _INCH if command == b"U0" else _CENTIMETRE
        elif command.startswith(b"O"):
            self.set_items(command)
        elif command == b"\x16":
            return self._with_header(command, f"Polhemus {type(self).__name__}, emulated\r\n".encode())
        return b""

    def record(self, position: Vector, angles: Vector, quaternion: tuple[float, ...]) -> bytes:
        milliseconds = int(time.monotonic() * 1000) % 2**32
        items = {
            0: b" ",
            1: b"\r\n",
            2: self.numbers(position, b"%8.3f "),
            4: self.numbers(angles, b"%8.3f "),
            7: self.numbers(quaternion, b"%8.5f "),
            8: struct.pack("<I", milliseconds) if self.binary else b"%d " % milliseconds,
        }
        return self._with_header(b"C" if self.streaming else b"P", b"".join(items.get(n, b"") for n in self.items))

    def _with_header(self, cause: bytes, body: bytes) -> bytes:
        return (self.tag + b"\x01" + cause + b" \0" + struct.pack("<H", len(body)) if self.binary else b"01  ") + body


class Patriot(Liberty):
    tag = b"PA"
