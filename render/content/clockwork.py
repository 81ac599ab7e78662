"""A rig of parts that each spin at a steady rate, mounted on one another."""

import numpy as np
from numpy.typing import NDArray

from .mesh import Array


class Clockwork:
    """Part 0 stands still. Every other makes whole turns in a period, so the motion has no seam."""

    def __init__(self, period: float) -> None:
        self.period = period
        self._parents = [0]
        self._mounts = np.eye(4)[None]
        self._turns = np.zeros(1)

    @property
    def animated(self) -> bool:
        return True

    def add(self, parent: int, mount: Array, turns: int) -> int:
        """A new part, which spins about the y axis of `mount`, a frame on its parent."""
        self._parents.append(parent)
        self._mounts = np.concatenate([self._mounts, mount[None]])
        self._turns = np.append(self._turns, turns)
        return len(self._parents) - 1

    def matrices(self, seconds: float) -> NDArray[np.float32]:
        angles = 2 * np.pi * self._turns * (seconds % self.period / self.period)
        spins = np.zeros_like(self._mounts)
        spins[:, 0, 0] = spins[:, 2, 2] = np.cos(angles)
        spins[:, 0, 2] = np.sin(angles)
        spins[:, 2, 0] = -spins[:, 0, 2]
        spins[:, 1, 1] = spins[:, 3, 3] = 1
        world: Array = self._mounts @ spins
        for part, parent in enumerate(self._parents):
            if parent:
                world[part] = world[parent] @ world[part]
        return world.astype(np.float32)
