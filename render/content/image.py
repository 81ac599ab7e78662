"""Image files."""

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from ...common.bundle import Bundle
from .base import Format
from .decode import decode, is_animation, is_stereo_mpo
from .layout import laid_out
from .limits import MAX_SIDE
from .model import Picture, QuiltLayout
from .options import ShowOptions
from .pixels import over_black, shrunk, upright
from .samples import as_asked
from .tiff import read_data_tiff
from .tone import Tone
from .video import load_video

_SIGNATURE = re.compile(rb"\x89PNG|\xff\xd8\xff|II[*+]\0|MM\0[*+]|RIFF....WEBP|BM....\0\0\0\0|GIF8[79]a", re.DOTALL)


def _recognises(head: bytes, size: int) -> bool:
    return _SIGNATURE.match(head) is not None


def _load(data: bytes, bundle: Bundle, options: ShowOptions) -> Picture:
    if data.startswith((b"II", b"MM")) and (stack := read_data_tiff(data)):
        return as_asked(stack, options)
    if is_animation(data):
        return load_video(data, bundle, options)
    suffix, decoded = PurePath(bundle.name).suffix.lower(), decode(data, to_srgb=True)
    pixels, warnings = upright(over_black(decoded.pixels), decoded.orientation), decoded.warnings
    is_pair = options.layout in (None, "side-by-side") and options.quilt is None
    if is_pair and suffix in (".jps", ".pns"):  # for crossed eyes: the right view comes first
        pixels = np.roll(pixels, pixels.shape[1] // 2, axis=1)
    elif is_pair and suffix == ".mpo" and is_stereo_mpo(data):
        right = upright(decode(data, to_srgb=True, frame=1).pixels, decoded.orientation)
        pixels = np.concatenate(np.broadcast_arrays(pixels, right), axis=1)
    else:
        is_pair = False
    if max(size := pixels.shape[:2]) > MAX_SIDE:
        pixels = shrunk(pixels, MAX_SIDE)
        warnings.append(f"its {size[1]}×{size[0]} pixels are scaled down to {pixels.shape[1]}×{pixels.shape[0]}")
    picture = Picture(np.ascontiguousarray(pixels), warnings=tuple(warnings))
    if decoded.gamma:
        picture = replace(picture, tone=Tone(transfer=decoded.gamma))
    if is_pair:
        return replace(picture, quilt=QuiltLayout(2, 1, size[1] / 2 / size[0]))
    return laid_out(picture, bundle.name, options, "360" if _is_whole_sphere(decoded.xmp) else None)


def _is_whole_sphere(xmp: bytes) -> bool:
    """Phones tag a partial sweep as equirectangular too, and it is better shown flat."""
    tags = dict(re.findall(rb"GPano:(\w+)\s*(?:=\s*[\"']|>)\s*(\w+)", xmp))
    return tags.get(b"ProjectionType", b"").lower() == b"equirectangular" and all(
        tags.get(b"CroppedAreaImage%sPixels" % side) == tags.get(b"FullPano%sPixels" % side)
        for side in (b"Width", b"Height")
    )


_SUFFIXES = (".png", ".apng", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp", ".gif", ".mpo", ".jps", ".pns")
FORMAT = Format("image", _SUFFIXES, _recognises, _load, picture=True)
