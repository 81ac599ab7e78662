"""Finds frames in a stream of bytes that may start anywhere, lose bytes, or pick up noise."""

import re
from abc import abstractmethod
from typing import ClassVar

from .readings import CUT, Fault, Parser, Reading

NOISE = Fault("noise", "bytes arrive that are not frames")

Frame = tuple[int, list[Reading]]  # its length, and what it says


class Incomplete(Exception):
    """More bytes are needed to tell."""


def take(data: bytes, at: int, length: int) -> bytes:
    if at + length > len(data):
        raise Incomplete
    return data[at : at + length]


class StreamParser(Parser):
    """Stray bytes count as a cut frame if they begin as a frame does; else as noise, once for each frame's length."""

    start: ClassVar[re.Pattern[bytes]]  # matches at most four bytes
    length: ClassVar[int]

    def __init__(self) -> None:
        self.in_step = False  # the last bytes were a frame
        self._rest = b""
        self._skipped = 0
        self._skipped_a_start = False

    @abstractmethod
    def frame(self, data: bytes, at: int) -> Frame | None:
        """The frame where `start` has matched, or None if it is none. May raise Incomplete."""

    def feed(self, data: bytes) -> list[Reading]:
        data, at = self._rest + data, 0
        readings: list[Reading] = []
        while match := self.start.search(data, at):
            readings += self._skip(match.start() - at)
            at = match.start()
            try:
                frame = self.frame(data, at)
            except Incomplete:
                break
            if frame:
                readings += self._end_of_gap() + frame[1]
                at, self.in_step = at + frame[0], True
            else:
                self._skipped_a_start |= self.in_step
                readings += self._skip(1)
                at += 1
        else:
            kept = max(at, len(data) - 3)  # these may be the first bytes of a start
            readings += self._skip(kept - at)
            at = kept
        self._rest = data[at:]
        return readings

    def finish(self) -> list[Reading]:
        rest, self._rest = self._rest, b""
        if rest and (self.in_step or self.start.match(rest)):
            return [*self._end_of_gap(), CUT]
        return self._skip(len(rest)) + self._end_of_gap()

    def _skip(self, count: int) -> list[Reading]:
        frames, self._skipped = divmod(self._skipped + count, self.length)
        self.in_step &= not count
        self._skipped_a_start &= not frames
        return [NOISE] * frames

    def _end_of_gap(self) -> list[Reading]:
        faults: list[Reading] = [CUT if self._skipped_a_start else NOISE] if self._skipped else []
        self._skipped, self._skipped_a_start = 0, False
        return faults
