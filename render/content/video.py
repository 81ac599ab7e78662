"""Video and animated images: the first frame as content, and a reader of the frame that is due at any time."""

import os
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ...common.bundle import Bundle
from ...common.errors import DispdError
from . import containers, flipbook
from .base import Format, cut_short, needs_media
from .clip import TICK, Clip, Frame
from .layout import laid_out
from .model import Picture, Video
from .options import ShowOptions


class VideoReader:
    """Loops by the file's own timestamps. Any fault in the file is a `DispdError`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.clip = _open(Path(path))
        self._frames: Iterator[Frame] = iter(())
        self._current: Frame | None = None
        self._next: Frame | None = None
        self._pixels: NDArray[Any] | None = None
        self._key_time = 0.0
        self._key_gap = 0.5  # the longest run seen without a key frame: a shorter jump gains nothing from a seek

    def frame_at(self, seconds: float) -> tuple[NDArray[Any], float]:
        """The RGB frame that is due, and the time at which the next is. Until then the same array is returned."""
        loops, time = divmod(max(seconds, 0.0) + TICK, self.clip.duration)
        try:
            current = self._advance(time)
            if self._pixels is None:
                self._pixels = current.pixels()
        except DispdError:
            self._current = None
            raise
        ends = min(self._next.time, self.clip.duration) if self._next else self.clip.duration
        return self._pixels, loops * self.clip.duration + ends

    def close(self) -> None:
        self._frames, self._current, self._next = iter(()), None, None
        self.clip.close()

    def _advance(self, time: float) -> Frame:
        current = self._current
        if current is None or time < current.time or (self._next and time > self._next.time + self._key_gap):
            self._frames = self.clip.frames(time)
            if (current := next(self._frames, None)) is None:
                raise cut_short("it has no frames")
            self._next, self._pixels, self._key_time = next(self._frames, None), None, current.time
        while self._next and self._next.time <= time:
            current, self._next, self._pixels = self._next, next(self._frames, None), None
            self._key_gap = max(self._key_gap, current.time - self._key_time)
            if current.key:
                self._key_time = current.time
        self._current = current
        return current


def _open(path: Path) -> Clip:
    try:
        with path.open("rb") as file:
            if flipbook.SIGNATURE.match(file.read(16)):
                return flipbook.Flipbook(path)
        from .movie import Movie

        return Movie(path)
    except ImportError:
        raise needs_media("video", "PyAV") from None
    except OSError as error:
        raise DispdError(f"cannot read the video: {error.strerror}", "Check the file and its disk.") from None


def load_video(head: bytes, bundle: Bundle, options: ShowOptions) -> Picture:
    with closing(VideoReader(bundle.path(bundle.name))) as reader:
        clip = reader.clip
        picture = Picture(
            reader.frame_at(0)[0],
            warnings=tuple(clip.warnings),
            pixel_aspect=clip.pixel_aspect,
            video=Video(clip.duration, clip.rate),
            tone=clip.tone,
        )
    return laid_out(picture, bundle.name, options, clip.layout)


def _recognises(head: bytes, size: int) -> bool:
    return containers.demuxer_of(head) is not None or containers.is_playlist(head)


_SUFFIXES = ".mp4 .m4v .mov .mkv .webm .avi .ts .mts .m2ts .mpg .mpeg .ogv .flv .wmv .mxf"
FORMAT = Format("video", tuple(_SUFFIXES.split()), _recognises, load_video, picture=True, streamed=True)
