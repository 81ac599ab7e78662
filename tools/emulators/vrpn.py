"""A VRPN server with one tracker."""

import itertools
import struct
import time

from ...drivers.trackers import vrpn
from .base import Emulator, Head

_SENDER, _REPORT = 1, 4  # ids are the server's to choose


class Vrpn(Emulator):
    carrier = "tcp"
    port = vrpn.PORT

    def __init__(self) -> None:
        self._sequence = itertools.count()
        self._cookie = b""

    def connected(self) -> bytes:
        self._cookie = b""
        return b"vrpn: ver. 07.35  0\0\0\0\0\0"

    def receive(self, data: bytes) -> bytes:
        was_greeted = self._is_greeted()
        self._cookie = (self._cookie + data)[:24]
        if was_greeted or not self._is_greeted():
            return b""
        names = ((0, -1, b"VRPN Control\0"), (_SENDER, -1, b"Tracker0\0"), (_REPORT, -2, b"vrpn_Tracker Pos_Quat\0"))
        return b"".join(self._message(number, kind, len(name).to_bytes(4) + name) for number, kind, name in names)

    def frame(self, head: Head) -> bytes:
        report = struct.pack(">i4x7d", 0, *head.position, *head.orientation)
        return self._message(_SENDER, _REPORT, report) if self._is_greeted() else b""

    def keys(self, place: str) -> dict[str, object]:
        return {"address": f"Tracker0@{place}"}

    def _is_greeted(self) -> bool:
        return len(self._cookie) == 24 and self._cookie.startswith(b"vrpn: ver. 07.")

    def _message(self, sender: int, kind: int, payload: bytes) -> bytes:
        clock = divmod(time.time_ns() // 1000, 1_000_000)
        header = struct.pack(">3I2iI", 24 + len(payload), *clock, sender, kind, next(self._sequence) % 2**32)
        return header + payload + bytes(-len(payload) % 8)
