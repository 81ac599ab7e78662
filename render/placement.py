"""Where a scene stands in the room: turned upright, fitted into the stage, and perhaps spinning."""

import math

import numpy as np

from .content.model import Bounds
from .content.options import ShowOptions
from .display import Display
from .geometry import Array, about_vertical

_Z_UP = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])


class Placement:
    def __init__(self, bounds: Bounds, options: ShowOptions, display: Display) -> None:
        self._upright = _Z_UP if options.up == "z" else np.eye(3)
        self._spin = options.spin
        low, high = np.array(bounds.low), np.array(bounds.high)
        self._middle = (low + high) / 2
        middle, half = self._upright @ self._middle, abs(self._upright) @ (high - low) / 2
        if options.spin:
            half[0] = half[2] = min(bounds.radius, math.hypot(half[0], half[2]))
        self.scale = display.stage.scale_for(half, bounds.radius, display.viewer) if options.fit else 1.0
        self._centre = display.stage.centre if options.fit else middle
        self._still = self._turned(0.0)

    def at(self, seconds: float) -> Array:
        """(3, 4): from the scene into the room."""
        return self._turned(self._spin * seconds) if self._spin else self._still

    def _turned(self, degrees: float) -> Array:
        turn = self.scale * about_vertical(degrees) @ self._upright
        return np.column_stack([turn, self._centre - turn @ self._middle])
