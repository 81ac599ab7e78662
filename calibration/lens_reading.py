"""From one photo of the speckle: which sub-pixels the lens shows to the camera.

The camera resolves neither sub-pixels nor lenses. But its picture follows only the sub-pixels that it sees, so the
product of picture and speckle has the lens's wave in it. The spectrum gives that wave with no first guess. A picture
predicted from it is then matched patch by patch, which gives the wave's phase and the patch's place in the photo.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ..common.errors import DispdError
from ..drivers.cameras.opencv import cv2
from ..drivers.cameras.photo import Photo
from ..render.geometry import Array
from .extra import scipy
from .graycode import Floats
from .intrinsics import Intrinsics
from .lens_pattern import marker_boxes, speckle
from .lens_tiles import STRIPES, Tile
from .poses import inverse, pose_of
from .projector_bundle import Device
from .simulated_camera import light_of

_PATCHES = 16  # along the panel's longer side
_HARMONICS = 3
_TERMS = 9  # that are fitted to a patch
_SLOPE = np.array([[1, -8, 0, 8, -1]], np.float32) / 12  # Sobel's is a quarter too low on speckle
_LONGEST_WAVE = 60  # pixels
_SURROUND = 31  # cells whose mean light is taken out
_LEAST_PEAK = 60  # in the spectrum, over its median
_LEAST_MATCH = 0.35  # the correlation of a patch with its prediction


@dataclass(frozen=True, eq=False)
class Reading:
    photo: Photo
    camera: Device  # in the pane's frame
    subpixels: str
    wave: Array  # lenses a metre, along x and y
    places: Array  # (n, 3): patches of the panel
    pixels: Array  # (n, 2): where they are in the photo
    phases: Array  # (n): a whole number where a sub-pixel would be seen best; known but for one whole number in all


def read(tile: Tile, photo: Photo, lens: Intrinsics, places: Array, pixels: Array) -> Reading:
    """`places` and `pixels` are those of the markers' corners."""
    flat = _Flattened(tile, photo, camera := _camera(lens, places, pixels))
    return _matched(tile, photo, camera, flat, *_wave(tile, _signs(tile), flat.picture(camera)))


def read_again(tile: Tile, reading: Reading, camera: Device) -> Reading:
    """With a better camera. A patch's place is exact only if the prediction has it nearly right."""
    flat, wave = _Flattened(tile, reading.photo, camera), tile.pane.from_pixels[:, :2].T @ reading.wave
    return _matched(tile, reading.photo, camera, flat, wave, reading.subpixels)


def _signs(tile: Tile) -> Floats:
    return speckle(tile).transpose(2, 0, 1) * np.float32(2) - 1


def _matched(tile: Tile, photo: Photo, camera: Device, flat: "_Flattened", wave: Array, subpixels: str) -> Reading:
    signs = _signs(tile)
    bands = [_bands(signs[c], wave, 0.5 + (c - 1) / 3 * np.array(STRIPES[subpixels]), flat.size) for c in range(3)]
    match = _Match(flat, np.array(bands).swapaxes(0, 1), flat.picture(camera))
    for _ in range(3):
        at, moves, offsets = match.step(flat.picture(camera))
        places, pixels = tile.places(at), camera.project(tile.places(at + moves))
        camera = _camera(camera.lens, places, pixels)
    per_metre = np.linalg.solve(tile.pane.from_pixels[:, :2].T, wave).astype(float)
    return Reading(photo, camera, subpixels, per_metre, places, pixels, at @ wave + offsets)


def twin(tile: Tile, reading: Reading) -> Reading:
    """Where two pixels hold an odd number of lenses, one photo fits the opposite order of colours and slant as well."""
    stripe, steps = np.array(STRIPES[reading.subpixels]), tile.pane.from_pixels
    along = np.linalg.solve(steps[:, :2].T, stripe)  # pixels a metre
    count = round(2 * (reading.wave @ along) / (along @ along))
    pixels = (reading.places[:, :2] - steps[:, 2]) @ along - 0.5
    order = next(name for name, each in STRIPES.items() if np.array_equal(each, -stripe))
    return replace(reading, subpixels=order, wave=count * along - reading.wave, phases=count * pixels - reading.phases)


def _camera(lens: Intrinsics, places: Array, pixels: Array) -> Device:
    problem = np.ascontiguousarray(places), np.ascontiguousarray(pixels), lens.matrix, lens.coefficients
    _, turn, shift = cv2.solvePnP(*problem, flags=cv2.SOLVEPNP_SQPNP)
    return Device(lens, inverse(pose_of(*cv2.solvePnPRefineLM(*problem, turn, shift))))


class _Flattened:
    """The photo on a grid over the panel, whose cells are about as large as its pixels."""

    def __init__(self, tile: Tile, photo: Photo, camera: Device) -> None:
        whole = np.array(tile.region.size)
        outline = camera.project(tile.places(np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]]) * whole))
        rate = float(np.sqrt(whole.prod() / max(cv2.contourArea(outline.astype(np.float32)), 1)))
        if whole.max() / rate < 200:
            raise DispdError("the panel is too small in it", "Come nearer, until it fills half of the photo.")
        step = max(2, int(rate))
        self.size = int(whole[0] // step), int(whole[1] // step)
        self.cell = whole / self.size
        self.centres = (np.stack(np.meshgrid(*map(np.arange, self.size)), -1) + 0.5) * self.cell
        self._places, self._light = tile.places(self.centres), light_of(photo.rgb)
        if step > 1.3 * rate:
            self._light = cv2.GaussianBlur(self._light, (0, 0), 0.5 * step / rate)
        at = camera.project(self._places)
        inside = np.array(((at > 2) & (at < np.subtract(photo.size, 3))).all(2), np.uint8)
        for left, top, module in marker_boxes(tile):
            low, high = ((np.array([left, top]) + reach * module) / self.cell for reach in (-1, 8))
            inside[int(low[1]) : int(high[1]) + 1, int(low[0]) : int(high[0]) + 1] = 0
        self.mask = cv2.erode(inside, np.ones((11, 11), np.uint8), borderValue=0).astype(np.float32)
        self._weights = self.mask / (cv2.blur(self.mask, (_SURROUND,) * 2) + np.float32(1e-6))

    def surround(self, image: Floats) -> Floats:
        """The mean about each cell, and nothing where there is no speckle."""
        mean: Floats = cv2.blur(image * self.mask, (_SURROUND,) * 2) * self._weights
        return mean

    def picture(self, camera: Device) -> Floats:
        """(3, rows, columns): the light's departure from its surround, as a share of it."""
        image = cv2.remap(self._light, camera.project(self._places).astype(np.float32), None, cv2.INTER_LINEAR)
        return np.array([(each / (self.surround(each) + 1e-4) - 1) * self.mask for each in cv2.split(image)])


def _wave(tile: Tile, signs: Floats, picture: Floats) -> tuple[Array, str]:
    """Lenses for each column and row, and the sub-pixels' order."""
    size = tile.region.size
    products = signs * np.array([cv2.resize(each, size) for each in picture])
    if products.mean() < 10 * products.std() / np.sqrt(products.size):
        raise DispdError(
            "it is out of step with the pattern: its markers are there, and its speckle is not",
            "Photograph this profile's pattern, sharply, with the panel at its native size.",
        )
    spectra = scipy.fft.fft2(products)
    power = scipy.ndimage.uniform_filter((spectra.real**2 + spectra.imag**2).sum(0), 3, mode="wrap")
    across, down = (np.fft.fftfreq(side) for side in size)
    power[np.ix_(abs(down) < 1 / _LONGEST_WAVE, abs(across) < 1 / _LONGEST_WAVE)] = 0
    row, column = np.unravel_index(power.argmax(), power.shape)
    if power[row, column] < _LEAST_PEAK * np.median(power[::7, ::7]):
        raise DispdError(
            "it shows the pattern, but no lens",
            "Check that the sheet is on, with its lenses outward, and use a camera with a small aperture.",
        )
    # Between the spectrum's bins. The pixels' grid leaves whole cycles open; the colours' stripes tell those.
    fine = np.linspace(-1.5, 1.5, 31)
    columns, rows = across[column] + fine / size[0], down[row] + fine / size[1]
    left, right = (
        np.exp(-2j * np.pi * np.outer(waves, np.arange(side))).astype(np.complex64)
        for waves, side in ((rows, size[1]), (columns, size[0]))
    )
    near = left @ (products @ np.ascontiguousarray(right.T).view(np.float32)).view(np.complex64)
    candidates = []
    for order, cycles in product(STRIPES, (-1, 0, 1)):
        stripe = np.array(STRIPES[order])
        waves = np.stack(np.meshgrid(columns, rows), -1) + cycles * stripe
        sums = abs((near * np.exp(-2j * np.pi * np.multiply.outer([-1, 0, 1], waves @ stripe) / 3)).sum(0))
        best = np.unravel_index(sums.argmax(), sums.shape)
        candidates.append((sums[best] * (1.03 if order == tile.subpixels else 1), waves[best], order))
    _, wave, order = max(candidates, key=lambda each: each[0])
    return wave * np.sign(np.linalg.solve(tile.pane.from_pixels[:, :2].T, wave)[0] or 1), order


def _bands(signs: Floats, wave: Array, offset: Array, size: tuple[int, int]) -> list[NDArray[np.complex64]]:
    """One colour's speckle times each harmonic of the wave, averaged over the cells."""
    across, down = (np.exp(2j * np.pi * wave[k] * (np.arange(signs.shape[1 - k]) + offset[k])) for k in (0, 1))
    turn, band, bands = np.outer(down.astype(np.complex64), across.astype(np.complex64)), signs + 0j, []
    for _ in range(_HARMONICS + 1):
        pairs = cv2.resize(band.view(np.float32).reshape(*band.shape, 2), size, interpolation=cv2.INTER_AREA)
        bands.append(pairs.view(np.complex64)[..., 0])
        band *= turn
    return bands


class _Match:
    """The picture that a wave predicts. `bands` is (harmonics, 3, rows, columns)."""

    def __init__(self, flat: _Flattened, bands: NDArray[np.complex64], picture: Floats) -> None:
        self._flat = flat

        def blurred(images: NDArray[np.complex64], sigma: float) -> NDArray[np.complex64]:
            pairs = np.ascontiguousarray(images).view(np.float32).reshape(-1, *images.shape[-2:], 2)
            return np.array([cv2.GaussianBlur(each, (0, 0), sigma) for each in pairs]).view("c8").reshape(images.shape)

        def likeness(sigma: float) -> float:
            band = blurred(bands[1, 1], sigma)
            return float(abs((band * picture[1]).sum()) / np.linalg.norm(band))

        self._bands = blurred(bands, max((0.6, 0.8, 1.0, 1.25, 1.6, 2.0, 2.6), key=likeness))
        self._plane = np.array([0, 0, -np.angle((self._bands[1] * picture).sum()) / (2 * np.pi)])
        side = max(flat.size) / _PATCHES
        self._starts = [np.linspace(0, n, max(2, round(n / side)) + 1).astype(int)[:-1] for n in flat.size[::-1]]
        self._counts = self._sums(flat.mask)
        centres = [self._sums(flat.mask * flat.centres[..., k]) for k in (0, 1)]
        self._centres = np.stack(centres, 1) / self._counts.clip(1)[:, None]

    def step(self, picture: Floats) -> tuple[Array, Array, Array]:
        """For the patches that match: their centres and how far the picture has them off, in pixels; their phases."""
        flat = self._flat
        turn = np.exp(2j * np.pi * (flat.centres @ self._plane[:2] + self._plane[2]).astype(np.float32))
        turned = [band * turn**harmonic for harmonic, band in enumerate(self._bands)]
        parts = np.array([(each.real * flat.mask).ravel()[::5] for each in turned], float)
        strengths = np.linalg.lstsq(parts @ parts.T, parts @ picture.ravel()[::5], 1e-3)[0].tolist()
        predicted = sum(strength * each.real for strength, each in zip(strengths, turned, strict=True))
        by_phase = sum(-2 * np.pi * k * strengths[k] * turned[k].imag for k in range(1, len(turned)))

        normal = np.zeros((len(self._counts), _TERMS + 1, _TERMS + 1))
        for image, slope, seen in zip(np.asarray(predicted), np.asarray(by_phase), picture, strict=True):
            image, slope = image - flat.surround(image), slope - flat.surround(slope)
            changes = [cv2.filter2D(image, -1, kernel) for kernel in (_SLOPE, _SLOPE.T)]
            # The second derivatives take up what is wrong with the blur.
            changes += [cv2.Sobel(image, -1, x, y) for x, y in ((2, 0), (0, 2), (1, 1))]
            # A sub-pixel that is off its lens's axis is seen displaced toward it.
            changes += [cv2.Sobel(slope, -1, 1, 0), cv2.Sobel(slope, -1, 0, 1)]
            terms = np.stack([image, slope, *changes, seen], -1) * flat.mask[..., None]
            patches = [
                each for rows in np.split(terms, self._starts[0][1:]) for each in np.split(rows, self._starts[1][1:], 1)
            ]
            normal += [(rows := each.reshape(-1, _TERMS + 1)).T @ rows for each in patches]
        fits = (np.linalg.pinv(normal[:, :-1, :-1]) @ normal[:, :-1, -1:])[..., 0]
        explained = (fits * normal[:, :-1, -1]).sum(1) / normal[:, -1, -1].clip(1e-9)
        good = (self._counts > 0.5 * self._counts.max()) & (explained > _LEAST_MATCH**2) & (fits[:, 0] > 0.2)
        if good.sum() < 0.4 * (self._counts > 0.5 * self._counts.max()).sum() or good.sum() < 12:
            raise DispdError(
                "its speckle is blurred, or not where the markers put it",
                "Hold the camera still and in focus, and check --intrinsics and the panel's corners.",
            )
        centres, (offsets, *moves) = self._centres[good], (fits[good, 1:4] / fits[good, :1]).T
        terms = np.c_[centres, np.ones(len(centres))]
        offsets = offsets + terms @ self._plane
        self._plane = np.linalg.lstsq(terms, offsets)[0]
        return centres, -np.transpose(moves) * flat.cell, offsets

    def _sums(self, image: NDArray[np.floating]) -> Array:
        rows, columns = self._starts
        sums: Array = np.add.reduceat(np.add.reduceat(image, rows, 0, float), columns, 1).ravel()
        return sums
