"""The header and the elements of a PLY file, ASCII or binary."""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...common.text import decode_text
from .base import cut_short, malformed
from .limits import MAX_VERTICES, check_count
from .mesh import Array
from .rows import read_rows
from .surface import ABRUPT_END

_TYPES = {
    **{"char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I", "float": "f", "double": "d"},
    **{"int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "int64": "q"},
    **{"uint64": "Q", "float16": "e", "float32": "f", "float64": "d"},
}
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_HEADER_END = re.compile(rb"\n[ \t]*end_header[ \t]*\r?\n|\rend_header\r", re.IGNORECASE)


@dataclass
class Property:
    """`type` and `size_type` are struct codes. A list has `sizes`, and its rows' values end to end."""

    type: str
    size_type: str = ""
    values: Array = field(default_factory=lambda: np.zeros(0))
    sizes: Array = field(default_factory=lambda: np.zeros(0, np.intp))


@dataclass
class Element:
    name: str
    count: int
    properties: dict[str, Property] = field(default_factory=dict)
    lines: Sequence[int] = ()

    def require(self, good: Array, cause: str) -> None:
        """Fails at the first row that is not good."""
        if not good.all():
            row = int(np.argmin(good))
            raise malformed(f"{f'line {self.lines[row]}' if self.lines else f'{self.name} {row}'}: {cause}")


class PlyFile:
    """The header is read at once, and the values of the elements by `read_body`."""

    def __init__(self, data: bytes) -> None:
        self.elements: dict[str, Element] = {}
        self.comments: list[str] = []
        self.warnings: list[str] = []
        self._byte_order: str | None = None
        head = decode_text(data[:1024])
        if not "ply".startswith(head.lstrip()[:3].lower()):
            raise malformed('it does not begin with "ply"')
        self._data = data if re.search(r"format\s+binary", head, re.IGNORECASE) else decode_text(data).encode()
        if (end := _HEADER_END.search(self._data)) is None:
            raise cut_short("its header has no end_header")
        self._body = end.end()
        header = decode_text(self._data[: end.start()]).split("\n")
        self._first_line = len(header) + 2
        for number, line in enumerate(header, 1):
            try:
                self._declare(line)
            except (KeyError, IndexError, ValueError):
                raise malformed(f'line {number}: "{line.strip()[:60]}" is not a valid header line') from None
        if self._byte_order is None:
            raise malformed("its header has no format line")

    def read_body(self) -> None:
        elements = [element for element in self.elements.values() if element.count and element.properties]
        if self._byte_order:
            offset = self._body
            for element in elements:
                offset = _read_binary(element, self._data, offset, self._byte_order)
            surplus = bool(self._data[offset:].strip(b"\0\r\n"))
        else:
            surplus = self._read_text(elements)
        if surplus:
            self.warnings.append("it goes on after all that its header declares; the rest is left out")

    def _declare(self, line: str) -> None:
        match line.lower().split():
            case ["format", name, *_]:
                self._byte_order = _BYTE_ORDERS[name]
            case ["comment", *_]:
                self.comments.append(line.strip()[len("comment") :].strip())
            case ["element", name, count] if count.isdecimal() and name not in self.elements:
                check_count(int(count), MAX_VERTICES, f"{name} records")
                self.elements[name] = Element(name, int(count))
            case ["property", "list", size_type, kind, name] if _TYPES[size_type] not in "efd":
                self._add(name, Property(_TYPES[kind], _TYPES[size_type]))
            case ["property", kind, name]:
                self._add(name, Property(_TYPES[kind]))
            case ["element" | "property", *_]:
                raise ValueError(line)

    def _add(self, name: str, declared: Property) -> None:
        if list(self.elements.values())[-1].properties.setdefault(name, declared) is not declared:
            raise ValueError(name)

    def _read_text(self, elements: list[Element]) -> bool:
        """Says whether lines are left over."""
        texts = self._data[self._body :].decode().split("\n")
        lines = [number for number, text in enumerate(texts, self._first_line) if text and not text.isspace()]
        if texts[-1].strip():
            self.warnings.append(f"it may be cut short: {ABRUPT_END}")
        start = 0
        for element in elements:
            element.lines = lines[start : start + element.count]
            if len(element.lines) < element.count:
                raise cut_short(f"it has {len(element.lines):,} of its {element.count:,} {element.name} lines")
            _read_lines(element, [texts[number - self._first_line] for number in element.lines])
            start += element.count
        return start < len(lines)


def _read_lines(element: Element, texts: list[str]) -> None:
    rows = read_rows(texts, element.lines)
    cursor = rows.starts
    ends = cursor + rows.counts
    too_few = f"the {element.name} has too few numbers; the file may be cut short"
    for item in element.properties.values():
        element.require(cursor < ends, too_few)
        item.values = rows.values[cursor]
        cursor = cursor + 1
        if item.size_type:
            element.require((item.values >= 0) & (cursor + item.values <= ends), too_few)
            item.sizes = item.values.astype(np.intp)
            item.values = rows.values[_runs(cursor, item.sizes, 1)]
            cursor = cursor + item.sizes


def _runs(starts: Array, sizes: Array, step: int) -> Array:
    """`sizes[i]` places from each `starts[i]`, end to end."""
    places: Array = np.repeat(starts - step * (np.cumsum(sizes) - sizes), sizes) + step * np.arange(sizes.sum())
    return places


def _read_binary(element: Element, data: bytes, offset: int, order: str) -> int:
    """Returns the offset of what follows the element."""
    _, first_end = _walk(element, data, offset, order, 1)
    stride = first_end - offset
    if offset + stride * element.count <= len(data) and _read_even(element, data, offset, order, stride):
        return offset + stride * element.count
    if not any(item.size_type for item in element.properties.values()):
        raise _cut_within(element)
    cursor, end = _walk(element, data, offset, order, element.count)
    for item in element.properties.values():
        sizes = np.ones(element.count, np.intp)
        if item.size_type:
            item.sizes = sizes = _at_every_byte(data, order + item.size_type)[cursor].astype(np.intp)
            cursor = cursor + np.dtype(item.size_type).itemsize
        item.values = _at_every_byte(data, order + item.type)[_runs(cursor, sizes, np.dtype(item.type).itemsize)]
        cursor = cursor + sizes * np.dtype(item.type).itemsize
    return end


def _read_even(element: Element, data: bytes, offset: int, order: str, stride: int) -> bool:
    """Reads the element as a table, unless its lists differ in size from row to row."""

    def columns(code: str, count: int) -> Array:
        nonlocal offset
        dtype = np.dtype(order + code)
        table: Array = np.ndarray((element.count, count), dtype, data, offset, (stride, dtype.itemsize))
        offset += count * dtype.itemsize
        return table

    for item in element.properties.values():
        size = 1
        if item.size_type:
            item.sizes = columns(item.size_type, 1)[:, 0].astype(np.intp)
            if (item.sizes != (size := int(item.sizes[0]))).any():
                return False
        item.values = columns(item.type, size).reshape(-1)
    return True


def _walk(element: Element, data: bytes, offset: int, order: str, count: int) -> tuple[Array, int]:
    """Where each of the first rows starts, and where the last of them ends."""
    layout = [
        (struct.Struct(order + item.size_type) if item.size_type else None, np.dtype(item.type).itemsize)
        for item in element.properties.values()
    ]
    starts = []
    try:
        for row in range(count):
            starts.append(offset)
            for prefix, item_size in layout:
                size = prefix.unpack_from(data, offset)[0] if prefix else 1
                if size < 0:
                    raise malformed(f"{element.name} {row}: a list has {size} entries")
                offset += (prefix.size if prefix else 0) + size * item_size
    except (struct.error, OverflowError):
        raise _cut_within(element) from None
    if offset > len(data):
        raise _cut_within(element)
    return np.array(starts), offset


def _at_every_byte(data: bytes, code: str) -> Array:
    dtype: np.dtype[Any] = np.dtype(code)
    return np.ndarray(len(data) - dtype.itemsize + 1, dtype, data, 0, (1,))


def _cut_within(element: Element) -> Exception:
    return cut_short(f"it ends within its {element.count:,} {element.name} records")
