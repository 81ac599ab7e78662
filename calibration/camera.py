"""A camera's intrinsics, from photos of one flat chart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.errors import DispdError
from ..render.geometry import Array, unit
from .bundle import Bundle
from .bundle_start import glimpses_of
from .charts import Chart
from .extra import scipy
from .finder import Finder, Sighting
from .intrinsics import Intrinsics
from .plots import Plot
from .simulated_camera import SimulatedCamera
from .simulated_room import framing

LEAST_PHOTOS, ENOUGH_PHOTOS = 4, 15
_LEAST_TILT, _GOOD_TILT = 12.0, 30.0  # degrees between the chart's planes in two photos
_MOST_FOCAL_DOUBT = 0.015
_MOST_RMS = 1.0  # pixels of a photo that is 1280 wide
_GOOD_COVER = 0.5


@dataclass(frozen=True)
class CameraResult:
    bundle: Bundle
    names: list[str]
    cover: float  # the part of the frame that corners were seen in

    @property
    def photo_rms(self) -> list[float]:
        return [self.bundle.rms(self.bundle.camera_of == index) for index in range(len(self.names))]

    @property
    def warnings(self) -> list[str]:
        text = f"Corners were seen in only {self.cover:.0%} of the frame, so the distortion at its edges is a guess."
        return [text] * (self.cover < _GOOD_COVER)

    def picture(self, is_simulated: bool) -> bytes:
        bundle = self.bundle
        plot = Plot(f"Camera: {bundle.rms():.2f} px RMS", is_simulated)
        plot.misses(bundle.lens.size, bundle.pixels[bundle.kept], bundle.misses[bundle.kept])
        plot.bars(range(1, len(self.names) + 1), {"RMS error": self.photo_rms}, "photo", "pixels")
        return plot.png()


def still_missing(finder: Finder, sightings: Sequence[Sighting]) -> str | None:
    if len(glimpses := glimpses_of(finder, sightings)) < ENOUGH_PHOTOS:
        return f"{ENOUGH_PHOTOS} are wanted"
    width, height = size = sightings[0].size
    rough = Intrinsics(size, (max(size), max(size)), (width / 2, height / 2))
    if _tilt(np.array([each.pose(rough)[:3, 2] for each in glimpses])) < _GOOD_TILT:
        return "some are wanted at more of a slant"
    if _cover(np.concatenate([each.pixels for each in glimpses]), size) < _GOOD_COVER:
        return "some are wanted with the board in the frame's corners"
    return None


def _tilt(directions: Array) -> float:
    """The widest angle between any two, in degrees."""
    return float(np.degrees(np.arccos(np.clip((directions @ directions.T).min(), -1, 1))))


def _cover(pixels: Array, size: tuple[int, int]) -> float:
    return float(scipy.spatial.ConvexHull(pixels).volume / np.prod(size))


def require_fit(bundle: Bundle, remedy: str, rms: float = 0.0) -> None:
    """Refuses photos that no one solution explains. `rms` is that of an earlier, stricter one."""
    limit = _MOST_RMS * max(1, max(bundle.lens.size) / 1280)
    if not max(bundle.rms(), rms) <= limit or bundle.kept.mean() < 0.85:
        error = max(np.sqrt((bundle.misses**2).sum(1).mean()), rms)
        raise DispdError(f"the photos do not agree with each other: their error is {error:.1f} pixels", remedy)


def solve_camera(finder: Finder, sightings: Sequence[Sighting]) -> CameraResult:
    if len(glimpses_of(finder, sightings)) < LEAST_PHOTOS:
        raise DispdError("too few photos show more than a strip of the board", "Have most of it in each photo.")
    bundle = Bundle(finder, sightings, np.eye(4)[None], [0], None)
    require_fit(bundle, "Keep the board flat and the camera still, and neither zoom nor refocus.")
    tilt = _tilt(bundle.cameras[:, 2, :3])
    if tilt < _LEAST_TILT or bundle.focal_doubt > _MOST_FOCAL_DOUBT:
        raise DispdError(
            f"the poses are too alike to give a focal length: the board's tilt differs by at most {tilt:.0f}°",
            "Come close, and see it at 30° to 45° from the left, the right, above and below.",
        )
    names = [sightings[photo].name for photo in bundle.photos]
    return CameraResult(bundle, names, _cover(bundle.pixels, bundle.lens.size))


def simulated_poses(chart: Chart, camera: SimulatedCamera, random: np.random.Generator) -> list[Array]:
    """From all around a chart that faces +z."""
    turns = np.linspace(0, 2 * np.pi, ENOUGH_PHOTOS, endpoint=False)
    sides = np.c_[np.cos(turns), np.sin(turns)] * random.uniform(0.3, 0.8, (len(turns), 1))
    points = chart.lattice[1:-1, 1:-1].reshape(-1, 3)
    return [framing(points, unit(np.r_[side, 1]), camera, random, farthest=1.5) for side in sides]


def disagreement(found: Intrinsics, true: Intrinsics) -> float:
    """The RMS in pixels over the frame, between where two lenses put the same ray."""
    pixels = np.stack(np.meshgrid(*(np.linspace(0, side - 1, 16) for side in true.size)), -1)
    return float(np.sqrt(((found.project(true.rays(pixels)) - pixels) ** 2).sum(-1).mean()))
