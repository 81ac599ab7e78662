"""Decodes image files through Pillow, at their full bit depth, for pictures and for textures."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageFile, UnidentifiedImageError

from ...common.errors import DispdError
from .limits import MAX_PIXELS, MAX_TEXTURE_PIXELS, check_count

# Pillow reads many more, some of them by running other programs. TGA has no signature, so it comes last.
_DECODERS = ("PNG", "JPEG", "TIFF", "WEBP", "BMP", "GIF", "TGA")
_SWAPPED_ORDER = {"B": "L", "L": "B", "N": "B" if np.little_endian else "L"}
_BITS_PER_SAMPLE = 258

Image.MAX_IMAGE_PIXELS = MAX_PIXELS
logging.getLogger("PIL").addHandler(logging.NullHandler())  # it logs some faults as well as raising them


@dataclass
class Decoded:
    """`pixels` is (height, width, channels) of uint8 or uint16: grey, grey and alpha, RGB, or RGBA."""

    pixels: NDArray[Any]
    orientation: int  # EXIF's, still to be applied
    warnings: list[str] = field(default_factory=list)
    xmp: bytes = b""
    gamma: float | None = None  # of a 16-bit PNG that says it is far from sRGB


def decode(data: bytes, to_srgb: bool, frame: int = 0) -> Decoded:
    """`to_srgb` converts from the colour profile that the file may carry."""
    with pillow_faults():
        return _decode(data, to_srgb, frame)


def is_animation(data: bytes) -> bool:
    with pillow_faults():
        image = opened(data)
        return image.format in ("GIF", "PNG", "WEBP") and getattr(image, "is_animated", False)


def is_stereo_mpo(data: bytes) -> bool:
    """Other cameras keep previews and gain maps in the same container, and those are smaller."""
    with pillow_faults():
        image = opened(data)
        if image.format != "MPO" or getattr(image, "n_frames", 1) != 2:
            return False
        size = image.size
        image.seek(1)
        if image.size == size:
            check_count(2 * image.width * image.height, MAX_PIXELS, "pixels in its two views", "Scale it down.")
        return image.size == size


@contextmanager
def pillow_faults() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (DispdError, MemoryError):
        raise
    except Image.DecompressionBombError:
        raise DispdError(f"the image has more than the limit of {MAX_PIXELS:,} pixels", "Scale it down.") from None
    except UnidentifiedImageError:
        raise DispdError(
            "it is cut short, or not an image that dispd can read", "Copy it again, or save it as PNG or JPEG."
        ) from None
    except Exception as error:  # Pillow's decoders report damage with exceptions of a dozen types
        raise DispdError(f"the image is cut short or damaged ({error})", "Copy or export it again.") from None


class TextureBudget:
    """Holds the textures of one scene to a limit for all of them together."""

    def __init__(self) -> None:
        self._pixels = 0

    def admit(self, data: bytes) -> None:
        """Counts an image by its header. One that cannot be read is left for `texture_pixels` to report."""
        width = height = 0
        with suppress(DispdError), pillow_faults():
            width, height = opened(data).size
        self.add(width * height)

    def add(self, pixels: int) -> None:
        self._pixels += pixels
        check_count(self._pixels, MAX_TEXTURE_PIXELS, "pixels of textures", "Scale them down.")


def texture_pixels(data: bytes) -> NDArray[np.uint8]:
    """8-bit RGBA as stored: texture coordinates take no account of orientation, nor materials of colour profiles."""
    pixels = decode(data, to_srgb=False).pixels
    if pixels.dtype == np.uint16:
        pixels = ((pixels.astype(np.uint32) + 128) // 257).astype(np.uint8)
    channels = pixels.shape[2]
    if channels == 4:
        return pixels
    rgba = np.empty((*pixels.shape[:2], 4), np.uint8)
    rgba[..., :3] = pixels if channels == 3 else pixels[..., :1]
    rgba[..., 3] = pixels[..., 1] if channels == 2 else 255
    return rgba


def opened(data: bytes) -> ImageFile.ImageFile:
    return Image.open(io.BytesIO(data), formats=_DECODERS)


def _decode(data: bytes, to_srgb: bool, frame: int) -> Decoded:
    image = opened(data)
    image.seek(frame)
    if image.width * image.height > MAX_PIXELS:
        raise DispdError(
            f"the image is {image.width}×{image.height}, and the limit is {MAX_PIXELS:,} pixels", "Scale it down."
        )
    notes = []
    if image.format != "MPO" and getattr(image, "is_animated", False):
        notes.append("only the first of its frames is shown")
    profile = image.info.get("icc_profile") if to_srgb else None
    pixels = _deep_pixels(image, data)
    if pixels is None:
        pixels = _shallow_pixels(image, profile, notes)
    elif profile and not _is_srgb(profile):
        notes.append("its colour profile is ignored, to keep all 16 bits; convert it to sRGB for true colours")
    # Asked for last, since Pillow turns a TIFF upright while loading it and then drops the tag.
    orientation = image.getexif().get(ExifTags.Base.Orientation, 1)
    xmp = image.info.get("xmp")
    orientation = orientation if orientation in range(1, 9) else 1
    gamma = _stated_gamma(image) if pixels.itemsize == 2 else None
    return Decoded(np.atleast_3d(pixels), orientation, notes, xmp if isinstance(xmp, bytes) else b"", gamma)


def _stated_gamma(image: Image.Image) -> float | None:
    """Programs write 1/2.2 when they mean sRGB, and a profile overrides it."""
    encoding = image.info.get("gamma", 0)
    if "srgb" in image.info or "icc_profile" in image.info or not 0.1 <= encoding <= 10 or 0.44 < encoding < 0.47:
        return None
    return float(1 / encoding)


def _shallow_pixels(image: Image.Image, profile: bytes | None, notes: list[str]) -> NDArray[Any]:
    image.load()
    grey = image.mode in ("1", "L", "LA")
    mode = ("L" if grey else "RGB") + ("A" if image.has_transparency_data else "")
    if image.mode not in (mode, "CMYK"):
        image = image.convert(mode)
    if profile and not _is_srgb(profile):
        from PIL import ImageCms

        try:
            opaque = image.convert(mode[:-1]) if mode.endswith("A") else image
            converted = ImageCms.profileToProfile(
                opaque, io.BytesIO(profile), ImageCms.createProfile("sRGB"), outputMode="RGB"
            )
            pixels = np.asarray(converted)
            return np.dstack([pixels, np.asarray(image.getchannel("A"))]) if mode.endswith("A") else pixels
        except ImageCms.PyCMSError:
            notes.append("its colour profile cannot be used, so it is taken to be sRGB")
    return np.asarray(image if image.mode == mode else image.convert(mode))


def _is_srgb(profile: bytes) -> bool:
    """Converting from sRGB to itself would move some codes by one."""
    from PIL import ImageCms

    try:
        return "srgb" in ImageCms.getProfileDescription(io.BytesIO(profile)).lower()
    except ImageCms.PyCMSError:
        return False


def _deep_pixels(image: ImageFile.ImageFile, data: bytes) -> NDArray[Any] | None:
    """The pixels of an image with more than 8 bits a channel, or else None."""
    rawmode = _rawmode(image.tile[0].args) if image.tile else ""
    bits = np.max(getattr(image, "tag_v2", {}).get(_BITS_PER_SAMPLE, 0))
    if image.mode in ("F", "I"):
        raise _for_tifffile("its samples are signed, 32-bit or floating-point")
    if image.mode.startswith("I;16"):
        pixels: NDArray[Any] = np.asarray(image).astype(np.uint16, copy=False)
        if bits == 12:
            pixels = pixels << 4 | pixels >> 8
    elif rawmode == "LA;16B":
        pixels = _decoded_as(data, "RGBA").view(">u2").astype(np.uint16)
    elif (
        bits == 16 and image.mode != "CMYK" and getattr(image, "tag_v2", {}).get(ExifTags.Base.PlanarConfiguration) == 2
    ):
        raise _for_tifffile("its 16-bit channels are stored as separate planes")
    elif rawmode[:-1] in ("RGB;16", "RGBA;16", "RGBX;16"):
        # Pillow keeps only the high byte of each sample. Told the opposite byte order, it keeps the low one.
        pixels = np.asarray(image).astype(np.uint16)
        pixels <<= 8
        pixels |= _decoded_as(data, rawmode[:-1] + _SWAPPED_ORDER[rawmode[-1]])
    else:
        return None
    if (key := image.info.get("transparency")) is not None:
        opaque = (np.atleast_3d(pixels) != key).any(axis=2)
        pixels = np.dstack([pixels, opaque * np.uint16(65535)])
    return pixels


def _for_tifffile(cause: str) -> DispdError:
    return DispdError(cause, "Save it as a 16-bit PNG. As a picture, it needs only: pip install 'dispd[media]'.")


def _rawmode(arguments: Any) -> str:
    first = arguments[0] if isinstance(arguments, tuple) and arguments else arguments
    return first if isinstance(first, str) else ""


def _decoded_as(data: bytes, rawmode: str) -> NDArray[np.uint8]:
    image = opened(data)
    image.tile = [
        tile._replace(args=(rawmode, *tile.args[1:]) if isinstance(tile.args, tuple) else rawmode)
        for tile in image.tile
    ]
    return np.asarray(image)
