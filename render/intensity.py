"""From linear light to the codes of a panel, with intensity mixing (Harish, ch. 4).

A target lies between two codes. Its *level* is the lower code plus the share of the upper one whose mean luminance
hits the target. The code sent is floor(level + threshold), so thresholds spread evenly over 0..1 give that share.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .geometry import Array

Mixing = Literal["off", "temporal", "spatial", "spatio-temporal"]
Response = Literal["srgb"] | float

LEVELS = 65536
TILE = 12  # pixels; the thresholds of every cycle repeat within this

_AROUND_BLOCK = np.array([[0, 1], [3, 2]])
_RANKS = {1: [0], 2: [0, 1], 3: [0, 1, 2], 4: [0, 2, 1, 3]}  # a half share alternates, where it shows least


def srgb_to_linear(signal: Array) -> Array:
    return np.where(signal <= 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)


def light_of_colour(text: str) -> tuple[float, float, float]:
    """From #rrggbb."""
    red, green, blue = srgb_to_linear(np.array(list(bytes.fromhex(text[1:]))) / 255).tolist()
    return red, green, blue


@dataclass(frozen=True)
class Intensity:
    """How one output turns light into codes."""

    response: Response = "srgb"
    mixing: Mixing = "off"
    refresh: float = 60.0

    @property
    def cycle(self) -> int:
        """Frames that are mixed in time. No cycle repeats more slowly than 30 times a second; 59.94 counts as 60."""
        return max(1, min(4, round(self.refresh) // 30)) if "temporal" in self.mixing else 1

    def luminances(self) -> Array:
        """The light of each code, from 0 to 1."""
        signal = np.linspace(0, 1, 256)
        return srgb_to_linear(signal) if isinstance(self.response, str) else signal**self.response

    def levels(self) -> NDArray[np.float32]:
        """The level for each of LEVELS even steps in the square root of light, which keeps the darks apart."""
        return np.interp(np.linspace(0, 1, LEVELS) ** 2, self.luminances(), np.arange(256)).astype(np.float32)

    def thresholds(self) -> NDArray[np.float32]:
        """(frames, TILE, TILE), to be repeated in time and across the output."""
        cycle, spatial = self.cycle, self.mixing.startswith("spati")
        frame, row, column = np.mgrid[: math.lcm(cycle, 4 if spatial else 1), :TILE, :TILE]
        if spatial:
            ranks = cycle * _ranks(4, frame, row, column) + _ranks(cycle, frame, row // 2, column // 2)
        else:
            ranks = _ranks(cycle, frame, row, column)
        return ((ranks + 0.5) / (cycle * (4 if spatial else 1))).astype(np.float32)


def _ranks(cycle: int, frame: NDArray[np.int_], row: NDArray[np.int_], column: NDArray[np.int_]) -> NDArray[np.int_]:
    """Every place takes each rank once a cycle, out of step with its neighbours, so a flat field keeps its light."""
    phase = _AROUND_BLOCK[row % 2, column % 2] if cycle == 4 else row + column
    ranks: NDArray[np.int_] = np.array(_RANKS[cycle])[(phase + frame) % cycle]
    return ranks
