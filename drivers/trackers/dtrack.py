"""ART DTrack: a text datagram a frame, in millimetres, in the room that the site calibrated."""

import math
import re
from contextlib import AbstractContextManager
from typing import Annotated

import msgspec

from .base import Site, Source, Tracker, TrackerTable
from .network import read_address, udp_feed
from .pose import cross, from_columns, scaled
from .readings import CUT, NON_FINITE, OUT_OF_RANGE, Fault, Parser, Reading, Unseen, with_quaternion
from .waiting import Waiter

PORT = 5000
_NOT_DTRACK = Fault("noise", "a datagram is not a DTrack frame")
_MATRIX_TOLERANCE = 0.02


class DTrackParser(Parser):
    """`body` counts from 1, as DTrack's own window does. With None, a body is followed for as long as it is seen."""

    def __init__(self, body: int | None = None) -> None:
        self._wanted = body
        self._following: float | None = None

    def feed(self, data: bytes) -> list[Reading]:
        lines = [line.strip(b" \t\0") for line in data.splitlines()]
        if not any(line.startswith((b"fr ", b"6d ")) for line in lines):
            return [_NOT_DTRACK]
        line = next((line for line in lines if line.startswith(b"6d ")), None)
        if line is None:
            return [Unseen('the frames have no "6d" line; turn that output on in DTrack')]
        try:
            count = int(line[3:].partition(b"[")[0])
            blocks = [[float(word) for word in block.split()] for block in re.findall(rb"\[([^][]*)\]", line)]
        except ValueError:
            return [_NOT_DTRACK]
        if len(blocks) < 3 * count:
            return [CUT]
        if [len(block) for block in blocks] != [2, 6, 9] * count:
            return [_NOT_DTRACK]
        bodies = {blocks[at][0] + 1: blocks[at : at + 3] for at in range(0, len(blocks), 3) if not blocks[at][1] < 0}
        if self._wanted and self._wanted not in bodies:
            return [Unseen(f"DTrack does not see body {self._wanted}")]
        if not bodies:
            return [Unseen("DTrack sees no body")]
        self._following = self._wanted or (self._following if self._following in bodies else min(bodies))
        return [_body(*bodies[self._following])]


def _body(header: list[float], location: list[float], matrix: list[float]) -> Reading:
    if not all(map(math.isfinite, header + location + matrix)):
        return NON_FINITE
    x, y, z = (scaled(matrix[at : at + 3], 1) for at in (0, 3, 6))
    errors = (math.dist(cross(x, y), z), *(abs(math.hypot(*column) - 1) for column in (x, y, z)))
    if not all(error <= _MATRIX_TOLERANCE for error in errors):
        return OUT_OF_RANGE
    return with_quaternion(scaled(location, 0.001), from_columns(x, y, z))


class DTrackTable(TrackerTable, frozen=True, kw_only=True):
    listen: str | int = PORT
    body: Annotated[int, msgspec.Meta(ge=1)] | None = None


class DTrack(Tracker[DTrackTable]):
    keys = DTrackTable
    title = "ART DTrack"

    def check(self, site: Site) -> str:
        self._address = read_address(self.table.listen, PORT)
        return f"udp {self._address}"

    def open(self, waiter: Waiter) -> AbstractContextManager[Source]:
        return udp_feed(self._address, DTrackParser(self.table.body))
