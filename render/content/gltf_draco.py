"""Primitives that are compressed with Draco."""

import io

import numpy as np

from .base import malformed, needs_media
from .limits import check_triangles, check_vertices
from .mesh import Array

_HAS_METADATA = 0x8000


def decompress(data: bytes, promised: int) -> tuple[dict[int, Array], Array | None]:
    """The attributes by their ids, and a mesh's corners. The document has `promised` so many corners or points."""
    try:
        import DracoPy
    except ImportError:
        raise needs_media("Draco compression", "DracoPy") from None
    try:
        triangles, vertices = _stated_sizes(io.BytesIO(data))
    except (IndexError, OverflowError, RecursionError):
        raise malformed("its Draco data has no valid header") from None
    check_triangles(triangles)
    check_vertices(vertices)
    # The limits were applied to the document's counts. Encoders split some vertices, so there is slack.
    if max(3 * triangles, vertices) > 2 * promised:
        raise malformed("its Draco data holds far more than its accessors say")
    try:
        decoded = DracoPy.decode(data)
    except MemoryError:
        raise
    except Exception as error:  # DracoPy's own exceptions have no common base
        raise malformed(f"its Draco data is cut short or damaged ({error})") from None
    attributes = {each["unique_id"]: each["data"] for each in decoded.attributes if each["data"] is not None}
    return attributes, np.asarray(decoded.faces, np.uint32).ravel() if triangles else None


def _stated_sizes(file: io.BytesIO) -> tuple[int, int]:
    """Triangles and vertices. The decoder takes memory for these before it reads any."""
    header = file.read(11)
    if not header.startswith(b"DRACO") or (header[7] and (header[5], header[6]) < (2, 2)):
        raise malformed("its compressed data is not Draco 2.2 or later")
    if (header[9] | header[10] << 8) & _HAS_METADATA:
        for _ in range(_varint(file)):
            _varint(file)
            _skip_metadata(file)
        _skip_metadata(file)
    is_mesh, is_edgebreaker = header[7], header[8]
    if not is_mesh:
        return 0, int.from_bytes(file.read(4), "little")
    if not is_edgebreaker:
        return _varint(file), _varint(file)
    file.read(1)
    vertices = _varint(file)
    return _varint(file), vertices


def _skip_metadata(file: io.BytesIO) -> None:
    for _ in range(_varint(file)):
        file.read(file.read(1)[0])
        file.read(_varint(file))
    for _ in range(_varint(file)):
        file.read(file.read(1)[0])
        _skip_metadata(file)


def _varint(file: io.BytesIO) -> int:
    value = 0
    for shift in range(0, 64, 7):
        byte = file.read(1)[0]
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value
    raise OverflowError
