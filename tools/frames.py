"""Frames as picture files."""

import contextlib
import os
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..common.errors import DispdError


def write_png(path: str | os.PathLike[str], pixels: NDArray[np.uint8] | NDArray[np.uint16]) -> None:
    """Writes (height, width, 3) codes. A reader finds the old file or the whole new one, never a part."""
    path = Path(path)
    partial = path.parent / f".dispctl-{os.getpid()}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "a file has that name" if isinstance(error, FileExistsError) else str(error.strerror).lower()
        raise DispdError(f"cannot make the folder {path.parent}: {reason}", "Choose another --out.") from None
    # Renaming onto a device or a pipe, such as /dev/stdout, would replace it.
    in_place = path.exists() and not path.is_file()
    try:
        with (path if in_place else partial).open("wb") as file:
            if pixels.itemsize == 2:
                file.write(_deep_png(pixels))
            else:
                Image.fromarray(np.ascontiguousarray(pixels)).save(file, "PNG", compress_level=1)
        if not in_place:
            partial.replace(path)
    except OSError as error:
        reason = str(error.strerror or error).lower()
        raise DispdError(f"cannot write {path}: {reason}", "Choose another --out, or make room.") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _deep_png(pixels: NDArray[Any]) -> bytes:
    """Pillow cannot write 16-bit colour."""
    height, width, _ = pixels.shape
    rows = np.pad(np.ascontiguousarray(pixels, ">u2").view(np.uint8).reshape(height, -1), ((0, 0), (1, 0)))
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 16, 2, 0, 0, 0),
        b"IDAT" + zlib.compress(rows.data, 1),
        b"IEND",
    )
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
