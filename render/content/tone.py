"""How a picture's samples become light: first values, then a signal through a window, then a transfer curve."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .options import Window

Transfer = Literal["srgb", "pq", "hlg"] | float  # or a gamma; 1 is linear light


@dataclass(frozen=True, eq=False)
class Lookup:
    """The signal, from 0 to 1, of each whole value from `first` on."""

    first: int
    signals: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Tone:
    """A value is slope · sample + intercept. Until the user sets a window, `lookup` applies, or else `usual`."""

    usual: tuple[float, float] | None = None  # the values of black and white; by default all that a sample can hold
    extent: tuple[float, float] | None = None  # the least and the greatest value, less any padding
    slope: float = 1.0
    intercept: float = 0.0
    presets: tuple[Window, ...] = ()  # the file's own windows, the first of which comes before `usual`
    function: Literal["exact", "linear", "sigmoid"] = "exact"  # as DICOM defines them
    lookup: Lookup | None = None
    inverted: bool = False
    transfer: Transfer = "srgb"
    peak: float = 1000.0  # the cd/m² of PQ that are shown as white
    wide_gamut: bool = False  # BT.2020's primaries

    def edges(self, window: Window) -> tuple[float, float]:
        """The values that become black and white."""
        centre, width = window
        if self.function == "linear" and width >= 1:
            centre, width = centre - 0.5, width - 1
        return centre - width / 2, centre + width / 2

    def spanning(self, low: float, high: float) -> Window:
        centre, width = low / 2 + high / 2, high - low or max(abs(low), 1.0)
        return (centre + 0.5, width + 1) if self.function == "linear" else (centre, width)
