"""STL, binary and ASCII."""

import re
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.text import decode_text
from .base import Format, cut_short, malformed, no_surfaces
from .flatten import still_scene
from .limits import check_marks, check_triangles
from .mesh import Array, Indexed
from .model import Scene
from .normals import weld
from .options import ShowOptions
from .rows import read_rows
from .surface import CLAY, Paint, Surface

_HEADER_BYTES = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("color", "<u2")])
_CORNERS = re.compile(r"vertex(.*)\n\s*vertex(.*)\n\s*vertex(.*)\n\s*endloop\s*endfacet")
_SOLID = re.compile(r"\s*solid\b", re.IGNORECASE)


def _recognises(head: bytes, size: int) -> bool:
    return _binary_size(head) == size or _is_text(head)


def _binary_size(head: bytes) -> int:
    return _HEADER_BYTES + _FACET.itemsize * int.from_bytes(head[80:_HEADER_BYTES], "little")


def _is_text(head: bytes) -> bool:
    """Many binary files begin with "solid" too, but their count of facets has a zero byte."""
    text = decode_text(head[:1024] + b"\n\n")
    return _SOLID.match(text) is not None and "\0" not in text


def _check_size(head: bytes, path: Path) -> None:
    if _is_text(head):
        check_marks(path, b"endfacet")
    elif _binary_size(head) <= path.stat().st_size:
        check_triangles(int.from_bytes(head[80:_HEADER_BYTES], "little"))


def _load(data: bytes, bundle: Bundle, options: ShowOptions) -> Scene:
    if _binary_size(data) != len(data) and _is_text(data):
        corners, colors = _text_corners(decode_text(data)), None
    else:
        corners, colors = _binary_facets(data)
    if not len(corners):
        raise no_surfaces()
    # The file's own normals are those of the facets, and often wrong.
    return still_scene([Surface(weld(corners), colors=colors).mesh(Paint())])


def _binary_facets(data: bytes) -> tuple[Array, Indexed | None]:
    if len(data) < _binary_size(data):
        raise cut_short(f"it has {len(data):,} bytes, and its header calls for {_binary_size(data):,}")
    # Programs that write as they go may leave the count at zero.
    count = int.from_bytes(data[80:_HEADER_BYTES], "little") or (len(data) - _HEADER_BYTES) // _FACET.itemsize
    surplus = data[_HEADER_BYTES + count * _FACET.itemsize :]
    if len(surplus) >= _FACET.itemsize and surplus.strip(b"\0"):
        raise malformed(f"it goes on after the {count:,} facets that its header gives")
    check_triangles(count)
    facets = np.frombuffer(data, _FACET, count, _HEADER_BYTES)
    finite = np.isfinite(facets["corners"]).all(axis=(1, 2))
    if not finite.all():
        raise malformed(f"facet {np.argmin(finite) + 1} has a vertex that is NaN or infinite")
    return facets["corners"].reshape(-1, 3), _facet_colors(data[:80], facets["color"])


def _facet_colors(header: bytes, codes: Array) -> Indexed | None:
    """Five bits a channel. Magics marks its header, and has the opposite order and flag to VisCAM."""
    _, magics, overall = header.partition(b"COLOR=")
    if not (codes.any() if magics else (codes >> 15).any()):
        return None
    codes, indices = np.unique(codes, return_inverse=True)
    colors = (codes[:, None] >> np.array([0, 5, 10] if magics else [10, 5, 0]) & 31) / 31
    colors[codes >> 15 == bool(magics)] = np.array(list(overall[:3])) / 255 if len(overall) >= 3 else CLAY
    return Indexed(colors, indices.repeat(3))


def _text_corners(text: str) -> Array:
    text = text.lower()
    check_triangles(count := text.count("endfacet"))
    if text[text.rfind("endfacet") :].count("solid") == 1 and "endsolid" in text[-1024:]:
        with suppress(DispdError):
            texts = list(chain.from_iterable(_CORNERS.findall(text)))
            if len(texts) == 3 * count == text.count("vertex") > 0:
                return read_rows(texts, range(len(texts))).columns(3, "a vertex")
    return _corners_by_line(text)


def _corners_by_line(text: str) -> Array:
    """The slow way, which takes odd files and finds the line of a fault."""
    texts, lines = [], []
    ended, facet_start = False, 0
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if line.startswith("vertex"):
            texts.append(line[6:])
            lines.append(number)
            ended = False
        elif line.startswith("endfacet"):
            if len(texts) - facet_start != 3:
                raise malformed(f"line {number}: a facet has {len(texts) - facet_start} vertices, and needs 3")
            facet_start = len(texts)
        elif line.startswith(("endsolid", "end solid", "solid", "facet")):
            ended = line.startswith("end")
    if not ended or facet_start != len(texts):
        raise cut_short("it does not end with endfacet and endsolid")
    check_triangles(len(texts) // 3)
    return read_rows(texts, lines).columns(3, "a vertex")


FORMAT = Format("STL", (".stl",), _recognises, _load, check_size=_check_size)
