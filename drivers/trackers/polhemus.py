"""What Polhemus's two protocols share: stations, units and axes."""

from collections.abc import Sequence
from typing import Annotated, Literal

import msgspec

from ...common.tables import Point
from .framing import StreamParser
from .placement import Axes, remap
from .pose import Pose, scaled
from .readings import Reading, Unseen, with_angles, with_quaternion
from .serial_tracker import SerialTable

Units = Literal["inches", "cm"]
_METRES = {"inches": 0.0254, "cm": 0.01}
_MAX_STATIONS = 16
_TO_ROOM: Axes = ("-y", "-z", "x")  # the transmitter's +x, its usual hemisphere, points at the viewer; +z is down


class PolhemusTable(SerialTable, frozen=True, kw_only=True):
    station: Annotated[int, msgspec.Meta(ge=1, le=_MAX_STATIONS)] = 1
    units: Units = "inches"
    hemisphere: Point | None = None

    def hemisphere_command(self) -> str:
        return "H{},{:g},{:g},{:g}\r".format(self.station, *self.hemisphere) if self.hemisphere else ""


class StationParser(StreamParser):
    def __init__(self, station: int = 1, units: Units = "inches") -> None:
        super().__init__()
        self._station = station
        self._metres = _METRES[units]
        self._others_in_a_row = 0

    def pose(self, numbers: Sequence[float]) -> Reading:
        """From x, y and z, then either azimuth, elevation and roll, or a quaternion with w first."""
        position, turn = scaled(numbers, self._metres), numbers[3:]
        if len(turn) == 3:
            pose = with_angles(position, "zyx", *turn)
        else:
            pose = with_quaternion(position, (*turn[1:], turn[0]))
        return remap(_TO_ROOM, pose) if isinstance(pose, Pose) else pose

    def if_ours(self, station: int, reading: Reading) -> list[Reading]:
        self._others_in_a_row = 0 if station == self._station else self._others_in_a_row + 1
        if self._others_in_a_row >= _MAX_STATIONS:
            return [Unseen(f"no sensor is on station {self._station}")]
        return [] if self._others_in_a_row else [reading]
