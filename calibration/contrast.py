"""The contrast test of AAPM TG18: 18 evenly spaced greys, and each step between them against what it should be."""

from dataclasses import dataclass

import numpy as np

from ..render.geometry import Array
from ..render.greyscale import DARKEST, Greyscale
from ..render.intensity import LEVELS, Intensity
from ..render.response import Measured, srgb_to_linear

SIGNALS = np.linspace(0, 1, 18)


@dataclass(frozen=True, eq=False)
class ContrastTest:
    """Luminances are in cd/m², with the room's light."""

    signals: Array
    luminances: Array
    wanted: Array

    @property
    def deviations(self) -> Array:
        """Of each step's contrast, in per cent."""
        found, wanted = (
            np.diff(each) / np.maximum(each[1:] + each[:-1], 1e-12) for each in (self.luminances, self.wanted)
        )
        deviations: Array = 100 * (found / np.maximum(wanted, 1e-12) - 1)
        return deviations

    @property
    def worst(self) -> float:
        return float(abs(self.deviations).max())


def contrast_test(signals: Array, luminances: Array, intensity: Intensity) -> ContrastTest:
    """Against the curve that the output is to follow, between the black and the white that were found."""
    black, white = float(luminances[0]), float(luminances[-1])
    if (greyscale := intensity.greyscale) is None:
        return ContrastTest(signals, luminances, black + (white - black) * srgb_to_linear(signals))
    wanted = Greyscale(black, white, greyscale.ambient).luminance(signals)
    return ContrastTest(signals, np.maximum(luminances + greyscale.ambient, DARKEST), wanted)


def predicted(intensity: Intensity, panel: Measured) -> Array:
    """The luminances that the 18 greys have if a panel is as it was measured, and its output is set as given."""
    steps, top = intensity.method().steps, 2**intensity.bits - 1
    levels = intensity.levels()[:, np.rint(np.sqrt(srgb_to_linear(SIGNALS)) * (LEVELS - 1)).astype(int)]
    levels = np.broadcast_to(np.floor(levels * steps + 0.5) / steps, (3, len(SIGNALS)))
    codes, luminances = np.arange(top + 1), np.full(len(SIGNALS), panel.span[0])
    for curve, level in zip(panel.curves, levels if len(panel.curves) == 3 else levels[1:2], strict=True):
        luminances += np.interp(level, codes, curve.at(codes / top)) - curve.readings[0]
    return luminances
