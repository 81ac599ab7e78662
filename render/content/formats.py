"""Reads a content file of any supported format."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from ...common.bundle import Bundle, MissingFile
from ...common.errors import DispdError
from . import dicom, exr, fits, gltf, image, npy, obj, ply, stl, video
from .base import Format
from .limits import MAX_FILE_BYTES, check_bytes
from .model import Content, Picture
from .options import ShowOptions, check_frame_number

# The surest signatures come first.
FORMATS = (
    gltf.FORMAT,
    dicom.FORMAT,  # its preamble may be a TIFF's header
    image.FORMAT,
    exr.FORMAT,
    fits.FORMAT,
    npy.FORMAT,
    video.FORMAT,
    ply.FORMAT,
    stl.FORMAT,
    obj.FORMAT,
)

_HEAD_BYTES = 16384


def load_content(bundle: Bundle, options: ShowOptions) -> Content:
    """Raises `FilesNeeded` while the bundle lacks files, and `DispdError` for any fault in them."""
    head, size = _start_of(bundle)
    try:
        kind = _format_of(bundle.name, head, size)
        _refuse_foreign_options(kind, options)
        if not kind.streamed:
            check_bytes(size)
        if kind.check_size:
            kind.check_size(head, bundle.path(bundle.name))
        data = head if kind.streamed else bundle.read(bundle.name, MAX_FILE_BYTES)
        with np.errstate(all="ignore"):  # loaders check their results for NaN and overflow
            content = kind.load(data, bundle, options)
        check_frame_number(options.frame, len(content.frames) or 1 if isinstance(content, Picture) else 1)
        return replace(content, warnings=(*content.warnings, *_idle_options(content, options)))
    except DispdError as error:
        raise error.within(bundle.name) from None
    except OSError as error:
        raise MissingFile(f"cannot read {bundle.name}: {error.strerror}", "Check the file and its disk.") from None
    except MemoryError:
        raise DispdError(f"{bundle.name}: there is not enough memory to load it", "Use a smaller version.") from None


def _start_of(bundle: Bundle) -> tuple[bytes, int]:
    path = bundle.path(bundle.name)
    try:
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES), path.stat().st_size
    except OSError as error:
        raise MissingFile(f"cannot read {bundle.name}: {error.strerror}", "Check the file and its disk.") from None


def _refuse_foreign_options(kind: Format, options: ShowOptions) -> None:
    for name, value in (("--quilt", options.quilt), ("--layout", options.layout)):
        if value is not None and not kind.picture:
            raise DispdError(f"{name} is for images and video, and this is a model ({kind.name})", f"Leave {name} out.")
    if options.animation is not None and kind.picture:
        raise DispdError(f"--animation is for models, and this is a picture ({kind.name})", "Leave --animation out.")
    if options.animation is not None and kind is not gltf.FORMAT and options.animation.lower() not in ("all", "none"):
        raise DispdError(f"--animation does not apply: {kind.name} files have no animations", "Leave --animation out.")


def _idle_options(content: Content, options: ShowOptions) -> Iterator[str]:
    projection = content.projection if isinstance(content, Picture) else None
    if options.relief != ShowOptions().relief and projection != "rgbd":
        yield "--relief is ignored: it is for RGB-D pictures"
    if options.up != "y" and projection is not None:
        yield "--up is ignored: it is for models"
    if projection is None and (options.window or options.transfer or options.zoom):
        yield "--window, --transfer and --zoom are ignored: they are for pictures"
    if options.zoom and projection in ("rgbd", "360", "fisheye"):
        yield "--zoom is ignored: it is for flat pictures"
    if options.pan != (0, 0) and not options.zoom:
        yield "--pan is ignored without --zoom: the picture is shown whole"
    if options.spin and projection == "flat":
        yield "--spin is ignored: a flat picture does not turn"


def _format_of(name: str, head: bytes, size: int) -> Format:
    if not head or (head.isspace() and size == len(head)):
        raise DispdError("the file is empty", "Copy or export it again.")
    if head.startswith(b"version https://git-lfs"):
        raise DispdError("it is only a Git LFS pointer", "Fetch the real file with `git lfs pull`.")
    named = [kind for kind in FORMATS if PurePath(name).suffix.lower() in kind.suffixes]
    for kind in (*named, *FORMATS):
        if kind.recognises(head, size):
            return kind
    if named:
        return named[0]  # its own loader can best say what is wrong
    suffixes = " ".join(suffix for kind in FORMATS for suffix in kind.suffixes)
    raise DispdError("it is in no format that dispd knows", f"Convert it to one of: {suffixes}.")
