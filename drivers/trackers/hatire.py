"""Hatire: the 30-byte frames of Arduino head trackers, most of which measure rotation only."""

import re
import struct
from collections.abc import Sequence
from typing import Literal

from ...common.errors import DispdError
from .base import Site
from .framing import Frame, StreamParser, take
from .opentrack import opentrack_pose
from .pose import Vector
from .readings import Unseen
from .serial_link import Line
from .serial_tracker import SerialTable, SerialTracker

Angle = Literal["yaw", "pitch", "roll"]
_ANGLES: tuple[Angle, Angle, Angle] = ("yaw", "pitch", "roll")
_LAST_POSE_CODE = 1000
_NECK_TO_EYES = (0.0, 0.075, -0.08)


class HatireParser(StreamParser):
    start = re.compile(rb"\xaa\xaa")
    length = 30

    def __init__(self, angles: Sequence[Angle] = _ANGLES, translation: bool = True) -> None:
        super().__init__()
        self._order = [angles.index(name) for name in _ANGLES]
        self._translation = translation

    def frame(self, data: bytes, at: int) -> Frame | None:
        frame = take(data, at, self.length)
        if not frame.endswith(b"\x55\x55"):
            return None
        code, *numbers = struct.unpack_from("<H6f", frame, 2)
        if code > _LAST_POSE_CODE:
            text = frame[4:28].partition(b"\0")[0].decode("ascii", "replace").strip()
            return self.length, [Unseen(f'the board says "{text}" (code {code})')]
        position = numbers[3:] if self._translation else (0.0, 0.0, 0.0)
        return self.length, [opentrack_pose(*position, *(numbers[index] for index in self._order))]


class HatireTable(SerialTable, frozen=True, kw_only=True):
    priority: int = 1
    angles: tuple[Angle, Angle, Angle] = _ANGLES
    translation: bool = True


class Hatire(SerialTracker[HatireTable]):
    keys = HatireTable
    title = "Hatire"
    relative = True
    lines = (Line(115_200),)
    first_silence = 2.5  # many boards restart when their port is opened

    def check(self, site: Site) -> str | None:
        if len(set(self.table.angles)) < 3:
            raise DispdError("angles must name each of yaw, pitch and roll once", "Give them in the board's order.")
        return super().check(site)

    def usual_eye_offset(self) -> Vector:
        return _NECK_TO_EYES

    def parser(self) -> HatireParser:
        return HatireParser(self.table.angles, self.table.translation)

    def start_commands(self) -> list[bytes]:
        return [b"S"]
