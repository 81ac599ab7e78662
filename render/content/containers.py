"""The kinds of video file that are read, and whether one is whole.

The demuxer is chosen here and never by FFmpeg, some of whose formats are lists of other files and URLs.
"""

import os
import re
import struct
from typing import BinaryIO

from ...common.errors import DispdError
from .base import cut_short

HEAD_BYTES = 1024
_DEMUXERS = {
    "mov": rb"....(?:ftyp(?!avif|hei[cx]|mif1)|moov)|\0...(?:mdat|wide|free|skip)",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "avi": rb"RIFF....AVI ",
    "mpegts": rb"G.\0.{185}G.{187}G|G@\x11.{185}G|....G.\0.{189}G.{191}G|....G@\x11.{189}G",
    "mpeg": rb"\0\0\x01\xba",
    "ogg": rb"OggS\0",
    "flv": rb"FLV\x01",
    "asf": rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11",
    "mxf": rb"\x06\x0e\x2b\x34\x02\x05",
}
_PLAYLIST = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:#EXTM3U|ffconcat|file\s+\S|v=0\s|(?:<\?xml[^>]*>\s*)?<MPD)")
_SEGMENT = b"\x18\x53\x80\x67"
_ASF_PROPERTIES = b"\xa1\xdc\xab\x8c\x47\xa9\xcf\x11"
_MOST_BOXES = 1 << 20


def demuxer_of(head: bytes) -> str | None:
    return next((name for name, mark in _DEMUXERS.items() if re.match(mark, head, re.DOTALL)), None)


def is_playlist(head: bytes) -> bool:
    return _PLAYLIST.match(head) is not None


def checked_demuxer(file: BinaryIO, warnings: list[str]) -> str:
    """Refuses a file that is shorter than it says."""
    size = os.fstat(file.fileno()).st_size
    head = os.pread(file.fileno(), HEAD_BYTES, 0)
    demuxer = demuxer_of(head)
    if is_playlist(head):
        raise DispdError("it is a list of other files or URLs, and not a video", "Show the video itself.")
    if demuxer is None:
        raise DispdError("it is cut short, or not a video that dispd can read", "Copy it again, or save it as MP4.")
    if (stated := _stated_size(demuxer, file, head, size)) > size:
        raise cut_short(f"it has {size:,} bytes of at least {stated:,}")
    if not _ends_cleanly(demuxer, file, head, size):
        warnings.append("the file may be cut short: it ends within a packet")
    return demuxer


def _stated_size(demuxer: str, file: BinaryIO, head: bytes, size: int) -> int:
    if demuxer == "avi":
        return 8 + int.from_bytes(head[4:8], "little")
    if demuxer == "asf" and (at := head.find(_ASF_PROPERTIES)) >= 0:
        return int.from_bytes(head[at + 40 : at + 48], "little")
    if demuxer == "matroska" and 0 < (at := head.find(_SEGMENT) + 4) < len(head):
        width = 9 - head[at].bit_length()
        unknown = (1 << 7 * width) - 1  # as live recorders write it
        length = int.from_bytes(head[at : at + width]) & unknown
        return 0 if length == unknown else at + width + length
    end = 0
    if demuxer == "mov":
        for _ in range(_MOST_BOXES):
            length, kind, long_length = struct.unpack(">I4sQ", os.pread(file.fileno(), 16, end).ljust(16, b"\0"))
            length = long_length if length == 1 else length
            if length < 8 or kind not in (b"ftyp", b"moov", b"mdat", b"moof", b"free", b"wide", b"skip", b"uuid"):
                break
            if (end := end + length) >= size:
                break
    return end


def _ends_cleanly(demuxer: str, file: BinaryIO, head: bytes, size: int) -> bool:
    """For the streams that state no length."""
    if demuxer == "mpegts":
        return size % (188 if head.startswith(b"G") else 192) == 0
    if demuxer not in ("mpeg", "ogg"):
        return True
    tail = os.pread(file.fileno(), 1 << 17, max(size - (1 << 17), 0))
    if demuxer == "ogg":
        page = tail[tail.rfind(b"OggS\0") :]
        return len(page) > 27 and bool(page[5] & 4) and len(page) >= 27 + page[26] + sum(page[27 : 27 + page[26]])
    packets = re.finditer(rb"\0\0\x01[\xbd-\xef](..)", tail.removesuffix(b"\0\0\x01\xb9"), re.DOTALL)
    return any(len(tail) - packet.end() - int.from_bytes(packet[1]) in (0, 4) for packet in packets)
