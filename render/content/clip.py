"""A run of timed frames, whatever decodes them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .options import Layout

TICK = 1e-6  # seconds; keeps rounding from putting a frame's own time before it


@dataclass(frozen=True)
class Frame:
    time: float  # since the first frame
    pixels: Callable[[], NDArray[np.uint8]]  # converts to upright RGB, which a dropped frame is spared
    key: bool = False  # decoding can start here


class Clip(Protocol):
    duration: float
    rate: float
    pixel_aspect: float
    layout: Layout | None
    warnings: list[str]

    def frames(self, start: float) -> Iterator[Frame]:
        """From some frame at or before `start` to the last. It ends the use of any earlier iterator."""

    def close(self) -> None: ...
