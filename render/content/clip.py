"""A run of timed frames, whatever decodes them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from .options import Layout
from .tone import Tone

TICK = 1e-6  # seconds; keeps rounding from putting a frame's own time before it


@dataclass(frozen=True)
class Frame:
    time: float  # since the first frame
    pixels: Callable[[], NDArray[Any]]  # converts to upright RGB of 8 or 16 bits, which a dropped frame is spared
    key: bool = False  # decoding can start here


class Clip(Protocol):
    duration: float
    rate: float
    pixel_aspect: float
    layout: Layout | None
    tone: Tone | None
    warnings: list[str]

    def frames(self, start: float) -> Iterator[Frame]:
        """From some frame at or before `start` to the last. It ends the use of any earlier iterator."""

    def close(self) -> None: ...
