"""The one pattern that measures a lens: random sub-pixels, and markers that name and place the panel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..common.errors import DispdError
from ..drivers.cameras.photo import Codes, Photo
from ..render.geometry import Array
from .charts import DICTIONARY, MARKERS, dictionary_named
from .finder import Finder, Sighting, blur_of, find_markers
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
    module = min(max(width, height) // 100, min(width, height) // 30)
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
        found = {self._firsts[number]: at for number, at in find_markers(photo.grey) if number in self._firsts}
        corners = (np.array(list(found), np.intp)[:, None] + np.arange(4)).ravel()
        is_enough = np.bincount(self.bodies[corners])[self.bodies[corners]] >= 4 * _FEWEST
        seen = np.array(list(found.values())).reshape(-1, 2)[is_enough]
        return Shot(photo.name, photo.size, corners[is_enough], seen, blur_of(photo.grey) > _MOST_BLUR, photo=photo)
