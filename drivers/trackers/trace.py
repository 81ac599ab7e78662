"""The text format of a recorded head. docs/trackers.md describes it."""

import bisect
import math
import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

from ...common.errors import DispdError
from ...common.text import decode_text
from .pose import UNTURNED, Pose, between
from .readings import with_quaternion

VERSION = 1
MAX_BYTES = 64 << 20
HEADER = f"dispd-trace {VERSION}\n# seconds x y z qx qy qz qw\n"
_LAYOUT = 'A row is seconds, then x y z in metres and optionally qx qy qz qw; or seconds and "lost".'
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A).*")  # a spreadsheet's #VALUE! is a fault, and no comment
_LOST = (0.0,) * 7  # no rotation has these numbers


def format_row(seconds: float, position: Sequence[float] | None, orientation: Sequence[float] = UNTURNED) -> str:
    numbers = " ".join(f"{value:.5f}" for value in (*position, *orientation)) if position else "lost"
    return f"{seconds:.4f} {numbers}\n"


@dataclass(frozen=True)
class Trace:
    times: "array[float]"  # from 0
    numbers: "array[float]"  # seven a row

    @property
    def seconds(self) -> float:
        return self.times[-1]

    def at(self, seconds: float) -> Pose | None:
        row = max(bisect.bisect_right(self.times, seconds) - 1, 0)
        pose = self._pose(row)
        if pose and row + 1 < len(self.times) and (following := self._pose(row + 1)):
            return between(pose, following, (seconds - self.times[row]) / (self.times[row + 1] - self.times[row]))
        return pose

    def _pose(self, row: int) -> Pose | None:
        x, y, z, i, j, k, w = self.numbers[7 * row : 7 * row + 7]
        return Pose((x, y, z), (i, j, k, w)) if i or j or k or w else None


def read_trace(data: bytes) -> Trace:
    lines = (_COMMENT.sub("", line).replace('"', " ") for line in decode_text(data).split("\n"))
    rows = ((number, line) for number, raw in enumerate(lines, 1) if (line := raw.strip().strip(",; \t")))
    _check_header(next(rows, (0, ""))[1])
    trace, start = Trace(array("d"), array("d")), None
    for number, line in rows:
        try:
            seconds, numbers = _read_row(line)
            start = seconds if start is None else start
            if trace.times and seconds - start < trace.seconds:
                raise DispdError("its time is before that of the row above", "Sort the rows by time.")
        except DispdError as error:
            raise error.within(f"line {number}") from None
        trace.times.append(seconds - start)
        trace.numbers.extend(numbers)
    if not any(trace.numbers):
        raise DispdError("it holds no pose", "Record it again while a tracker sees a head.")
    return trace


def _check_header(line: str) -> None:
    match = re.fullmatch(r"dispd-trace[\s,;]+(\d{1,9})", line, re.IGNORECASE)
    if not match:
        raise DispdError(f'it does not begin with "dispd-trace {VERSION}"', "Make a trace with `dispctl record`.")
    if int(match[1]) != VERSION:
        raise DispdError(f"it has version {match[1]}, and this dispd reads version {VERSION}", "Upgrade dispd.")


def _read_row(line: str) -> tuple[float, tuple[float, ...]]:
    if re.search(r"\d,\d", line) and re.search(r"\d[\s;]+[-+−.\w]", line):
        raise DispdError("it has a comma inside a number", "Write decimals with a point, like 0.25.")
    words = re.split(r"\s*[,;]\s*|\s+", line.replace("−", "-"))
    lost = len(words) == 2 and words[1].lower() == "lost"
    if len(words) not in (4, 8) and not lost:
        raise DispdError(f"a row cannot have {len(words)} value{'s' * (len(words) > 1)}", _LAYOUT)
    seconds, *numbers = map(_number, words[:1] if lost else words)
    if lost:
        return seconds, _LOST
    pose = with_quaternion((numbers[0], numbers[1], numbers[2]), numbers[3:] or UNTURNED)
    if not isinstance(pose, Pose):
        raise DispdError("it is not a pose", "Give metres, and a quaternion of length 1.")
    return seconds, (*pose.position, *pose.orientation)


def _number(word: str) -> float:
    try:
        if abs(number := float(word)) < math.inf:
            return number
    except ValueError:
        pass
    raise DispdError(f'"{word[:30]}" is not a number', _LAYOUT)
