"""A TrackIR's frames: runs of bright pixels, joined into blobs."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from .framing import Frame, Incomplete, StreamParser, take
from .readings import Reading

WIDTH, HEIGHT = 640, 480
_STRIPE_BYTES = {0x05: 8, 0x00: 4}  # by the frame's type
_NOT_A_PICTURE = 0x03
_PICTURE = re.compile(rb"(?=.[\x10-\x1f][\x00\x05].)", re.DOTALL)
_MAX_BYTES = 16_384
_BLOB_PIXELS = range(4, 2501)


class Stripe(NamedTuple):
    row: int
    left: int
    pixels: int
    light: float  # the sum of its pixels
    moment: float  # the same, each times its distance from `left`


class Blob(NamedTuple):
    column: float
    row: float
    light: float


class FrameParser(StreamParser):
    start = re.compile(rb".[\x10-\x1f][\x00\x03\x05].", re.DOTALL)
    length = 1024  # only for counting noise

    def __init__(self, solve: Callable[[list[Blob]], Reading]) -> None:
        super().__init__()
        self._solve = solve

    def frame(self, data: bytes, at: int) -> Frame | None:
        if data[at + 2] == _NOT_A_PICTURE:
            return (len(take(data, at, data[at])), []) if self.in_step and data[at] >= 4 else None
        if not _is_header(data, at):
            return None
        if length := _length(data, at):
            stripes = read_stripes(data[at + 4 : at + length - 4], _STRIPE_BYTES[data[at + 2]])
            return length, [self._solve(find_blobs(list(stripes)))]
        # Only its end tells a frame's length, so one that was cut shows when a whole one follows.
        later = (match.start() for match in _PICTURE.finditer(data, at + 1))
        if len(data) - at > _MAX_BYTES or any(_is_header(data, each) and _length(data, each) for each in later):
            return None
        raise Incomplete


def _is_header(data: bytes, at: int) -> bool:
    return data[at] ^ data[at + 1] ^ data[at + 2] ^ data[at + 3] == 0xAA


def _length(data: bytes, at: int) -> int | None:
    sizes = range(0, min(len(data) - at, _MAX_BYTES) - 7, _STRIPE_BYTES[data[at + 2]])
    return next((size + 8 for size in sizes if data.startswith(size.to_bytes(4), at + 4 + size)), None)


def read_stripes(data: bytes, size: int) -> Iterator[Stripe]:
    for at in range(0, len(data), size):
        if size == 8:
            bits = int.from_bytes(data[at : at + 8])
            stripe = Stripe(bits >> 45 & 0x1FF, bits >> 54, bits >> 35 & 0x3FF, bits & 0x7FFF, bits >> 15 & 0xFFFFF)
        else:
            row, left, right, flags = data[at : at + 4]
            left += 256 * bool(flags & 0x80) + 512 * bool(flags & 0x10)
            pixels = right + 256 * bool(flags & 0x40) + 512 * bool(flags & 0x08) - left + 1
            stripe = Stripe(row + 256 * bool(flags & 0x20), left, pixels, pixels, pixels * (pixels - 1) / 2)
        if 0 < stripe.row < HEIGHT and 0 < stripe.pixels <= WIDTH - stripe.left and stripe.light:
            yield stripe


def find_blobs(stripes: Sequence[Stripe]) -> list[Blob]:
    """Those of a marker's size, brightest first. Stripes join if they touch, even by a corner."""
    unjoined: defaultdict[int, set[Stripe]] = defaultdict(set)
    for stripe in stripes:
        unjoined[stripe.row].add(stripe)
    blobs = []
    for seed in stripes:
        if seed not in unjoined[seed.row]:
            continue
        unjoined[seed.row].remove(seed)
        members = [seed]
        for member in members:  # which grows meanwhile
            for row in (unjoined[member.row - 1], unjoined[member.row + 1]):
                touching = {each for each in row if -each.pixels <= each.left - member.left <= member.pixels}
                row -= touching
                members += touching
        if sum(each.pixels for each in members) in _BLOB_PIXELS:
            light = sum(each.light for each in members)
            column = sum(each.left * each.light + each.moment for each in members) / light
            blobs.append(Blob(column, sum(each.row * each.light for each in members) / light, light))
    return sorted(blobs, key=lambda blob: -blob.light)
