"""Video files, through PyAV. Only `video.py` imports this, and only once a video is asked for."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NoReturn

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from ...common.errors import DispdError
from .base import cut_short
from .clip import TICK, Frame
from .containers import checked_demuxer
from .layout import tagged_layout
from .limits import MAX_VIDEO_BYTES, MAX_VIDEO_PIXELS, check_count, check_frame
from .mesh import Array
from .options import Layout
from .pixels import over_black, upright
from .tone import Tone, Transfer

_MATRICES = {1: "ITU709", 4: "FCC", 5: "ITU601", 6: "ITU601", 7: "SMPTE240M", 9: "BT2020", 10: "BT2020"}
_TRANSFERS: dict[int, Transfer] = {8: 1.0, 16: "pq", 18: "hlg"}  # the others are taken as sRGB, as players do
_BT2020 = 9
_FULL_RANGE = 2
_PAIRS: dict[int, Layout] = {1: "side-by-side", 2: "top-bottom"}
# EXIF's orientation for the signs of a display matrix's upper left four entries.
_ORIENTATIONS = {
    (-1, 0, 0, 1): 2,
    (-1, 0, 0, -1): 3,
    (1, 0, 0, -1): 4,
    (0, 1, 1, 0): 5,
    (0, 1, -1, 0): 6,
    (0, -1, -1, 0): 7,
    (0, -1, 1, 0): 8,
}


class Movie:
    def __init__(self, path: Path) -> None:
        self.warnings: list[str] = []
        self._container: Any = None
        self._reformatter: Any = VideoReformatter()
        check_count(path.stat().st_size, MAX_VIDEO_BYTES, "bytes", "Split it.")
        self._file = path.open("rb")
        try:
            self._demuxer = checked_demuxer(self._file, self.warnings)
            self._cut = bool(self.warnings)  # and so its last frames are known to be broken
            with _faults():
                self._open()
                self._describe()
                self.duration = self._measure()
        except BaseException:
            self.close()
            raise

    def frames(self, start: float) -> Iterator[Frame]:
        with _faults():
            time = -1 / self.rate
            for frame in self._from(start):
                if frame.is_corrupt and not self._cut:
                    raise DispdError(f"the video is damaged after {max(time, 0):.1f} s", "Copy or export it again.")
                stamp = _stamp(frame)
                time = time + 1 / self.rate if stamp is None else (stamp - self._origin) * self._unit
                yield Frame(time, partial(self._pixels, frame), frame.key_frame)

    def close(self) -> None:
        if self._container is not None:
            self._container.close()
            self._container = None
        self._file.close()

    def _open(self) -> None:
        if self._container is not None:
            self._container.close()
        self._file.seek(0)
        bounded = {"max_pixels": str(MAX_VIDEO_PIXELS)}
        self._container = av.open(
            self._file, "r", format=self._demuxer, options=bounded, io_open=_refuse_reference, metadata_errors="replace"
        )
        cover = av.stream.Disposition.attached_pic
        streams = [stream for stream in self._container.streams.video if not stream.disposition & cover]
        if not streams:
            raise DispdError("it has no video track, or is cut short", "Check that it plays elsewhere.")
        self._stream = streams[0]
        if (decoder := self._stream.codec_context) is None:
            raise DispdError("its codec is one that PyAV cannot decode", "Convert it to H.264.")
        check_frame(decoder.width, decoder.height)
        decoder.options = bounded
        decoder.thread_type = "AUTO"

    def _describe(self) -> None:
        stream = self._stream
        first = next(self._container.decode(stream), None)
        if first is None:
            raise cut_short("it has no frames")
        self._size = first.width, first.height
        self._unit = float(stream.time_base)
        self._origin: int = _stamp(first) or 0
        self.rate = float(stream.average_rate or stream.guessed_rate or 25)
        tags = _tags(first)
        self._orientation = 1
        if "DISPLAYMATRIX" in tags:
            a, b, _, c, d = (int(np.sign(round(x / 65536))) for x in struct.unpack_from("5i", tags["DISPLAYMATRIX"]))
            self._orientation = _ORIENTATIONS.get((a, b, c, d), 1)
        aspect = float(stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio or 1)
        self.pixel_aspect = 1 / aspect if self._orientation >= 5 else aspect
        packing, flags = struct.unpack_from("2i", tags.get("STEREO3D", bytes(8)))
        pair = _PAIRS.get(packing)
        self._swapped_axis = int(pair == "side-by-side") if pair and flags & 1 else None
        panorama = tags.get("SPHERICAL", b"").startswith(bytes(4))  # the projection that is equirectangular
        self.layout = tagged_layout(pair, panorama)
        self._is_deep = max(part.bits for part in first.format.components) > 8
        self.tone = self._tone(first, _peak(tags))

    def _tone(self, first: Any, peak: float) -> Tone | None:
        codec = self._stream.codec_context
        transfer, is_wide = _TRANSFERS.get(codec.color_trc, "srgb"), codec.color_primaries == _BT2020
        if transfer in ("pq", "hlg"):
            white = f"{peak:g} cd/m²" if transfer == "pq" else "its peak"
            self.warnings.append(f"it is HDR, shown without tone mapping and with {white} as white; try --exposure 2")
        elif transfer == "srgb" and not (is_wide or self._is_deep):
            return None
        slope = 65535 / self._white(first) if self._is_deep else 1.0
        return Tone(slope=slope, transfer=transfer, peak=peak, wide_gamut=is_wide)

    def _white(self, like: Any) -> int:
        """What white comes out as. Converting to 16 bits, FFmpeg falls short of 65535 by up to four 10-bit steps."""
        parts = like.format.components
        if like.format.is_rgb or like.format.is_big_endian or parts[0].bits > 16 or len(like.planes) != len(parts):
            return 65535
        frame = av.VideoFrame(16, 16, like.format.name)
        frame.colorspace, frame.color_range = like.colorspace, like.color_range
        for plane, part in zip(frame.planes, parts, strict=True):
            top = 2**part.bits - 1 if _is_full(like) or part.is_alpha else 235 << (part.bits - 8)
            code = top if part.is_alpha or part.index == 0 else 1 << (part.bits - 1)
            plane.update(np.full(plane.buffer_size // 2, code, "<u2").tobytes())
        return int(self._pixels(frame)[0, 0, 1])

    def _measure(self) -> float:
        """From the last packets, since headers count sound as well, or were never finished."""
        stream, origin = self._stream, self._origin
        stated = (stream.duration or 0) * self._unit
        whole = stated or (self._container.duration or 0) / av.time_base
        end = None
        with suppress(av.FFmpegError):
            self._container.seek(origin + int(max(whole - 2, 0) / self._unit), stream=stream)
            end = self._last_end()
        if end is None:
            self._open()
            end = self._last_end()
        duration = max((end or 0) - origin * self._unit, 1 / self.rate)
        if self._demuxer == "avi":  # its packets are stamped in the order of decoding
            duration = max(duration, stated)
        expected = whole if self._demuxer in ("flv", "asf", "mxf") else stated
        if expected - origin * self._unit > duration + max(0.2, 3 / self.rate):
            self.warnings.append(f"the file may be cut short: it has {duration:.1f} s of its {expected:.1f} s")
        return duration

    def _last_end(self) -> float | None:
        ends = (
            stamp * self._unit + (packet.duration * self._unit if packet.duration else 1 / self.rate)
            for packet in self._container.demux(self._stream)
            if (stamp := packet.dts if packet.pts is None else packet.pts) is not None and not packet.is_discard
        )
        return max(ends, default=None)

    def _from(self, start: float) -> Iterator[Any]:
        """Without an index a seek may land past its target, so ever earlier ones are tried."""
        for margin in (0, 1, 4, 16):
            with suppress(av.FFmpegError):
                self._container.seek(self._origin + int(max(start - margin, 0) / self._unit), stream=self._stream)
                frames = self._container.decode(self._stream)
                first = next((frame for frame in frames if frame.key_frame), None)
                stamp = None if first is None else _stamp(first)
                if stamp is not None and (stamp - self._origin) * self._unit <= start + TICK:
                    return chain[Any]([first], frames)
            if margin >= start:
                break
        self._open()
        return chain[Any](self._container.decode(self._stream))

    def _pixels(self, frame: Any) -> Array:
        width, height = self._size
        # Untagged video is taken as players take it: by whether it is high-definition.
        matrix = _MATRICES.get(frame.colorspace, "ITU709" if width >= 1280 or height > 576 else "ITU601")
        has_alpha = any(part.is_alpha for part in frame.format.components)
        with _faults():
            converted = self._reformatter.reformat(
                frame,
                width,
                height,
                (("rgb24", "rgba"), ("rgb48le", "rgba64le"))[self._is_deep][has_alpha],
                src_colorspace=matrix,
                dst_colorspace=matrix,
                src_color_range="JPEG" if _is_full(frame) else "MPEG",
                dst_color_range="JPEG",
            )
        pixels = upright(over_black(converted.to_ndarray()), self._orientation)
        if (axis := self._swapped_axis) is not None:  # the right eye's view comes first
            pixels = np.roll(pixels, pixels.shape[axis] // 2, axis)
        return np.ascontiguousarray(pixels)


def _is_full(frame: Any) -> bool:
    return bool(
        frame.color_range == _FULL_RANGE or frame.format.name.startswith(("yuvj", "gray")) or frame.format.is_rgb
    )


def _stamp(frame: Any) -> int | None:
    stamp: int | None = getattr(frame, "best_effort_timestamp", frame.pts)
    return stamp


def _tags(frame: Any) -> dict[str, bytes]:
    try:
        return {kind.name: bytes(data) for kind, data in frame.side_data.items()}
    except ValueError:  # a kind that is newer than PyAV
        return {}


def _peak(tags: dict[str, bytes]) -> float:
    """The brightest pixel that a PQ video says it has, in cd/m²."""
    (stated,) = struct.unpack_from("I", tags.get("CONTENT_LIGHT_LEVEL", bytes(4)))
    return float(stated) if 100 <= stated <= 10_000 else Tone.peak


def _refuse_reference(url: str, flags: int, options: dict[str, str]) -> NoReturn:
    raise DispdError(f"it refers to {url}", "Save it as one self-contained file.")


@contextmanager
def _faults() -> Iterator[None]:
    try:
        yield
    except av.FFmpegError as error:
        raise DispdError(
            f"the video is cut short or damaged, or its frames exceed the limit of {MAX_VIDEO_PIXELS:,} pixels "
            f"({error.strerror})",
            "Copy or export it again.",
        ) from None
