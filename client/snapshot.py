"""The frames of one moment."""

import os
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Frame:
    """The codes sent to one output. `size` is (width, height); `data` is R, G, B bytes, top row first."""

    def __init__(self, size: tuple[int, int], refresh: float, data: bytes) -> None:
        self.size = size
        self.refresh = refresh
        self.data = data

    def array(self) -> "NDArray[np.uint8]":
        """A read-only view of the codes, (height, width, 3)."""
        import numpy as np

        width, height = self.size
        return np.frombuffer(self.data, np.uint8).reshape(height, width, 3)


class Snapshot(NamedTuple):
    """The frames by output name, and the eye that they were drawn for."""

    eye: tuple[float, float, float]
    frames: dict[str, Frame]


def read_snapshot(reply: dict[str, Any], fd: int) -> Snapshot:
    frames = {}
    for frame in reply["frames"]:
        width, height = frame["size"]
        data = os.pread(fd, width * height * 3, frame["offset"])
        frames[frame["output"]] = Frame((width, height), frame["refresh"], data)
    x, y, z = reply["eye"]
    return Snapshot((x, y, z), frames)
