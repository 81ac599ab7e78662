"""The patterns of intensity mixing: where and when a pixel takes the upper of its two codes."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Mixing = Literal["off", "temporal", "spatial", "spatio-temporal", "noise"]

NOISE_STEPS = 64  # between two codes; finer ones would turn rounding errors into specks on an exact code

_TILE = 12  # pixels; the thresholds of every cycle repeat within this
_NOISE_TILE = 64
_AROUND_BLOCK = np.array([[0, 1], [3, 2]])
_RANKS = {1: [0], 2: [0, 1], 3: [0, 1, 2], 4: [0, 2, 1, 3]}  # a half share alternates, where it shows least


def needs_neighbours(mixing: Mixing) -> bool:
    return mixing not in ("off", "temporal")


@dataclass(frozen=True)
class Method:
    """Mixing as it is really done. `cycle` frames are mixed in time."""

    mixing: Mixing = "off"
    cycle: int = 1

    @property
    def steps(self) -> int:
        """From one code to the next."""
        return NOISE_STEPS if self.mixing == "noise" else self.cycle * (4 if needs_neighbours(self.mixing) else 1)

    def thresholds(self) -> NDArray[np.float32]:
        """(frames, side, side), to be repeated in time and across the output."""
        if self.mixing == "noise":
            ranks = _blue_noise()[None] * NOISE_STEPS // _NOISE_TILE**2
        elif needs_neighbours(self.mixing):
            frame, row, column = np.mgrid[: math.lcm(self.cycle, 4), :_TILE, :_TILE]
            ranks = self.cycle * _ranks(4, frame, row, column) + _ranks(self.cycle, frame, row // 2, column // 2)
        else:
            ranks = _ranks(self.cycle, *np.mgrid[: self.cycle, :_TILE, :_TILE])
        return ((ranks + 0.5) / self.steps).astype(np.float32)

    def __str__(self) -> str:
        if self.mixing == "off":
            return "no mixing"
        return f"{self.mixing} mixing" + (f" over {self.cycle} frames" if self.cycle > 1 else "")


def _ranks(cycle: int, frame: NDArray[np.int_], row: NDArray[np.int_], column: NDArray[np.int_]) -> NDArray[np.int_]:
    """Every place takes each rank once a cycle, out of step with its neighbours, so a flat field keeps its light."""
    phase = _AROUND_BLOCK[row % 2, column % 2] if cycle == 4 else row + column
    ranks: NDArray[np.int_] = np.array(_RANKS[cycle])[(phase + frame) % cycle]
    return ranks


@cache
def _blue_noise() -> NDArray[np.int_]:
    """Each pixel's rank in a tile, by Ulichney's void-and-cluster method: the first n are spread evenly, for any n."""
    side = _NOISE_TILE
    distance = np.minimum(np.arange(side), side - np.arange(side))
    bell = np.exp(-(distance**2) / (2 * 1.5**2))
    # Whole numbers add up exactly, so every machine makes the same tile.
    bells = np.tile(np.rint(2**30 * np.outer(bell, bell)).astype(np.int64), (2, 2))
    taken = 1 << 50  # marks a pixel that is on, so that the least is a void and the most a cluster

    def switch(crowding: NDArray[np.int64], pixel: int, sign: int) -> int:
        row, column = divmod(pixel, side)
        crowding += sign * bells[side - row : 2 * side - row, side - column : 2 * side - column]
        crowding[row, column] += sign * taken
        return pixel

    start, seeds = np.zeros((side, side), np.int64), side * side // 10
    for pixel in np.random.RandomState(0).permutation(side * side)[:seeds]:
        switch(start, int(pixel), 1)
    for _ in range(side * side):
        if switch(start, int(start.argmax()), -1) == switch(start, int(start.argmin()), 1):
            break
    ranks, thinned = np.empty(side * side, int), start.copy()
    for rank in reversed(range(seeds)):
        ranks[switch(thinned, int(thinned.argmax()), -1)] = rank
    for rank in range(seeds, side * side):
        ranks[switch(start, int(start.argmin()), 1)] = rank
    return ranks.reshape(side, side)
