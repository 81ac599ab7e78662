"""On a node: its share of a scene. It keeps the pieces that it is sent, and lays out those in view for the GPU."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...render.content.model import Batch, Excerpt, Material, Morphs, Scene, Skin, Texture
from ...render.content.rig import StillRig
from .outline import Outline, textures_of, with_textures
from .parcels import MORPH_ROW, TRIANGLE, Parcel, Piece, Update, as_numbers
from .ranges import Numbers, starts_of

_SPARE = 1.5  # times what is in view, so that a moving view seldom needs a new layout
_LEAST_ROWS = 4096  # shared among the batches
_WASTEFUL = 3  # times the room that a new layout would take
_NOTHING = Batch(0, 1, Material())  # the pipeline needs a triangle, and this one has no area


class Patch(NamedTuple):
    array: str
    first: int
    rows: NDArray[Any]


@dataclass
class _Shelf:
    """The rows that are kept for one batch: of vertices, triangles and morph offsets, as in a piece's counts."""

    first: Numbers
    room: Numbers
    filled: Numbers = field(default_factory=lambda: np.zeros(3, np.intp))
    places: dict[int, int] = field(default_factory=dict)  # the first vertex of each piece that lies there


class Share:
    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self._pieces: dict[int, Piece] = {}
        self._textures: dict[int, Texture] = {}
        self._shown: list[dict[int, Piece]] = [{} for _ in outline.batches]
        self._counts = np.zeros((len(outline.batches), 3), np.intp)
        self._changed: set[int] = set()
        self._shelves: dict[int, _Shelf] = {}
        self._matrices = np.zeros((outline.parts, 4, 4), np.float32)
        self._weights = np.zeros(outline.targets, np.float32)
        self._batch_textures = [
            {outline.textures[blank][0] for blank in textures_of(batch.material).values()} for batch in outline.batches
        ]
        self.cached_bytes = 0

    @property
    def triangles(self) -> int:
        """Those in view."""
        return int(self._counts[:, 1].sum())

    def take(self, update: Update, common: Parcel | None) -> None:
        """Afterwards the GPU needs the `patches`, or if it `needs_layout` a whole new `scene`."""
        for number in _numbers(update.hidden):
            self._list(number, -1)
        for number in _numbers(update.dropped):
            self._drop(number)
        shown = _numbers(update.shown)
        parcels = [parcel for parcel in (update.parcel, common) if parcel]
        lacking = set(shown).difference(self._pieces)
        for parcel in parcels if lacking else ():
            for number, piece in parcel.pieces(self._outline.vertex_type.itemsize, lacking):
                self._pieces[number] = piece
                self.cached_bytes += piece.size
        for number in shown:
            self._list(number, 1)
        for parcel in parcels:
            self._take_textures(parcel)
        if update.parts and update.matrices:
            self._matrices[as_numbers(update.parts)] = np.frombuffer(update.matrices, "<f4").reshape(-1, 4, 4)
        if update.targets and update.weights:
            self._weights[as_numbers(update.targets)] = np.frombuffer(update.weights, "<f4")

    def needs_layout(self) -> bool:
        if not self._changed:
            return False
        for batch in self._changed:
            room = self._shelves[batch].room if batch in self._shelves else 0
            if (self._counts[batch] > room).any():
                return True
        return bool(sum(shelf.room[1] for shelf in self._shelves.values()) > _WASTEFUL * self._rooms()[:, 1].sum())

    def patches(self) -> Iterator[Patch]:
        while self._changed:
            if (batch := self._changed.pop()) in self._shelves:
                yield from self._patches(batch)

    def scene(self) -> Scene:
        outline, rooms = self._outline, self._rooms()
        laid = [
            n for n, textures in enumerate(self._batch_textures) if rooms[n, 1] and textures <= self._textures.keys()
        ]
        firsts = np.concatenate([np.zeros((1, 3), np.intp), rooms[laid].cumsum(0)])
        self._shelves = {batch: _Shelf(first, rooms[batch]) for batch, first in zip(laid, firsts, strict=False)}
        arrays = self._empty_arrays(*np.maximum(firsts[-1], 1))
        self._changed = set(laid)
        for name, first, rows in self.patches():
            arrays[name][first : first + len(rows)] = rows
        textures = {blank: self._textures.get(number, blank) for blank, (number, _) in outline.textures.items()}
        batches = tuple(
            replace(
                with_textures(outline.batches[batch], textures), first=int(shelf.first[1]), count=int(shelf.room[1])
            )
            for batch, shelf in self._shelves.items()
        )
        return Scene(
            positions=arrays["positions"],
            normals=arrays["normals"],
            uvs=arrays["uvs"],
            colors=arrays["colors"],
            triangles=arrays["triangles"],
            parts=arrays.get("parts", np.zeros(len(arrays["positions"]), np.uint32)),
            batches=batches or (_NOTHING,),
            rig=StillRig(self._matrices),
            bounds=outline.bounds,
            skin=Skin(arrays["joints"], arrays["weights"]) if "joints" in arrays else None,
            morphs=Morphs(arrays["table"], arrays["offsets"], arrays["turns"], lambda _: self._weights)
            if "table" in arrays
            else None,
            live=True,
            excerpt=self._excerpt(),
        )

    def _list(self, number: int, sign: int) -> None:
        piece = self._pieces[number]
        if sign > 0:
            self._shown[piece.batch][number] = piece
        else:
            del self._shown[piece.batch][number]
        counts = self._counts[piece.batch]
        for kind, count in enumerate(piece.counts):
            counts[kind] += sign * count
        self._changed.add(piece.batch)

    def _drop(self, number: int) -> None:
        if number in self._textures:
            self.cached_bytes -= self._textures.pop(number).pixels.nbytes
            return
        piece = self._pieces.pop(number)
        self.cached_bytes -= piece.size
        if shelf := self._shelves.get(piece.batch):
            shelf.places.pop(number, None)

    def _take_textures(self, parcel: Parcel) -> None:
        if not parcel.textures:
            return
        wanted = {number for batch, shown in enumerate(self._shown) if shown for number in self._batch_textures[batch]}
        for blank, (number, shape) in self._outline.textures.items():
            if number in wanted and number in parcel.textures and number not in self._textures:
                pixels = np.array(parcel.textures[number], np.uint8).reshape(shape)
                self._textures[number] = replace(blank, pixels=pixels)
                self.cached_bytes += pixels.nbytes

    def _rooms(self) -> Numbers:
        wanted = np.maximum((_SPARE * self._counts).astype(np.intp), _LEAST_ROWS // len(self._counts))
        rooms: Numbers = np.minimum(wanted, self._outline.totals)
        return rooms

    def _empty_arrays(self, vertices: int, triangles: int, offsets: int) -> dict[str, NDArray[Any]]:
        arrays = _columns(np.zeros(vertices, self._outline.vertex_type))
        return arrays | _columns(np.zeros(offsets, MORPH_ROW)) | {"triangles": np.zeros((triangles, 3), np.uint32)}

    def _patches(self, batch: int) -> Iterator[Patch]:
        shelf, shown = self._shelves[batch], self._shown[batch]
        new = {number: piece for number, piece in shown.items() if number not in shelf.places}
        if (shelf.filled + _counts(new.values()).sum(0) > shelf.room)[[0, 2]].any():
            shelf.filled[:], shelf.places, new = 0, {}, shown
        if new:
            yield from self._append(shelf, new)
        # Where two triangles are equally far, the later one shows, so they go back into the order of the whole.
        records = np.frombuffer(b"".join(piece.triangles for piece in shown.values()), TRIANGLE)
        bases = np.array([shelf.places[number] for number in shown], np.uint32).repeat(_counts(shown.values())[:, 1])
        triangles = np.full((shelf.room[1], 3), shelf.first[0], np.uint32)
        order = np.argsort(records["number"], kind="stable")
        triangles[: len(records)] = (records["corners"] + bases[:, None]).take(order, axis=0)
        yield Patch("triangles", int(shelf.first[1]), triangles)

    def _append(self, shelf: _Shelf, pieces: dict[int, Piece]) -> Iterator[Patch]:
        counts, (first, _, first_offset) = _counts(pieces.values()), (shelf.first + shelf.filled).tolist()
        shelf.places.update(zip(pieces, (first + starts_of(counts[:, 0])).tolist(), strict=False))
        shelf.filled += counts.sum(0)
        vertices = _columns(
            np.frombuffer(b"".join(each.vertices for each in pieces.values()), self._outline.vertex_type)
        )
        if "table" in vertices:
            vertices["table"][:, 0] = first_offset + starts_of(vertices["table"][:, 1])[:-1]
        yield from (Patch(name, first, rows) for name, rows in vertices.items())
        if counts[:, 2].any():
            offsets = np.frombuffer(b"".join(each.morph_rows for each in pieces.values()), MORPH_ROW)
            yield from (Patch(name, first_offset, rows) for name, rows in _columns(offsets).items())

    def _excerpt(self) -> Excerpt:
        outline = self._outline
        blended = [number for number, batch in enumerate(outline.batches) if batch.material.alpha == "blend"]
        laid = [place for place, number in enumerate(blended) if number in self._shelves]
        points, parts = outline.blend_samples
        rows = [range(shelf.first[0], shelf.first[0] + shelf.room[0]) for shelf in self._shelves.values()]
        return Excerpt(
            grains=tuple(outline.grains[batch] for batch in self._shelves) or (np.inf,),
            vertices=tuple(rows) or (range(1),),
            blend_samples=(points[laid], parts[laid]),
            blended=int(outline.totals[blended, 1].sum()),
        )


def _numbers(data: memoryview | None) -> list[int]:
    return as_numbers(data).tolist() if data else []


def _counts(pieces: Iterable[Piece]) -> Numbers:
    return np.array([piece.counts for piece in pieces], np.intp).reshape(-1, 3)


def _columns(records: NDArray[np.void]) -> dict[str, NDArray[Any]]:
    return {name: records[name].copy() for name in records.dtype.names or ()}
