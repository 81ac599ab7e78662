"""A live picture, whose frames travel through a ring of shared buffers."""

import contextlib
import mmap
from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import DispdError
from .address import Address
from .arrays import Values, on_host
from .errors import Unreachable
from .session import Session
from .wire import MAX_FRAME_SIDE, MAX_SLOTS


class Stream(Session):
    """Made by `Client.stream`. Every frame is shown, in order, so a sender is held to the display's rate.

    A frame is sent without waiting for it, so a refusal, such as "NotLive" once other content has replaced the
    stream, is raised by a later call.
    """

    def __init__(
        self, socket: Address, name: str, ring: tuple[int, int, int, int], depth: int, options: dict[str, object]
    ) -> None:
        slots, height, width, channels = ring
        sides = range(1, MAX_FRAME_SIDE + 1), f"1 to {MAX_FRAME_SIDE:,}"
        layout = {
            "width": _one_of("width", width, *sides),
            "height": _one_of("height", height, *sides),
            "channels": _one_of("channels", channels, (1, 3, 4), "1, 3 or 4"),
            "depth": _one_of("depth", depth, (8, 16), "8 or 16"),
            "slots": _one_of("buffers", slots, range(2, MAX_SLOTS + 1), f"2 to {MAX_SLOTS}"),
        }
        super().__init__(socket)
        with contextlib.closing(self._start("StartStream", {"name": name, **layout, "options": options})) as reply:
            memory = mmap.mmap(reply.fds[reply.body["fd"]], 0)
        self.warnings: list[str] = reply.body["warnings"]
        self._frames: NDArray[Any] | None = np.frombuffer(memory, f"u{depth // 8}").reshape(ring)
        self._newest = self._unanswered = 0

    def send(self, frame: Values) -> None:
        """Copies a frame into the ring: (height, width, channels) sRGB, top row first.

        It holds codes of the stream's depth, or floats from 0 to 1, which are clipped to that.
        """
        pixels = on_host("the frame", frame)
        with self.frame() as buffer:
            if (pixels := pixels[..., None] if pixels.ndim == 2 else pixels).shape != buffer.shape:
                cause = f"the frame has the shape {pixels.shape}, and the stream {buffer.shape}"
                raise DispdError(cause, "Give (height, width, channels).")
            if pixels.dtype.kind == "f":
                pixels = np.rint(np.nan_to_num(pixels.astype(np.float32)).clip(0, 1) * np.iinfo(buffer.dtype).max)
            elif pixels.dtype != buffer.dtype:
                cause = f"the frame holds {pixels.dtype}, and the stream {buffer.dtype}"
                raise DispdError(cause, f"Give {buffer.dtype}, or floats from 0 to 1.")
            buffer[:] = pixels

    @contextlib.contextmanager
    def frame(self) -> Iterator[NDArray[Any]]:
        """A free buffer to draw into, which saves a copy. It holds an old frame, and is sent when the block ends."""
        with self._connection.turn:
            if self._frames is None:
                raise Unreachable("this stream is closed", "Start another with Client.stream.")
            self._await_replies(leaving=len(self._frames) - 2)  # one buffer is showing, and one must be free
            slot = (self._newest + 1) % len(self._frames)
            yield self._frames[slot]
            self._connection.send("PresentFrame", {"slot": slot})
            self._newest, self._unanswered = slot, self._unanswered + 1

    def wait(self) -> None:
        """Returns once the last frame that was sent is drawn."""
        with self._connection.turn:
            self._await_replies(leaving=0)

    def close(self) -> None:
        """Returns once the saved content is back on the screens."""
        with self._connection.turn:
            while self._unanswered:
                with contextlib.suppress(DispdError):
                    self.wait()
            self._frames = None
            super().close()

    def _await_replies(self, leaving: int) -> None:
        while self._unanswered > leaving:
            self._unanswered -= 1
            self._connection.receive()


def _one_of(name: str, value: object, choices: range | tuple[int, ...], wanted: str) -> int:
    if not isinstance(value, Integral) or int(value) not in choices:
        raise DispdError(f"{name} cannot be {value!r}", f"Give a whole number: {wanted}.")
    return int(value)
