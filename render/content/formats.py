"""Reads a content file of any supported format."""

from pathlib import PurePath

import numpy as np

from ...common.bundle import Bundle
from ...common.errors import DispdError
from . import gltf, image, obj, ply, stl
from .base import Format
from .limits import MAX_FILE_BYTES
from .model import Content
from .options import ShowOptions

# The surest signatures come first.
FORMATS = (
    gltf.FORMAT,
    image.FORMAT,
    ply.FORMAT,
    stl.FORMAT,
    obj.FORMAT,
)

_HEAD_BYTES = 16384


def load_content(bundle: Bundle, options: ShowOptions) -> Content:
    """Raises `FilesNeeded` while the bundle lacks files, and `DispdError` for any fault in them."""
    data = bundle.read(bundle.name, MAX_FILE_BYTES)
    try:
        kind = _format_of(bundle.name, data)
        if options.quilt is not None and not kind.takes_quilt:
            raise DispdError(f"--quilt is for images, and this is a model ({kind.name})", "Leave --quilt out.")
        with np.errstate(all="ignore"):  # loaders check their results for NaN and overflow
            return kind.load(data, bundle, options)
    except DispdError as error:
        raise error.within(bundle.name) from None
    except MemoryError:
        raise DispdError(f"{bundle.name}: there is not enough memory to load it", "Use a smaller version.") from None


def _format_of(name: str, data: bytes) -> Format:
    if not data or data.isspace():
        raise DispdError("the file is empty", "Copy or export it again.")
    head = data[:_HEAD_BYTES]
    if head.startswith(b"version https://git-lfs"):
        raise DispdError("it is only a Git LFS pointer", "Fetch the real file with `git lfs pull`.")
    named = [kind for kind in FORMATS if PurePath(name).suffix.lower() in kind.suffixes]
    for kind in (*named, *FORMATS):
        if kind.recognises(head, len(data)):
            return kind
    if named:
        return named[0]  # its own loader can best say what is wrong
    suffixes = " ".join(suffix for kind in FORMATS for suffix in kind.suffixes)
    raise DispdError("it is in no format that dispd knows", f"Convert it to one of: {suffixes}.")
