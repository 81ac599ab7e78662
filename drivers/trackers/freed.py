"""FreeD: the D1 messages of studio camera trackers, over UDP or RS-422."""

import contextlib
import re
from collections.abc import Iterator
from typing import Annotated

import msgspec

from ...common.errors import DispdError
from .base import Site, Source
from .framing import Frame, StreamParser, take
from .network import read_address, udp_feed
from .readings import CUT, Fault, Parser, Reading, with_angles
from .serial_link import Line
from .serial_tracker import SerialTable, SerialTracker
from .waiting import Waiter

_LENGTH = 29
_SUM = 0x40
_ALL_CAMERAS = 0xFF


def _is_sound(message: bytes) -> bool:
    return len(message) == _LENGTH and message[0] == 0xD1 and sum(message) % 256 == _SUM


def _read(message: bytes, camera: int | None) -> list[Reading]:
    """Its room has +z up and +y ahead, and +pan turns right."""
    if camera is not None and message[1] != camera:
        return []
    pan, tilt, roll, x, y, z = (int.from_bytes(message[at : at + 3], signed=True) for at in range(2, 20, 3))
    return [with_angles((x / 64_000, z / 64_000, -y / 64_000), "yxz", -pan / 32_768, tilt / 32_768, -roll / 32_768)]


class FreeDStreamParser(StreamParser):
    start = re.compile(rb"\xd1")
    length = _LENGTH

    def __init__(self, camera: int | None = None) -> None:
        super().__init__()
        self._camera = camera

    def frame(self, data: bytes, at: int) -> Frame | None:
        message = take(data, at, _LENGTH)
        # Noise passes the checksum once in 256 tries, so it takes two messages to get in step.
        if _is_sound(message) and (self.in_step or _is_sound(take(data, at + _LENGTH, _LENGTH))):
            return _LENGTH, _read(message, self._camera)
        return None


class FreeDDatagramParser(Parser):
    def __init__(self, camera: int | None = None) -> None:
        self._camera = camera

    def feed(self, data: bytes) -> list[Reading]:
        if _is_sound(data):
            return _read(data, self._camera)
        if data.startswith(b"\xd1") and len(data) < _LENGTH:
            return [CUT]
        return [Fault("noise", "a datagram is not a D1 message with a right checksum")]


class FreeDTable(SerialTable, frozen=True, kw_only=True):
    listen: str | int | None = None
    camera: Annotated[int, msgspec.Meta(ge=0, le=255)] | None = None


class FreeD(SerialTracker[FreeDTable]):
    keys = FreeDTable
    title = "FreeD"
    lines = (Line(38_400, "O"),)

    def check(self, site: Site) -> str | None:
        table = self.table
        self._address = None if table.listen is None else read_address(table.listen)
        if self._address and (table.port or table.baud or table.probe):
            raise DispdError("listen is for UDP, and port, baud and probe are for a serial line", "Keep one way.")
        return f"udp {self._address}" if self._address else super().check(site)

    @contextlib.contextmanager
    def open(self, waiter: Waiter) -> Iterator[Source]:
        address, parser = self._address, FreeDDatagramParser(self.table.camera)
        with udp_feed(address, parser) if address else super().open(waiter) as source:
            yield source

    def parser(self) -> FreeDStreamParser:
        return FreeDStreamParser(self.table.camera)

    def start_commands(self) -> list[bytes]:
        command = bytes([0xD0, _ALL_CAMERAS if self.table.camera is None else self.table.camera, 0x01])
        return [command + bytes([(_SUM - sum(command)) % 256])]
