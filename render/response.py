"""How much light a panel gives for each code: a standard curve, a model, or measurements."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .geometry import Array


def srgb_to_linear(signal: Array) -> Array:
    return np.where(signal <= 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)


def linear_to_srgb(light: Array) -> Array:
    return np.where(light <= 0.04045 / 12.92, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)


@dataclass(frozen=True)
class GainOffsetGamma:
    """Harish's equation 4.1."""

    gain: float
    offset: float
    gamma: float

    def at(self, signal: Array) -> Array:
        light: Array = np.maximum(self.gain * signal + self.offset, 0) ** self.gamma
        return light


@dataclass(frozen=True)
class Curve:
    """Readings that never fall, at signals that rise from 0 to 1."""

    signals: tuple[float, ...]
    readings: tuple[float, ...]

    def at(self, signal: Array) -> Array:
        """Interpolated with the panel's overall gamma taken out, so that a few readings describe the darks too."""
        signals, readings = np.array(self.signals), np.array(self.readings)
        black, span = readings[0], readings[-1] - readings[0]
        light = (readings - black) / span
        inner = (light > 0) & (light < 1)
        gamma = np.clip(np.median(np.log(light[inner]) / np.log(signals[inner])), 1, 4) if inner.any() else 1.0
        found: Array = black + span * np.maximum(_monotone_cubic(signals, light ** (1 / gamma), signal), 0) ** gamma
        return found


@dataclass(frozen=True)
class Measured:
    """One curve for grey, or one each for red, green and blue with the other two off."""

    curves: tuple[Curve, ...]

    @property
    def span(self) -> tuple[float, float]:
        """Black and white. Each channel's readings include the black of all three."""
        black = sum(curve.readings[0] for curve in self.curves) / len(self.curves)
        return black, black + sum(curve.readings[-1] - curve.readings[0] for curve in self.curves)


Response = Literal["srgb"] | float | GainOffsetGamma | Measured


def light_of_codes(response: Response, codes: int) -> Array:
    """(1 or 3 channels, codes): from 0 for the panel's black to 1 for its white."""
    signal = np.linspace(0, 1, codes)
    if isinstance(response, Measured):
        light = np.array([curve.at(signal) for curve in response.curves])
    elif isinstance(response, GainOffsetGamma):
        light = response.at(signal)[None]
    else:
        light = (srgb_to_linear(signal) if isinstance(response, str) else signal**response)[None]
    light = np.maximum.accumulate(light - light[:, :1], axis=1)
    scaled: Array = light / light[:, -1:]
    return scaled


def _monotone_cubic(x: Array, y: Array, at: Array) -> Array:
    """Fritsch and Butland's, which never overshoots."""
    widths = np.diff(x)
    chords = np.diff(y) / widths
    before, after = chords[:-1], chords[1:]
    first, second = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
    inner = (first + second) * before * after / np.maximum(first * after + second * before, 1e-300)
    slopes = np.concatenate([chords[:1], inner, chords[-1:]])
    piece = np.clip(np.searchsorted(x, at, side="right") - 1, 0, len(widths) - 1)
    t, chord = (at - x[piece]) / widths[piece], chords[piece]
    bulge = (1 - t) * (slopes[piece] - chord) - t * (slopes[piece + 1] - chord)
    values: Array = y[piece] + widths[piece] * t * (chord + (1 - t) * bulge)
    return values
