"""Image files."""

import re

import numpy as np

from ...common.bundle import Bundle
from .base import Format
from .decode import decode, is_animation
from .layout import laid_out
from .model import Picture
from .options import ShowOptions
from .pixels import over_black, upright
from .video import load_video

_SIGNATURE = re.compile(rb"\x89PNG|\xff\xd8\xff|II[*+]\0|MM\0[*+]|RIFF....WEBP|BM....\0\0\0\0|GIF8[79]a", re.DOTALL)


def _recognises(head: bytes, size: int) -> bool:
    return _SIGNATURE.match(head) is not None


def _load(data: bytes, bundle: Bundle, options: ShowOptions) -> Picture:
    if is_animation(data):
        return load_video(data, bundle, options)
    decoded = decode(data, to_srgb=True)
    pixels = np.ascontiguousarray(upright(over_black(decoded.pixels), decoded.orientation))
    picture = Picture(pixels, warnings=tuple(decoded.warnings))
    return laid_out(picture, bundle.name, options, "360" if _is_whole_sphere(decoded.xmp) else None)


def _is_whole_sphere(xmp: bytes) -> bool:
    """Phones tag a partial sweep as equirectangular too, and it is better shown flat."""
    tags = dict(re.findall(rb"GPano:(\w+)\s*(?:=\s*[\"']|>)\s*(\w+)", xmp))
    return tags.get(b"ProjectionType", b"").lower() == b"equirectangular" and all(
        tags.get(b"CroppedAreaImage%sPixels" % side) == tags.get(b"FullPano%sPixels" % side)
        for side in (b"Width", b"Height")
    )


_SUFFIXES = (".png", ".apng", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp", ".gif")
FORMAT = Format("image", _SUFFIXES, _recognises, _load, picture=True)
