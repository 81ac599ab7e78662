"""Animated GIF, PNG and WebP. Pillow composes their frames, and their timing is read without decoding any."""

import re
import struct
from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image

from .base import cut_short
from .clip import Frame
from .decode import opened, pillow_faults
from .limits import MAX_FILE_BYTES, check_count, check_frame
from .mesh import Array
from .options import Layout
from .pixels import over_black, upright
from .tone import Tone

SIGNATURE = re.compile(rb"\x89PNG|GIF8[79]a|RIFF....WEBP", re.DOTALL)
_UNSET_DELAY = 0.1  # what browsers make of a delay of 10 ms or less, and so what such files are made for


class Flipbook:
    pixel_aspect = 1.0
    layout: Layout | None = None
    tone: Tone | None = None

    def __init__(self, path: Path) -> None:
        check_count(path.stat().st_size, MAX_FILE_BYTES, "bytes", "Convert it to a video.")
        self._data = path.read_bytes()
        self._times = [0.0, *accumulate(delay if delay > 0.01 else _UNSET_DELAY for delay in _delays(self._data))]
        self.duration = self._times.pop() or _UNSET_DELAY
        self.rate = len(self._times) / self.duration
        self.warnings: list[str] = []

    def frames(self, start: float) -> Iterator[Frame]:
        with pillow_faults():
            image = opened(self._data)
            size, skipped = image.size, int(image.info.get("default_image", False))
            check_frame(*size)
            orientation = image.getexif().get(ExifTags.Base.Orientation, 1)
        for number, time in enumerate(self._times or [0.0]):
            with pillow_faults():
                image.seek(number + skipped)
                check_frame(*image.size)
                page = image.crop((0, 0, *size))  # a GIF's frame may overhang its canvas
            yield Frame(time, partial(_pixels, page, orientation), key=number == 0)

    def close(self) -> None:
        self._data = b""


def _pixels(page: Image.Image, orientation: int) -> Array:
    pixels = np.asarray(page.convert("RGBA" if page.has_transparency_data else "RGB"))
    return np.ascontiguousarray(upright(over_black(pixels), orientation if orientation in range(1, 9) else 1))


def _delays(data: bytes) -> list[float]:
    read = _gif_delays if data.startswith(b"GIF") else _webp_delays if data.startswith(b"RIFF") else _png_delays
    try:
        return list(read(data))
    except (IndexError, struct.error):
        raise cut_short("its frames stop midway") from None


def _gif_delays(data: bytes) -> Iterator[float]:
    def palette_bytes(flags: int) -> int:
        return 6 << (flags & 7) if flags & 0x80 else 0

    at, delay = 13 + palette_bytes(data[10]), 0
    while (kind := chr(data[at])) != ";":
        if kind == "!":
            if data[at + 1] == 0xF9:
                (delay,) = struct.unpack_from("<H", data, at + 4)
            at += 2
        elif kind == ",":
            yield delay / 100
            at, delay = at + 11 + palette_bytes(data[at + 9]), 0
        else:
            at += 1
            continue
        while data[at]:
            at += data[at] + 1
        at += 1


def _png_delays(data: bytes) -> Iterator[float]:
    at, kind = 8, b""
    while kind != b"IEND":
        size, kind = struct.unpack_from(">I4s", data, at)
        if kind == b"fcTL":
            numerator, denominator = struct.unpack_from(">HH", data, at + 28)
            yield numerator / (denominator or 100)
        at += size + 12


def _webp_delays(data: bytes) -> Iterator[float]:
    at, end = 12, 8 + int.from_bytes(data[4:8], "little")
    while at < end:
        kind, size = struct.unpack_from("<4sI", data, at)
        if kind == b"ANMF":
            yield int.from_bytes(data[at + 20 : at + 23], "little") / 1000
        at += 8 + size + size % 2
