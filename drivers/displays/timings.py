"""The video timings of an EDID: in its base block, and in CTA-861 and DisplayID extensions."""

import struct
from collections.abc import Iterator

from ...common.outputs import Mode

# The CTA-861 codes that a display may have as its native format.
_VIDEO_CODES = {
    1: Mode((640, 480), 59.94),
    4: Mode((1280, 720), 60.0),
    16: Mode((1920, 1080), 60.0),
    19: Mode((1280, 720), 50.0),
    31: Mode((1920, 1080), 50.0),
    63: Mode((1920, 1080), 120.0),
    95: Mode((3840, 2160), 30.0),
    96: Mode((3840, 2160), 50.0),
    97: Mode((3840, 2160), 60.0),
    102: Mode((4096, 2160), 60.0),
    118: Mode((3840, 2160), 120.0),
}
_CTA_VIDEO_BLOCK = 2
_DISPLAYID_CLOCK_UNITS = {0x03: 10_000, 0x22: 1_000}  # in Hz, by the tag of a block of timings
_SMALLEST_SIDE = 64  # anything less is filler
_LARGEST_SIDE = 32_767  # the most that X can address


def detailed_timing(descriptor: bytes) -> Mode | None:
    """The mode in an 18-byte descriptor, if it holds one."""
    clock = int.from_bytes(descriptor[:2], "little") * 10_000
    width, across = split_pair(descriptor[2:5])
    height, down = split_pair(descriptor[5:8])
    if descriptor[17] & 0x80:  # interlaced: the lines are those of one field, which lasts half a line longer
        return _mode(2 * clock, width, 2 * height, width + across, 2 * (height + down) + 1)
    return _mode(clock, width, height, width + across, height + down)


def split_pair(packed: bytes) -> tuple[int, int]:
    """Two 12-bit numbers, stored as their low bytes and then a byte with both high nibbles."""
    return packed[0] | packed[2] >> 4 << 8, packed[1] | (packed[2] & 0x0F) << 8


def cta_modes(block: bytes) -> list[Mode]:
    """Best first: detailed timings, then the video codes marked as native, then the others."""
    timings_at = min(block[2], 127)
    if timings_at < 4:
        return []
    detailed = [detailed_timing(block[at : at + 18]) for at in range(timings_at, 127 - 17, 18)]
    codes, at = b"", 4
    while at < timings_at:
        tag, length = block[at] >> 5, block[at] & 0x1F
        if tag == _CTA_VIDEO_BLOCK:
            codes += block[at + 1 : min(at + 1 + length, timings_at)]
        at += 1 + length
    native = [code - 128 for code in codes if 128 < code <= 192]
    return [mode for mode in (*detailed, *map(_VIDEO_CODES.get, (*native, *codes))) if mode]


def displayid_blocks(block: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The tag, revision and payload of each whole data block."""
    at, end = 5, min(5 + block[2], 126)
    while at + 3 <= end and (after := at + 3 + block[at + 2]) <= end:
        yield block[at], block[at + 1], block[at + 3 : after]
        at = after


def displayid_modes(block: bytes) -> list[Mode]:
    """The preferred ones first."""
    found = []
    for tag, revision, payload in displayid_blocks(block):
        if unit := _DISPLAYID_CLOCK_UNITS.get(tag):
            step = 20 + (revision >> 4 & 7 if tag == 0x22 else 0)
            for at in range(0, len(payload) - 19, step):
                clock = (int.from_bytes(payload[at : at + 3], "little") + 1) * unit
                width, across, height, down = (less + 1 for less in struct.unpack_from("<HH4xHH", payload, at + 4))
                if mode := _mode(clock, width, height, width + across, height + down):
                    found.append((not payload[at + 3] & 0x80, mode))
    return [mode for _, mode in sorted(found, key=lambda entry: entry[0])]


def _mode(clock: int, width: int, height: int, columns: int, lines: int) -> Mode | None:
    if not clock or min(width, height) < _SMALLEST_SIDE or max(width, height) > _LARGEST_SIDE:
        return None
    return Mode((width, height), round(clock / (columns * lines), 3))
