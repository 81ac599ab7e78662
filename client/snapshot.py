"""The frames of one moment."""

import os
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Frame:
    """The codes sent to one output. `size` is (width, height); `data` is R, G, B bytes, top row first.

    A 10-bit output has a `depth` of 16: its codes are the top bits of words.
    """

    def __init__(self, size: tuple[int, int], refresh: float, data: bytes, depth: int = 8) -> None:
        self.size = size
        self.refresh = refresh
        self.data = data
        self.depth = depth

    def array(self) -> "NDArray[Any]":
        """A read-only view of the codes, (height, width, 3)."""
        import numpy as np

        width, height = self.size
        return np.frombuffer(self.data, f"u{self.depth // 8}").reshape(height, width, 3)


class Snapshot(NamedTuple):
    """The frames by output name, and the eye that they were drawn for."""

    eye: tuple[float, float, float]
    frames: dict[str, Frame]


def read_snapshot(reply: dict[str, Any], fd: int) -> Snapshot:
    frames = {}
    for frame in reply["frames"]:
        width, height = frame["size"]
        depth = frame.get("depth", 8)
        data = os.pread(fd, width * height * 3 * depth // 8, frame["offset"])
        frames[frame["output"]] = Frame((width, height), frame["refresh"], data, depth)
    x, y, z = reply["eye"]
    return Snapshot((x, y, z), frames)
