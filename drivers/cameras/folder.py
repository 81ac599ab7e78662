"""A folder of photos, as a phone leaves them."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageOps

from ...common.errors import DispdError
from .photo import Photo

_SUFFIXES = {".jpg", ".jpeg", ".png", ".tif", ".tiff", ".bmp", ".webp", ".avif", ".pgm", ".ppm"}
_UNREAD = {".heic", ".heif", ".dng"}
_MIRRORED, _ON_ITS_SIDE = (2, 4, 5, 7), (5, 6, 7, 8)  # EXIF orientations


def photo_files(folder: Path) -> list[Path]:
    """In the order of their names, with 9 before 10."""

    def natural(path: Path) -> list[tuple[int, str]]:
        return [(int(part), "") if part.isdecimal() else (0, part.lower()) for part in re.split(r"(\d+)", path.name)]

    files = sorted((each for each in folder.iterdir() if each.name[0] != "."), key=natural) if folder.is_dir() else []
    photos = [each for each in files if each.suffix.lower() in _SUFFIXES]
    stems = {each.stem for each in photos}
    if unread := [each for each in files if each.suffix.lower() in _UNREAD and each.stem not in stems]:
        raise DispdError(
            f"{unread[0]} is in a format that is not read",
            'Export it as JPEG, at full size. An iPhone takes JPEG once its camera\'s format is "Most Compatible".',
        )
    return photos


class PhotoFolder:
    """Its photos are read one at a time, and all have one `size`.

    A phone stores what its sensor saw, and only notes which way was up. Intrinsics belong to the sensor, so that note
    is followed only where the sizes show that the pixels have been turned since. `size` is that of known intrinsics.
    """

    def __init__(self, folder: Path, size: tuple[int, int] | None = None) -> None:
        self.files = photo_files(folder)
        if not folder.is_dir():
            raise DispdError(f"there is no folder {folder}", "Give the folder that holds the photos.")
        if not self.files:
            raise DispdError(f"there are no photos in {folder}", "Copy them there, as JPEG or PNG.")
        stored, upright = zip(*map(_sizes, self.files), strict=True)
        self._upright = len(set(upright)) == 1 and (len(set(stored)) > 1 or size == upright[0] != stored[0])
        sizes = upright if self._upright else stored
        self.size: tuple[int, int] = Counter(sizes).most_common(1)[0][0]
        for file, (width, height) in zip(self.files, sizes, strict=True):
            if (width, height) != self.size:
                raise DispdError(
                    "{} is {}×{}, and the other photos are {}×{}".format(file.name, width, height, *self.size),
                    "Use the uncropped originals of one camera, all held the same way up.",
                )

    def __len__(self) -> int:
        return len(self.files)

    def __iter__(self) -> Iterator[Photo]:
        return (read_photo(file, self._upright) for file in self.files)


def read_photo(file: Path, upright: bool = False) -> Photo:
    """As the sensor saw it, or `upright` as a viewer shows it."""
    with _opened(file) as image:
        if upright:
            image = ImageOps.exif_transpose(image)
        elif _orientation(image) in _MIRRORED:
            image = ImageOps.mirror(image)
        if image.mode.startswith("I"):
            return Photo(file.name, (np.asarray(image) >> 8).astype(np.uint8))
        return Photo(file.name, np.asarray(image if image.mode == "L" else image.convert("RGB")))


def _orientation(image: Image.Image) -> object:
    return image.getexif().get(ExifTags.Base.Orientation)


def _sizes(file: Path) -> tuple[tuple[int, int], tuple[int, int]]:
    with _opened(file) as image:
        return image.size, (image.height, image.width) if _orientation(image) in _ON_ITS_SIDE else image.size


@contextmanager
def _opened(file: Path) -> Iterator[Image.Image]:
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(file) as image:  # of many pixels, or odd tags
            yield image
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        reason = getattr(error, "strerror", None) or "it is cut short, too large, or not a photo"
        raise DispdError(f"cannot read {file}: {reason.lower()}", "Copy it again, or take it out.") from None
