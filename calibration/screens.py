"""Patterns on the outputs, pixel for pixel."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..client import Client
from ..client.stream import Stream
from ..common.errors import DispdError
from ..common.outputs import DEFAULT_SIZE, Mode
from ..daemon.profile import Profile
from ..render.content.cells import cell_grid
from ..render.display import Display

Size = tuple[int, int]


class Screens:
    """The patterns are a live stream, so the old content returns however this process ends.

    Without a `client` they are only kept, for a simulated camera. `sizes` has the outputs that are connected.
    """

    def __init__(self, client: Client | None, profile: Profile) -> None:
        self._client = client
        self._stream: Stream | None = None
        self._shown: dict[str, NDArray[np.uint8]] = {}
        self._absent: dict[str, str] = {}
        self.sizes: dict[str, Size] = {each.name: each.size or DEFAULT_SIZE for each in profile.requests}
        running = {each["name"]: each for each in client.status()["outputs"]} if client else {}
        for name in list(self.sizes) if client else ():
            if name not in running:
                raise DispdError(
                    f'the service has no output "{name}", so it does not run {profile.name}',
                    "First run `dispctl profile apply` with that profile.",
                )
            if running[name]["connected"] and (size := running[name]["size"]):
                self.sizes[name] = size[0], size[1]
            else:
                self._absent[name] = running[name]["reason"] or "no display"
                del self.sizes[name]

    def size(self, output: str) -> Size:
        if output in self._absent:
            raise DispdError(f'output "{output}" is not connected: {self._absent[output]}', "See `dispctl doctor`.")
        return self.sizes[output]

    def display(self, profile: Profile) -> Display:
        """A profile's screens on these outputs."""
        return profile.display({name: Mode(size, 60.0) for name, size in self.sizes.items()})

    def show(self, patterns: Mapping[str, NDArray[np.uint8]]) -> None:
        """Returns once they are drawn. Each is its output's codes, grey or RGB; other outputs are black."""
        for name, pattern in patterns.items():
            assert pattern.shape[1::-1] == self.size(name)
        self._shown = {name: np.atleast_3d(pattern) for name, pattern in patterns.items()}
        if not self._client or not self.sizes:
            return
        columns, rows = cell_grid(len(self.sizes))
        width, height = (max(sides) for sides in zip(*self.sizes.values(), strict=True))
        self._stream = self._stream or self._client.stream(
            columns * width, rows * height, name="calibration patterns", buffers=2, raw=True, outputs=list(self.sizes)
        )
        with self._stream.frame() as frame:
            frame[:] = 0
            for number, name in enumerate(self.sizes):
                if (shown := self._shown.get(name)) is not None:
                    top, left = number // columns * height, number % columns * width
                    frame[top : top + shown.shape[0], left : left + shown.shape[1]] = shown
        self._stream.wait()

    def check(self) -> None:
        """Fails if the service has gone, or other content has taken the patterns' place."""
        if self._stream:
            self.show(self._shown)

    def sent(self) -> dict[str, NDArray[Any]]:
        """What a simulated camera looks at: the (height, width, 3) codes that the service sends to each output."""
        if self._client:
            return {name: frame.array() for name, frame in self._client.snapshot().frames.items()}
        black = np.zeros(1, np.uint8)
        return {name: np.broadcast_to(self._shown.get(name, black), (h, w, 3)) for name, (w, h) in self.sizes.items()}

    def close(self) -> None:
        """Returns once the old content is back. `show` may follow."""
        stream, self._stream = self._stream, None
        if stream:
            stream.close()
