"""Key frames, and the values between them."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal

import numpy as np

from .mesh import Array

Path = Literal["translation", "rotation", "scale", "weights"]
Interpolation = Literal["STEP", "LINEAR", "CUBICSPLINE"]


@dataclass(frozen=True, eq=False)
class Channel:
    """The key frames of one property of one joint, or of a run of morph weights. Rotations are quaternions, x y z w."""

    slot: int  # the joint, or the first of the weights
    path: Path
    interpolation: Interpolation
    times: Array  # (k,), never falling
    values: Array  # (k, 1, n), or (k, 3, n) for a spline: in-tangent, value, out-tangent


class Timeline:
    """Acts follow one another in a loop. The channels of an act play together, and what they leave is at rest."""

    def __init__(self, rest: dict[Path, Array], acts: Sequence[Sequence[Channel]]) -> None:
        self._rest = rest
        self._acts = [_grouped(channels) for channels in acts] or [[]]
        lengths = [max(0.0, *(float(channel.times[-1]) for channel in channels)) for channels in acts]
        self._starts = [0.0, *accumulate(lengths[:-1])]
        self.duration = sum(lengths)

    def looped(self, seconds: float) -> float:
        return seconds % self.duration if self.duration else 0.0

    def key_times(self) -> Array:
        keys = [start + tracks.times for start, act in zip(self._starts, self._acts, strict=True) for tracks in act]
        act_ends = np.nextafter(self._starts, 0)
        return np.unique(np.concatenate([act_ends, *keys]).clip(0))

    def values(self, path: Path, time: float) -> Array:
        """At a time within the loop, whose end is included."""
        act = bisect_right(self._starts, time) - 1
        values = self._rest[path].copy()
        for tracks in self._acts[act]:
            if tracks.path == path:
                values[tracks.slots] = tracks.at(time - self._starts[act])
        return values


def _grouped(channels: Sequence[Channel]) -> list["_Tracks"]:
    kinds: dict[tuple[Path, Interpolation, int], list[Channel]] = {}
    for channel in channels:
        kinds.setdefault((channel.path, channel.interpolation, channel.values.shape[2]), []).append(channel)
    return [_Tracks(group) for group in kinds.values()]


class _Tracks:
    """Channels of one path, interpolation and width, laid end to end so that they are all sampled at once."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.path = channels[0].path
        self.interpolation = channels[0].interpolation
        self.slots: Array = np.array([channel.slot for channel in channels])
        if self.path == "weights":
            self.slots = self.slots[:, None] + np.arange(channels[0].values.shape[2])
        self.times = np.concatenate([channel.times for channel in channels])
        self._values = np.concatenate([channel.values for channel in channels])
        counts = np.array([len(channel.times) for channel in channels])
        self._last = np.cumsum(counts) - 1
        self._first = self._last - counts + 1
        # Complex numbers sort by their real part first, which lets one search serve every channel.
        self._numbers = np.arange(len(channels))
        self._keys = np.repeat(self._numbers, counts) + 1j * self.times

    def at(self, time: float) -> Array:
        reached: Array = np.searchsorted(self._keys, self._numbers + 1j * time, side="right") - 1
        before: Array = np.maximum(reached, self._first)
        if self.interpolation == "STEP":
            return self._values[:, 0].take(before, axis=0)
        after = np.minimum(reached + 1, self._last)
        span = (self.times[after] - self.times[before])[:, None]
        share = np.divide(time - self.times[before, None], span, out=np.zeros_like(span), where=span > 0)
        start, end = self._values[before], self._values[after]
        if self.interpolation == "CUBICSPLINE":
            return _hermite(start[:, 1], start[:, 2] * span, end[:, 1], end[:, 0] * span, share)
        if self.path == "rotation":
            return _slerp(start[:, 0], end[:, 0], share)
        between: Array = start[:, 0] + (end[:, 0] - start[:, 0]) * share
        return between


def _hermite(start: Array, leaving: Array, end: Array, arriving: Array, share: Array) -> Array:
    rest = 1 - share
    curve: Array = rest**2 * ((1 + 2 * share) * start + share * leaving) + share**2 * (
        (1 + 2 * rest) * end - rest * arriving
    )
    return curve


def _slerp(start: Array, end: Array, share: Array) -> Array:
    """Along the shorter arc; the result is not of unit length."""
    cosine = np.sum(start * end, axis=1, keepdims=True)
    angle = np.maximum(np.arccos(np.minimum(np.abs(cosine), 1)), 1e-6)
    blend: Array = (np.sin((1 - share) * angle) * start + np.copysign(np.sin(share * angle), cosine) * end) / angle
    return blend
