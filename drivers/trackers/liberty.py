"""Polhemus Liberty and Patriot, in their binary format."""

import re
import struct

from .framing import Frame, take
from .polhemus import PolhemusTable, StationParser
from .readings import Reading, Unseen
from .serial_link import Line
from .serial_tracker import SerialTracker

_HEADER = struct.Struct("<2xBxBxH")  # station, error, length of the body
_NEXT_HEADER = re.compile(rb"(?:LY|PA|LU)[\x01-\x10][CP][\0 ]")
_BODIES = {
    33: (struct.Struct("<7f"), b" "),  # as dispd asks: position, quaternion, time, a space
    26: (struct.Struct("<6f"), b"\r\n"),  # as from the factory: position, angles, end of line
}


class LibertyParser(StationParser):
    start = re.compile(rb"(?:LY|PA|LU)[\x01-\x10]")
    length = 41

    def frame(self, data: bytes, at: int) -> Frame | None:
        station, error, size = _HEADER.unpack(take(data, at, _HEADER.size))
        if size not in _BODIES:
            return None
        (numbers, end), body = _BODIES[size], take(data, at + _HEADER.size, size)
        if not body.endswith(end) or _NEXT_HEADER.search(body):  # a cut record may end in a space by chance
            return None
        reading: Reading = self.pose(numbers.unpack_from(body))
        if error not in b"\0 ":
            reading = Unseen(f"the tracker reports error 0x{error:02x}")
        return _HEADER.size + size, self.if_ours(station, reading)


class Liberty(SerialTracker[PolhemusTable]):
    keys = PolhemusTable
    title = "Polhemus Liberty"
    lines = (Line(115_200),)
    needs_setup = True
    question = (b"\rP", b"\x16\r", re.compile(rb"(?i:polhemus|liberty|patriot|latus)|(?s:(?:LY|PA|LU).\x16)"))
    stop_command = b"P"

    def parser(self) -> LibertyParser:
        return LibertyParser(self.table.station, self.table.units)

    def start_commands(self) -> list[bytes]:
        units = "U0" if self.table.units == "inches" else "U1"
        return [b"\rP", f"O*,2,7,8,0\r{units}\r{self.table.hemisphere_command()}F1\r".encode(), b"C\r"]


class Patriot(Liberty):
    title = "Polhemus Patriot"
