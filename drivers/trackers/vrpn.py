"""A VRPN client that takes a tracker's reports over TCP."""

import contextlib
import struct
from collections.abc import Iterator
from typing import Annotated

import msgspec

from ...common.errors import DispdError
from .base import Feed, Site, Source, Tracker, TrackerTable
from .network import TcpLink, read_address
from .readings import CUT, Parser, Reading, Unseen, with_quaternion
from .waiting import Waiter

PORT = 3883
_COOKIE = b"vrpn: ver. 07.38  0".ljust(24, b"\0")
_HEADER = struct.Struct(">I8xii4x")  # length without padding, sender, type
_REPORT = struct.Struct(">i4x7d")
_REPORT_NAME = b"vrpn_Tracker Pos_Quat"
_NAMES_SENDER, _NAMES_TYPE = -1, -2
_MAX_LENGTH = 64_000


class VrpnParser(Parser):
    """The stream has no marks to get back in step by, so damage raises DispdError, and the client connects anew."""

    def __init__(self, sender: str, sensor: int = 0) -> None:
        self._sender = sender
        self._sensor = sensor
        self._ids: dict[int, int] = {}  # of our sender, and of the reports' type
        self._greeted = False
        self._rest = b""

    def feed(self, data: bytes) -> list[Reading]:
        data, at = self._rest + data, 0
        self._rest = data
        if not self._greeted:
            if not _COOKIE.startswith(data[: _COOKIE.rindex(b".")]):
                raise DispdError("the server does not speak VRPN 7", "Check the address and its port.")
            if len(data) < len(_COOKIE):
                return []
            self._greeted, at = True, len(_COOKIE)
        readings: list[Reading] = []
        while at + _HEADER.size <= len(data):
            length, sender, kind = _HEADER.unpack_from(data, at)
            if not _HEADER.size <= length <= _MAX_LENGTH:
                raise DispdError("the server's messages are garbled", "Restart the VRPN server.")
            if (end := at + length + -length % 8) > len(data):
                break
            readings += self._message(sender, kind, data[at + _HEADER.size : at + length])
            at = end
        self._rest = data[at:]
        return readings

    def finish(self) -> list[Reading]:
        return [CUT] if self._rest else []

    def _message(self, sender: int, kind: int, payload: bytes) -> list[Reading]:
        if kind in (_NAMES_SENDER, _NAMES_TYPE):
            if payload[4:].partition(b"\0")[0] == (_REPORT_NAME if kind == _NAMES_TYPE else self._sender.encode()):
                self._ids[kind] = sender
        elif kind == self._ids.get(_NAMES_TYPE):
            if _NAMES_SENDER not in self._ids:
                return [Unseen(f'the server has trackers, but none called "{self._sender}"')]
            if len(payload) < _REPORT.size:
                return [CUT]
            sensor, x, y, z, *quaternion = _REPORT.unpack_from(payload)
            if sender == self._ids[_NAMES_SENDER] and sensor == self._sensor:
                return [with_quaternion((x, y, z), quaternion)]
        return []


class VrpnTable(TrackerTable, frozen=True, kw_only=True):
    address: str = "Tracker0@127.0.0.1"
    sensor: Annotated[int, msgspec.Meta(ge=0)] = 0


class Vrpn(Tracker[VrpnTable]):
    keys = VrpnTable
    title = "VRPN"

    def check(self, site: Site) -> str:
        self._sender, _, server = self.table.address.partition("@")
        if not (self._sender and server):
            raise DispdError(f'"{self.table.address}" is not a VRPN address', 'Give it like "Tracker0@host:3883".')
        self._server = read_address(server.removeprefix("tcp://"), PORT)
        return f"{self._sender}@{self._server}"

    @contextlib.contextmanager
    def open(self, waiter: Waiter) -> Iterator[Source]:
        with contextlib.closing(TcpLink(self._server)) as link:
            link.device = f"{self._sender}@{self._server}"
            link.write(_COOKIE)
            remedy = f'Check that the server has sensor {self.table.sensor} of "{self._sender}" in view.'
            yield Feed(link, VrpnParser(self._sender, self.table.sensor), remedy)
