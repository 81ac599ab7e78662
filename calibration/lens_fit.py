"""A sheet's pitch, angle, thickness and shift, from what several photos saw through it."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.errors import DispdError
from ..render.geometry import Array
from .extra import scipy
from .lens_reading import Reading, twin
from .lens_tiles import Tile
from .projector_bundle import Belief, Device, adjust

FEWEST_PHOTOS = 4
_LEAST_NEARER = 1.15  # the farthest photo's distance over the nearest one's
_LEAST_ASIDE = 0.1  # in x ÷ z
_WORST_RMS = 0.06  # lenses
_WORST_DOUBT = 0.05  # lenses
_SPREAD = "Photograph it from near and from half as far again, and from left and right of where the viewer is."


@dataclass(frozen=True)
class Sheet:
    """As the profile's keys of these names."""

    pitch_mm: float
    angle: float
    thickness_mm: float
    shift_mm: float


@dataclass(frozen=True, eq=False)
class Fit:
    sheet: Sheet
    subpixels: str
    readings: Sequence[Reading]
    eyes: Array  # the camera's places, in the pane's frame
    misses: list[Array]  # of each reading's patches, in lenses
    doubt: float  # the standard error at the viewer, in lenses

    @property
    def rms(self) -> float:
        return float(np.mean(np.concatenate(self.misses) ** 2) ** 0.5)


def still_needed(eyes: Array) -> str | None:
    """What a set of the camera's places lacks."""
    if len(eyes) < FEWEST_PHOTOS:
        return f"{FEWEST_PHOTOS - len(eyes)} more"
    if eyes[:, 2].max() < _LEAST_NEARER * eyes[:, 2].min():
        return "one from another distance"
    return "one from farther aside" if np.ptp(eyes[:, 0] / eyes[:, 2]) < _LEAST_ASIDE else None


def fit_sheet(tile: Tile, readings: Sequence[Reading]) -> Fit:
    order = Counter(each.subpixels for each in readings).most_common(1)[0][0]
    usual = np.median([each.wave for each in readings], 0)
    agreeing = [e for e in readings if e.subpixels == order and np.hypot(*(e.wave - usual)) < 0.1 * np.hypot(*usual)]
    if len(agreeing) < FEWEST_PHOTOS:
        raise DispdError("the photos show different lenses", "Use photos of this panel only, in colour and unedited.")
    readings, eyes = agreeing, np.array([each.position for each in cameras_of(agreeing)])
    if lack := still_needed(eyes):
        raise DispdError(f"the poses are too alike to tell the sheet's thickness: it needs {lack}", _SPREAD)

    # The wave is longer from nearer by, in proportion to the thickness. That is rough, but it has only one answer.
    def rough() -> Array:
        waves = [np.linalg.lstsq(np.c_[e.places[:, :2], np.ones(len(e.places))], e.phases)[0][:2] for e in readings]
        slope, wave = np.polyfit(1 / eyes[:, 2], np.array(waves), 1)
        return np.array([*wave, -(slope @ wave) / (wave @ wave), 0])

    if rough()[2] < 0 and all(np.hypot(*twin(tile, e).wave) / np.hypot(*e.wave) > 0.9 for e in readings):
        readings = [twin(tile, each) for each in readings]
    values = rough()
    offsets = [
        np.mean(each.phases - _phases(values, each.places, eye)) for each, eye in zip(readings, eyes, strict=True)
    ]
    values[3] = -np.angle(np.exp(2j * np.pi * np.array(offsets)).sum()) / (2 * np.pi)
    wholes = np.round(offsets + values[3])

    def misses(values: Array, used: Sequence[int]) -> list[Array]:
        return [readings[k].phases - wholes[k] - _phases(values, readings[k].places, eyes[k]) for k in used]

    def solved(used: Sequence[int]) -> Array:
        result: Array = scipy.optimize.least_squares(
            lambda values: np.concatenate(misses(values, used)), values, x_scale="jac", loss="soft_l1", f_scale=0.02
        ).x
        return result

    everything = range(len(readings))
    values = solved(everything)
    corners = tile.places(np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]]) * tile.region.size)
    without = [_phases(solved([k for k in everything if k != out]), corners, tile.viewer) for out in everything]
    doubt = float(np.sqrt((len(readings) - 1) * np.var(without, 0).max()))  # the jackknife
    x, y, thickness, shift = values.tolist()
    sheet = Sheet(
        1000 / math.hypot(x, y), math.degrees(math.atan2(y, x)), 1000 * thickness, 1000 * ((shift + 0.5) % 1 - 0.5) / x
    )
    fit = Fit(sheet, readings[0].subpixels, readings, eyes, misses(values, everything), doubt)
    if fit.rms > _WORST_RMS or thickness <= 0:
        raise DispdError(
            f"no flat sheet in front of the panel explains the photos: they are {fit.rms:.2f} lenses off",
            "Fix the sheet so that it lies flat, and check the panel's corners. Neither zoom nor refocus.",
        )
    if doubt > _WORST_DOUBT:
        raise DispdError(f"the poses are too alike: they leave the views open by {doubt * tile.views:.1f}", _SPREAD)
    return fit


def _phases(values: Array, places: Array, eye: Array) -> Array:
    """`values` are lenses a metre along x and y, the thickness, and the shift in lenses."""
    phases: Array = (places + (eye - places) * values[2] / eye[2])[:, :2] @ values[:2] - values[3]
    return phases


def cameras_of(readings: Sequence[Reading]) -> list[Device]:
    """All photos together correct the camera's lens too. A pixel's error in it would turn the views by a tenth."""
    places = np.concatenate([each.places for each in readings])
    seen, first = np.full((len(readings), len(places), 2), np.nan), 0
    for pixels, each in zip(seen, readings, strict=True):
        pixels[first : first + len(each.pixels)] = each.pixels
        first += len(each.pixels)
    cameras = [each.camera for each in readings]
    lens = cameras[0].lens  # The patches are ten times as sharp as a board's corners, so it is only a start.
    belief = Belief(lens, np.r_[np.full(4, 0.05 * lens.focal[0]), 0.2, 0.2, 0.005, 0.005, 0.05], range(len(cameras)))
    return adjust(cameras, [belief], places, seen, points_are_known=True)[0]
