"""The one pattern that measures a lens: random sub-pixels, and markers that name and place the panel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..common.errors import DispdError
from ..drivers.cameras.opencv import cv2
from ..drivers.cameras.photo import Codes, Photo
from ..render.geometry import Array
from .charts import DICTIONARY, MARKERS, dictionary_named
from .finder import Finder, Sighting, blur_of, find_markers
from .intrinsics import Intrinsics
from .lens_tiles import Tile

_PER_TILE, _FEWEST = 6, 4  # markers
_MODULES = 7  # across a marker, with its black rim
_WIDEST = 2200  # pixels of a photo
_MOST_BLUR = 2.2  # sigma, in pixels of a photo that is 1280 wide
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def speckle(tile: Tile) -> NDArray[np.bool_]:
    """(rows, columns, 3): which sub-pixels are lit. Photos may be read on another day, so the bits must not change."""
    count = 3 * tile.region.width * tile.region.height
    words = np.random.PCG64(tile.index).random_raw(count // 64 + 1).astype("<u8")
    return np.unpackbits(words.view(np.uint8))[:count].reshape(tile.region.height, -1, 3).view(bool)


def marker_boxes(tile: Tile) -> list[tuple[int, int, int]]:
    """The left, top and module of each marker. It has a white margin of one module."""
    width, height = tile.region.size
    module = min(max(width, height) // 80, min(width, height) // 30)
    if module < 2 or _PER_TILE * (tile.index + 1) > MARKERS:
        raise DispdError(f"{tile.name} has no room for markers, or none are left for it", "Calibrate it --by-eye.")
    lefts, tops = (
        np.linspace(2 * module, side - (_MODULES + 2) * module, count).astype(int).tolist()
        for side, count in ((width, 3 if width >= height else 2), (height, 2 if width >= height else 3))
    )
    return [(left, top, module) for top in tops for left in lefts]


def pattern(tile: Tile) -> Codes:
    image = speckle(tile) * np.uint8(255)
    for number, (left, top, module) in enumerate(marker_boxes(tile), _PER_TILE * tile.index):
        bits = np.pad(dictionary_named(DICTIONARY).generateImageMarker(number, _MODULES), 1, constant_values=255)
        marker = bits.repeat(module, 0).repeat(module, 1)
        image[top - module :, left - module :][: len(marker), : len(marker)] = marker[..., None]
    return image


def usual_lens(size: tuple[int, int]) -> Intrinsics:
    """A webcam's or a phone's, for a first guess."""
    return Intrinsics(size, (0.8 * max(size),) * 2, (size[0] / 2, size[1] / 2))


@dataclass(frozen=True, eq=False, kw_only=True)
class Shot(Sighting):
    photo: Photo


class TileFinder(Finder):
    """Its corners are the markers' own, and its bodies are the tiles."""

    def __init__(self, tiles: Sequence[Tile]) -> None:
        self._firsts: dict[int, int] = {}
        places: list[Array] = []
        for tile in tiles:
            for number, (left, top, module) in enumerate(marker_boxes(tile), _PER_TILE * tile.index):
                self._firsts[number] = 4 * len(places)
                places.append(tile.places(_SQUARE * float(_MODULES * module) + [left, top]))
        self.places, self.bodies = np.concatenate(places), np.arange(len(tiles)).repeat(4 * _PER_TILE)

    def find(self, photo: Photo) -> Shot:
        photo = photo.halved_to(_WIDEST)
        found: dict[int, Array] = {}
        for blur in 0, 2:  # a coarse lens or a barrier cuts markers into stripes
            markers = find_markers(cv2.GaussianBlur(photo.grey, (0, 0), blur) if blur else photo.grey)
            found = {self._firsts[number]: at for number, at in markers if number in self._firsts} | found
            if found and len(found) % _PER_TILE == 0:
                break
        corners = (np.array(list(found), np.intp)[:, None] + np.arange(4)).ravel()
        is_enough = np.bincount(self.bodies[corners])[self.bodies[corners]] >= 4 * _FEWEST
        seen = np.array(list(found.values())).reshape(-1, 2)[is_enough]
        return Shot(photo.name, photo.size, corners[is_enough], seen, blur_of(photo.grey) > _MOST_BLUR, photo=photo)

    def lens_from(self, shots: Sequence[Sighting]) -> Intrinsics:
        """The camera's, as roughly as the markers tell it. That is enough to find the speckle."""
        usual, places, pixels = usual_lens(shots[0].size), [], []
        for shot in shots:
            own = (bodies := self.bodies[shot.corners]) == np.bincount(bodies).argmax()
            places.append(self.places[shot.corners[own]].astype(np.float32))
            pixels.append(shot.pixels[own].astype(np.float32))
        flags = cv2.CALIB_USE_INTRINSIC_GUESS | cv2.CALIB_FIX_ASPECT_RATIO | cv2.CALIB_ZERO_TANGENT_DIST
        flags |= cv2.CALIB_FIX_K3
        _, matrix, distortion, *_ = cv2.calibrateCamera(places, pixels, usual.size, usual.matrix, None, flags=flags)
        is_likely = 0.3 < matrix[0, 0] / usual.focal[0] < 5  # photos from straight ahead tell nothing
        return Intrinsics.of(usual.size, matrix, distortion) if is_likely else usual
