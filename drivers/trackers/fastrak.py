"""Polhemus Fastrak, and the InterSense trackers that speak its protocol."""

import re
import struct
from typing import ClassVar

from ...common.errors import DispdError
from .base import Site
from .framing import Frame, take
from .polhemus import PolhemusTable, StationParser
from .readings import Reading, Unseen
from .serial_link import Line
from .serial_tracker import SerialTracker

_END = b"\r\n"
_BINARY = struct.Struct("<3x7f")
_NUMBER = re.compile(rb" *[+-]?\d*\.\d\d")


class FastrakParser(StationParser):
    """Reads the binary records that dispd asks for, and the text that a unit sends as it leaves the factory."""

    start = re.compile(rb"0[1-9A-C][ A-Za-z]")
    length = 47

    def frame(self, data: bytes, at: int) -> Frame | None:
        reading: Reading
        if (record := take(data, at, _BINARY.size + 2)).endswith(_END):
            reading = self.pose(_BINARY.unpack_from(record))
        elif (record := take(data, at, _BINARY.size + 3)).endswith(_END):  # with InterSense's tracking quality
            reading = self.pose(_BINARY.unpack_from(record)) if record[-3] else Unseen()
        elif (record := take(data, at, self.length)).endswith(_END):
            columns = [record[column : column + 7] for column in range(3, 45, 7)]  # numbers may touch
            if not all(map(_NUMBER.fullmatch, columns)):
                return None
            reading = self.pose([float(column) for column in columns])
        else:
            return None
        if record[2:3] != b" ":
            reading = Unseen(f'the tracker reports error "{chr(record[2])}"')
        return len(record), self.if_ours(int(record[1:2], 16), reading)


class Fastrak(SerialTracker[PolhemusTable]):
    keys = PolhemusTable
    title = "Polhemus Fastrak"
    lines = tuple(map(Line, (115_200, 19_200, 9600, 38_400, 57_600)))
    needs_setup = True
    question = (b"c", b"S", re.compile(rb"2[1-9A-C]S[^\n]{40,60}\n"))
    stop_command = b"c"
    stations: ClassVar[int] = 4
    items: ClassVar[str] = "2,11,1"  # position, quaternion, end of line

    def check(self, site: Site) -> str | None:
        if self.table.station > self.stations:
            raise DispdError(f"station cannot be {self.table.station}", f"Make it 1 to {self.stations}.")
        return super().check(site)

    def parser(self) -> FastrakParser:
        return FastrakParser(self.table.station, self.table.units)

    def start_commands(self) -> list[bytes]:
        # Every station that has a sensor reports, so all get the same layout.
        lists = "".join(f"O{station:X},{self.items}\r" for station in range(1, self.stations + 1))
        units = "U" if self.table.units == "inches" else "u"
        return [b"c", f"{units}{lists}{self.table.hemisphere_command()}f".encode(), b"C"]


class InterSense(Fastrak):
    title = "InterSense"
    stations = 12
    items = "2,11,40,1"  # only item 40 tells that tracking is lost
