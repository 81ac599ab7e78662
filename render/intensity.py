"""From linear light to the codes of a panel, with intensity mixing (Harish, ch. 4).

A target lies between two codes. Its *level* is the lower code plus the share of the upper one whose mean luminance
hits the target. The code sent is floor(level + threshold), so thresholds spread evenly over 0..1 give that share.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .geometry import Array
from .greyscale import Greyscale
from .response import Response, light_of_codes, linear_to_srgb, srgb_to_linear
from .thresholds import Method, Mixing, needs_neighbours

LEVELS = 65536
SLOWEST_CYCLE = 30  # Hz
SLIP_SECONDS = 15


def light_of_colour(text: str) -> tuple[float, float, float]:
    """From #rrggbb."""
    red, green, blue = srgb_to_linear(np.array(list(bytes.fromhex(text[1:]))) / 255).tolist()
    return red, green, blue


@dataclass(frozen=True)
class Intensity:
    """How one output turns light into codes. It is `woven` if neighbouring pixels go to other views or eyes."""

    response: Response = "srgb"
    mixing: Mixing = "off"
    refresh: float = 60.0
    bits: int = 8
    greyscale: Greyscale | None = None
    woven: bool = False

    @property
    def cycle(self) -> int:
        return self.method().cycle

    def method(self, longest_cycle: int = 4) -> Method:
        """No cycle repeats more slowly than 30 times a second; 59.94 counts as 60."""
        if "temporal" not in self.mixing:
            return Method(self.mixing)
        if (cycle := min(longest_cycle, round(self.refresh) // SLOWEST_CYCLE)) > 1:
            return Method(self.mixing, cycle)
        return Method("off" if self.woven and not needs_neighbours(self.mixing) else "spatial")

    def phase(self, shown: int, frames: int) -> int:
        """Which of a pattern's frames comes after `shown` others.

        An LCD flips its polarity at each refresh, so a pattern of even length would keep a pixel's brighter code on
        one polarity, and charge it. Showing one frame twice moves it to the other.
        """
        slips = shown // round(SLIP_SECONDS * self.refresh) if frames % 2 == 0 else 0
        return (shown - slips) % frames

    def luminances(self) -> Array:
        """(1 or 3 channels, codes): the light of each code, from 0 to 1."""
        return light_of_codes(self.response, 1 << self.bits)

    def target(self, light: Array) -> Array:
        """What the panel should give. A greyscale function takes the content's sRGB signal as its input."""
        return self.greyscale.light(linear_to_srgb(light)) if self.greyscale else light

    def levels(self) -> NDArray[np.float32]:
        """(1 or 3 channels, LEVELS), for even steps in the square root of light, which keeps the darks apart."""
        target = self.target(np.linspace(0, 1, LEVELS) ** 2)
        levels = np.array([np.interp(target, light, np.arange(len(light))) for light in self.luminances()], np.float32)
        levels[:, 0] = 0  # of all the codes that may be black
        return levels
