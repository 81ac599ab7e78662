"""Finds the corners of charts in a photo, to a fraction of a pixel."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..drivers.cameras.opencv import cv2
from ..drivers.cameras.photo import Codes, Photo
from ..render.geometry import Array
from .charts import DICTIONARY, Chart, dictionary_named

Indices = NDArray[np.intp]

LEAST_CORNERS = 6  # of one body, for its pose
_LONGEST_SIDE = 2000  # a phone's further pixels cost time, and show only the screen's own
_MOST_BLUR = 2.5  # sigma, in pixels of a photo that is 1280 wide
_CLIPPED, _MOST_CLIPPED = 245, 0.003  # a code, and a part of the photo
_REACH, _WINDOW = 16, 9  # samples from a patch's middle to its edge, and to that of the part that is fitted
_SAMPLES_A_SQUARE = 54  # so that the window holds no marker
_UNIT_SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])


@dataclass(frozen=True, eq=False)
class Sighting:
    """What one photo shows."""

    name: str
    size: tuple[int, int]
    corners: Indices  # of the finder's `places`
    pixels: Array
    is_blurred: bool = False

    @property
    def fault(self) -> str | None:
        return "blurred" if self.is_blurred else "without markers" if len(self.corners) < LEAST_CORNERS else None


def find_markers(grey: Codes, dictionary: str = DICTIONARY) -> list[tuple[int, Array]]:
    """Each one's number and its corners, clockwise from its top left."""
    settings = cv2.aruco.DetectorParameters()
    settings.adaptiveThreshWinSizeMax, settings.adaptiveThreshWinSizeStep = 33, 15
    settings.minMarkerDistanceRate = 0.03  # or a marker is merged with the white square around it
    corners, numbers, _ = cv2.aruco.ArucoDetector(dictionary_named(dictionary), settings).detectMarkers(grey)
    numbers = [] if numbers is None else numbers.ravel().tolist()
    return [(number, each.reshape(4, 2).astype(float)) for number, each in zip(numbers, corners, strict=True)]


def blur_of(grey: Codes) -> float:
    """The sigma of its strong edges, in pixels of a photo that is 1280 wide; 0 if it has none."""
    image = _shrunk(grey, 1280).astype(np.float32)
    around = np.ones((25, 25), np.uint8)
    steps = cv2.morphologyEx(image, cv2.MORPH_GRADIENT, around)[::4, ::4]
    slopes = cv2.magnitude(cv2.Sobel(image, cv2.CV_32F, 1, 0), cv2.Sobel(image, cv2.CV_32F, 0, 1)) / 8
    strong = steps > max(0.7 * np.quantile(steps, 0.995), 60)
    if not strong.any():
        return 0.0
    return float(np.median(steps[strong] / cv2.dilate(slopes, around)[::4, ::4][strong]) / np.sqrt(2 * np.pi))


class Finder:
    """`places` has every chart's inner corners, each in the frame of its entry in `bodies`."""

    def __init__(self, charts: Sequence[Chart], dictionary: str = DICTIONARY) -> None:
        self._dictionary = dictionary
        inner = [chart.lattice[1:-1, 1:-1].reshape(-1, 3) for chart in charts]
        self.places: Array = np.concatenate(inner)
        self.bodies: Indices = np.repeat([chart.body for chart in charts], [len(each) for each in inner])
        starts = np.cumsum([0, *map(len, inner)])
        self._markers = {
            number: (chart, int(start), square)
            for chart, start in zip(charts, starts[:-1], strict=True)
            for number, square in enumerate(chart.marked, chart.first)
        }

    def find(self, photo: Photo) -> Sighting:
        grey = _shrunk(photo.grey, _LONGEST_SIDE)
        is_blurred = blur_of(grey) > _MOST_BLUR
        if is_blurred or not (guesses := self._guesses(grey)):
            return Sighting(photo.name, photo.size, np.zeros(0, np.intp), np.zeros((0, 2)), is_blurred)
        frames = np.array([np.mean(each, 0) for each in guesses.values()])
        pixels, is_good = _saddles(grey, frames[:, 0], frames[:, 1:])
        pixels = (pixels + 0.5) * photo.size / grey.shape[::-1] - 0.5
        return Sighting(photo.name, photo.size, np.array(list(guesses))[is_good], pixels[is_good])

    def _guesses(self, grey: Codes) -> dict[int, list[Array]]:
        """By corner, what each marker beside it says: its pixel, and a square's step across and down."""
        guesses = defaultdict(list)
        markers = find_markers(grey, self._dictionary)
        if (grey >= _CLIPPED).mean() > _MOST_CLIPPED:
            known = {number for number, _ in markers}
            markers += [each for each in find_markers(_without_bloom(grey), self._dictionary) if each[0] not in known]
        numbers = [number for number, _ in markers]
        for number, outline in markers:
            if number not in self._markers or numbers.count(number) > 1:
                continue
            chart, start, (left, top) = self._markers[number]
            inset = 0.5 + (_UNIT_SQUARE - 0.5) * chart.marker_share
            to_photo = cv2.getPerspectiveTransform(inset.astype(np.float32), outline.astype(np.float32))
            square = cv2.perspectiveTransform(_UNIT_SQUARE[None], to_photo)[0].reshape(4, 2)[[[0, 1], [3, 2]]]
            columns, rows = chart.squares
            for x, y in np.ndindex(2, 2):
                if 0 < left + x < columns and 0 < top + y < rows:
                    frame = np.array([square[y, x], square[y, 1] - square[y, 0], square[1, x] - square[0, x]])
                    guesses[start + (top + y - 1) * (columns - 1) + left + x - 1].append(frame)
        return guesses


def _without_bloom(grey: Codes) -> Codes:
    """A camera overexposes a screen in a dark room, and the white of a marker then floods its black."""
    darkened = cv2.LUT(grey, (255 * np.linspace(0, 1, 256) ** 4).astype(np.uint8))
    thinned: Codes = cv2.erode(darkened, np.ones((2, 2), np.uint8))
    return thinned


def _shrunk(grey: Codes, longest: int) -> Codes:
    if (scale := longest / max(grey.shape)) >= 1:
        return grey
    size = round(grey.shape[1] * scale), round(grey.shape[0] * scale)
    small: Codes = cv2.resize(grey, size, interpolation=cv2.INTER_AREA)
    return small


def _saddles(grey: Codes, guesses: Array, axes: Array) -> tuple[Array, NDArray[np.bool_]]:
    """Where four squares meet. Blur and gamma move an edge, but leave this point, about which all is symmetric.

    Each is fitted in a patch that is sampled along its squares' edges, so a slanted chart does as well as any.
    """
    image = cv2.GaussianBlur(grey.astype(np.float32), (0, 0), 0.6)
    steps = axes / np.maximum(np.linalg.norm(axes, axis=2, keepdims=True), _SAMPLES_A_SQUARE)
    span = np.arange(-_REACH, _REACH + 1.0)
    offsets = np.einsum("yxa,nap->nyxp", np.stack(np.meshgrid(span, span), -1), steps)

    def patches(middles: Array) -> NDArray[np.float32]:
        where = (offsets + middles[:, None, None]).astype(np.float32).reshape(len(middles), -1, 2)
        sampled: NDArray[np.float32] = cv2.remap(image, where, None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
        return sampled.reshape(-1, len(span))

    pixels = guesses.copy()
    middles = np.c_[np.full(len(guesses), _REACH), _REACH + len(span) * np.arange(len(guesses))].astype(np.float32)
    until = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 20, 0.005
    for _ in range(2):
        found = cv2.cornerSubPix(patches(pixels), middles.reshape(-1, 1, 2).copy(), (_WINDOW, _WINDOW), (-1, -1), until)
        pixels += np.einsum("na,nap->np", found.reshape(-1, 2) - middles, steps)

    inner = np.s_[_REACH - _WINDOW : _REACH + _WINDOW + 1]
    window = patches(pixels).reshape(-1, len(span), len(span))[:, inner, inner]
    contrast = abs((window * np.outer(np.sign(span[inner]), np.sign(span[inner]))).mean((1, 2)))
    lopsided = (window - window[:, ::-1, ::-1]).std((1, 2))
    margin = _WINDOW * abs(steps).sum(1)
    is_inside = ((pixels > margin) & (pixels < np.array(grey.shape[::-1]) - 1 - margin)).all(1)
    return pixels, is_inside & (contrast > 6) & (lopsided < 0.35 * contrast)
