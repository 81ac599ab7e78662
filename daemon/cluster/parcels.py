"""Parts of a scene as they travel from the head to the nodes."""

from collections.abc import Container, Iterator
from typing import Any, NamedTuple, Self

import msgspec
import numpy as np
from numpy.typing import NDArray

from ...render.content.model import Scene

TRIANGLE = np.dtype([("corners", "<u2", 3), ("number", "<u4")])  # the corners count within the piece
MORPH_ROW = np.dtype([("offsets", "<f4", 3), ("turns", "<f4", 3)])  # of a position, and of its normal


def vertex_type(scene: Scene) -> np.dtype[np.void]:
    fields: list[Any] = [("positions", "<f4", 3), ("normals", "<f4", 3), ("uvs", "<f4", 2), ("colors", "<f4", 4)]
    if scene.skin:
        fields += [("joints", "<u4", scene.skin.joints.shape[1]), ("weights", "<f4", scene.skin.joints.shape[1])]
    else:
        fields.append(("parts", "<u4"))
    if scene.morphs:
        fields.append(("table", "<u4", 3))
    return np.dtype(fields)


def as_bytes(array: NDArray[Any], kind: str | None = None) -> memoryview:
    return np.ascontiguousarray(array, kind).reshape(-1).view(np.uint8).data


def as_numbers(data: memoryview) -> NDArray[np.uint32]:
    return np.frombuffer(data, "<u4")


class Piece(NamedTuple):
    """As a node keeps it: the bytes of its records."""

    batch: int
    counts: tuple[int, int, int]  # of each of the next three
    vertices: bytes
    triangles: bytes
    morph_rows: bytes

    @property
    def size(self) -> int:
        return len(self.vertices) + len(self.triangles) + len(self.morph_rows)


class Parcel(msgspec.Struct, array_like=True):
    """Pieces end to end, and textures. The `index` has each piece's number, batch and three counts."""

    index: memoryview
    vertices: memoryview
    triangles: memoryview
    morph_rows: memoryview
    textures: dict[int, memoryview] = {}

    @classmethod
    def of(cls, index: NDArray[Any], *records: NDArray[np.void]) -> Self:
        vertices, triangles, morph_rows = map(as_bytes, records)
        return cls(as_bytes(index, "<u4"), vertices, triangles, morph_rows)

    def pieces(self, vertex_bytes: int, wanted: Container[int]) -> Iterator[tuple[int, Piece]]:
        """Copies, so that dropping one frees its memory."""
        index = as_numbers(self.index).reshape(-1, 5)
        lengths = index[:, 2:] * np.array([vertex_bytes, TRIANGLE.itemsize, MORPH_ROW.itemsize])
        ends = lengths.cumsum(0)
        blocks = self.vertices, self.triangles, self.morph_rows
        for (number, batch, *counts), starts, stops in zip(
            index.tolist(), (ends - lengths).tolist(), ends.tolist(), strict=True
        ):
            if number in wanted:
                runs = [bytes(block[start:stop]) for block, start, stop in zip(blocks, starts, stops, strict=True)]
                yield number, Piece(batch, (counts[0], counts[1], counts[2]), *runs)


class Update(msgspec.Struct, array_like=True, omit_defaults=True):
    """One node's news of a scene, for one frame. Pieces and textures are numbered in one series."""

    dropped: memoryview | None = None
    hidden: memoryview | None = None
    shown: memoryview | None = None  # those that it lacks are in its own parcel, or in the one for all
    parcel: Parcel | None = None
    parts: memoryview | None = None
    matrices: memoryview | None = None  # of those parts
    targets: memoryview | None = None
    weights: memoryview | None = None  # of those morph targets
