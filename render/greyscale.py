"""The greyscale standard display function of DICOM PS3.14: equal steps of signal are equally visible."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval

from .geometry import Array

DARKEST, BRIGHTEST = 0.05, 4000.0  # cd/m², between which it is defined

_NUMERATOR = (-1.3011877, 8.0242636e-2, 1.3646699e-1, -2.5468404e-2, 1.3635334e-3)
_DENOMINATOR = (1, -2.5840191e-2, -1.0320229e-1, 2.8745620e-2, -3.1978977e-3, 1.2992634e-4)


def luminance_of_jnd(index: Array) -> Array:
    """In cd/m², for just-noticeable differences from 1 to 1023."""
    x = np.log(index)
    luminance: Array = 10 ** (polyval(x, _NUMERATOR) / polyval(x, _DENOMINATOR))
    return luminance


def jnd_of_luminance(luminance: Array) -> Array:
    """The true inverse. The standard's own polynomial misses by up to a tenth of a step, which would lift black."""
    indices, logarithms = _table()
    return np.asarray(np.interp(np.log(np.maximum(luminance, 1e-9)), logarithms, indices))


@cache
def _table() -> tuple[Array, Array]:
    indices = np.geomspace(1, 1024, 8192)
    return indices, np.log(luminance_of_jnd(indices))


@dataclass(frozen=True)
class Greyscale:
    """A panel's own black and white, and the room's light that it reflects, in cd/m²."""

    black: float
    white: float
    ambient: float = 0.0

    def luminance(self, signal: Array) -> Array:
        """What reaches the eye, for a signal from 0 to 1."""
        low, high = jnd_of_luminance(np.array([self.black, self.white]) + self.ambient)
        return luminance_of_jnd(low + signal * (high - low))

    def light(self, signal: Array) -> Array:
        """The same, from 0 for the panel's black to 1 for its white."""
        return np.clip((self.luminance(signal) - self.ambient - self.black) / (self.white - self.black), 0, 1)
