"""A glTF or GLB file: its document, and the bytes and arrays that the document points to."""

import base64
import struct
from contextlib import suppress
from typing import Any
from urllib.parse import unquote, unquote_to_bytes

import msgspec
import numpy as np

from ...common.bundle import Bundle, MissingFile, normalised
from ...common.errors import DispdError
from ...common.text import decode_text
from .base import cut_short, malformed
from .gltf_schema import Accessor, Document, Preamble, lookup
from .limits import MAX_FILE_BYTES, MAX_JSON_OBJECTS, check_count, check_vertices
from .mesh import Array, finite_rows
from .references import as_path, spellings

EXTENSIONS = frozenset(
    {
        "EXT_mesh_gpu_instancing",
        "EXT_texture_webp",
        "KHR_draco_mesh_compression",
        "KHR_materials_emissive_strength",
        "KHR_materials_pbrSpecularGlossiness",
        "KHR_materials_unlit",
        "KHR_mesh_quantization",
        "KHR_texture_transform",
    }
)

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT2": 4, "MAT3": 9, "MAT4": 16}
_GLB_HEADER = struct.Struct("<4sII")
_CHUNK_HEADER = struct.Struct("<I4s")


class GltfFile:
    """`warnings` gathers what the readers of the file leave out."""

    def __init__(self, data: bytes | memoryview, bundle: Bundle) -> None:
        text, self._binary = _glb_chunks(data) if b"glTF".startswith(data[:4]) else (bytes(data), None)
        self.document = document = _parse(decode_text(text))
        self.warnings = [
            f"the optional extension {name} is not supported, and is ignored"
            for name in document.extensions_used
            if name not in EXTENSIONS
        ]
        self._bundle = bundle
        self._buffers: dict[int, memoryview] = {}
        self._files: dict[str, bytes] = {}
        uris = [buffer.uri for buffer in document.buffers] + [image.uri for image in document.images]
        bundle.expect([place for uri in uris if uri and not uri.startswith("data:") for place in _places(uri)])

    def fetch(self, uri: str) -> bytes:
        if not uri.startswith("data:"):
            *likely, last = _places(uri)
            for place in likely:
                with suppress(MissingFile):
                    return self._read(place)
            return self._read(last)
        kind, _, payload = uri.partition(",")
        try:
            data = unquote_to_bytes(payload)
            return base64.b64decode(data + b"==") if kind.endswith(";base64") else data
        except ValueError:
            raise malformed("a data URI is not valid base64") from None

    def view(self, index: int) -> memoryview:
        view = lookup(self.document.buffer_views, index, "bufferViews")
        buffer = self._buffer(view.buffer)
        if view.byte_offset + view.byte_length > len(buffer):
            raise malformed(f"bufferViews[{index}] runs past the end of its buffer")
        return buffer[view.byte_offset : view.byte_offset + view.byte_length]

    def integers(self, index: int) -> Array:
        """A scalar accessor of unsigned integers, (count,)."""
        values = self._accessor(index, ("SCALAR",))
        if values.dtype.kind != "u":
            raise malformed(f"accessors[{index}] should hold unsigned integers")
        return values[:, 0]

    def floats(self, index: int, *types: str) -> Array:
        """An accessor of one of these types, (count, components)."""
        return self.finite(index, self.unchecked_floats(index, *types))

    def finite(self, index: int, values: Array) -> Array:
        if not np.isfinite(values).all():
            row = int(np.argmin(finite_rows(values)))
            raise malformed(f"accessors[{index}] holds NaN or infinity, at element {row}")
        return values

    def unchecked_floats(self, index: int, *types: str, unpacked: Array | None = None) -> Array:
        """With any NaN left in. `unpacked` are the accessor's values, if they were compressed."""
        values = self._accessor(index, types, unpacked)
        floats: Array = values.astype(np.float32, copy=False)
        if self.document.accessors[index].normalized and values.dtype.kind != "f":
            floats = np.maximum(floats / np.iinfo(values.dtype).max, -1)
        return floats

    def _read(self, place: str) -> bytes:
        """Once, however many buffers name it."""
        if place not in self._files:
            self._files[place] = self._bundle.read(place, MAX_FILE_BYTES)
        return self._files[place]

    def _buffer(self, index: int) -> memoryview:
        if index not in self._buffers:
            buffer = lookup(self.document.buffers, index, "buffers")
            data = memoryview(self.fetch(buffer.uri)) if buffer.uri else self._binary
            if data is None:
                raise malformed(f"buffers[{index}] has no data")
            if len(data) < buffer.byte_length:
                name = unquote(buffer.uri) if buffer.uri and not buffer.uri.startswith("data:") else f"buffers[{index}]"
                raise cut_short(f"{name} has {len(data):,} of its {buffer.byte_length:,} bytes")
            self._buffers[index] = data
        return self._buffers[index]

    def _accessor(self, index: int, types: tuple[str, ...], unpacked: Array | None = None) -> Array:
        accessor = lookup(self.document.accessors, index, "accessors")
        try:
            if accessor.type not in types:
                raise malformed(f"it is {accessor.type} where {' or '.join(types)} is needed")
            check_vertices(accessor.count)
            if unpacked is not None and unpacked.shape[1:] != (_WIDTHS[accessor.type],):
                raise malformed(f"its compressed values are not {accessor.type}")
            return self._values(accessor) if unpacked is None else unpacked
        except DispdError as error:
            raise error.within(f"accessors[{index}]") from None

    def _values(self, accessor: Accessor) -> Array:
        dtype, width = np.dtype(_COMPONENTS[accessor.component_type]), _WIDTHS[accessor.type]
        if accessor.buffer_view is None:
            values = np.zeros((accessor.count, width), dtype)
        else:
            values = self._strided(accessor.buffer_view, accessor.byte_offset, (accessor.count, width), dtype)
        if sparse := accessor.sparse:
            index_type = np.dtype(_COMPONENTS[sparse.indices.component_type])
            rows = self._strided(sparse.indices.buffer_view, sparse.indices.byte_offset, (sparse.count, 1), index_type)
            if (rows >= accessor.count).any():
                raise malformed(f"a sparse index is {rows.max()}, but there are {accessor.count} elements")
            values = values.copy()
            values[rows[:, 0]] = self._strided(
                sparse.values.buffer_view, sparse.values.byte_offset, (sparse.count, width), dtype
            )
        return values

    def _strided(self, view: int, offset: int, shape: tuple[int, int], dtype: np.dtype[Any]) -> Array:
        data = self.view(view)
        size = shape[1] * dtype.itemsize
        stride = self.document.buffer_views[view].byte_stride or size
        if not shape[0]:
            return np.zeros(shape, dtype)
        if stride < size or offset + (shape[0] - 1) * stride + size > len(data):
            raise malformed(f"its {shape[0]:,} elements do not fit in bufferViews[{view}]")
        return np.ndarray(shape, dtype, data, offset, (stride, dtype.itemsize))


def _places(uri: str) -> tuple[str, ...]:
    """The spelling as written comes last, so that it is the one that a message names."""
    return spellings(normalised(as_path(uri, escaped=True)))[::-1]


def _glb_chunks(data: bytes | memoryview) -> tuple[bytes, memoryview | None]:
    if len(data) < _GLB_HEADER.size:
        raise cut_short("it ends within its header")
    _, version, length = _GLB_HEADER.unpack_from(data)
    _check_version(str(version))
    if len(data) < length:
        raise cut_short(f"it has {len(data):,} of its {length:,} bytes")
    chunks: dict[bytes, memoryview] = {}
    offset = _GLB_HEADER.size
    while offset + _CHUNK_HEADER.size <= length:
        size, kind = _CHUNK_HEADER.unpack_from(data, offset)
        offset += _CHUNK_HEADER.size
        if offset + size > length:
            raise cut_short("a chunk runs past its end")
        chunks.setdefault(kind, memoryview(data)[offset : offset + size])
        offset += size
    if b"JSON" not in chunks:
        raise malformed("it has no JSON chunk")
    return bytes(chunks[b"JSON"]), chunks.get(b"BIN\0")


def _parse(text: str) -> Document:
    check_count(text.count("{"), MAX_JSON_OBJECTS, "JSON objects")
    try:
        preamble = msgspec.json.decode(text, type=Preamble, strict=False)
        _check_version(str(preamble.asset.version))
        if unsupported := sorted(set(preamble.extensions_required) - EXTENSIONS):
            raise DispdError(
                f"it requires {' and '.join(unsupported)}, which dispd does not support",
                "Export it again with that option turned off.",
            )
        return msgspec.json.decode(text, type=Document, strict=False)
    except msgspec.ValidationError as error:
        raise malformed(f"it is not valid glTF: {error}") from None
    except msgspec.DecodeError as error:
        if "truncated" in str(error):
            raise cut_short("its JSON stops midway") from None
        raise malformed(f"it is not valid glTF: {error}") from None
    except RecursionError:
        raise malformed("its JSON is nested too deeply") from None


def _check_version(version: str) -> None:
    if version.partition(".")[0] != "2":
        raise DispdError(f"it is glTF version {version}", "Convert it to glTF 2.0.")
