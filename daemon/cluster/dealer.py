"""On the head: works out, frame by frame, the least that each node must be sent of a scene."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...render.content.model import Scene
from ...render.content.options import ShowOptions
from ...render.geometry import Array
from ...render.placement import Placement
from ...render.stereo import Quaternion
from .caches import Caches
from .hierarchy import Hierarchy
from .outline import outline_of, textures_of
from .parcels import Parcel, Update, as_bytes
from .pieces import MOST_TRIANGLES, Pieces
from .ranges import Mask, Numbers
from .sight import Sight


class Deal(NamedTuple):
    """`common` holds what more than one node lacks, and goes out once."""

    updates: list[Update | None]
    common: Parcel | None


class _Copies:
    """Rows that change, and which nodes have an old copy of each. All start with zeros."""

    def __init__(self, rows: NDArray[np.float32], nodes: int) -> None:
        self.rows = rows.copy()
        self._stale = np.ones((nodes, len(rows)), bool)

    def change(self, rows: NDArray[np.float32]) -> bool:
        if not (changed := (rows != self.rows).any(tuple(range(1, rows.ndim)))).any():
            return False
        self.rows[:] = rows
        self._stale |= changed
        return True

    def news(self, node: int, wanted: Mask | bool) -> tuple[memoryview, memoryview] | tuple[None, None]:
        if not len(numbers := np.flatnonzero(self._stale[node] & wanted)):
            return None, None
        self._stale[node, numbers] = False
        return as_bytes(numbers, "<u4"), as_bytes(self.rows[numbers], "<f4")


class Dealer:
    """`limits` are the nodes' caches, in bytes. Making one takes about a second for each million triangles."""

    def __init__(self, scene: Scene, options: ShowOptions, limits: Sequence[int], most: int = MOST_TRIANGLES) -> None:
        self._scene, self._options, self._nodes = scene, options, len(limits)
        self.pieces = pieces = Pieces(scene, most)
        used = [set(textures_of(batch.material).values()) for batch in scene.batches]
        self._textures = list(dict.fromkeys(t for batch in scene.batches for t in textures_of(batch.material).values()))
        self._uses = np.array([[texture in each for texture in self._textures] for each in used], bool)
        self.outline = outline_of(pieces, {each: pieces.count + n for n, each in enumerate(self._textures)})
        self.caches = Caches(np.r_[pieces.sizes, [each.pixels.nbytes for each in self._textures]].astype(int), limits)
        self.visible = np.zeros((self._nodes, pieces.count), bool)
        self._matrices = _Copies(scene.rig.matrices(0.0), self._nodes)
        self._weights = _Copies(scene.morphs.weights(0.0), self._nodes) if scene.morphs else None
        self._wanted_parts = np.zeros((self._nodes, self.outline.parts), bool)
        self._objects = Hierarchy(self._boxes())
        self._has_sprites = any(batch.shape != "surface" for batch in scene.batches)
        self._reshaped = np.zeros(len(scene.positions) * scene.live, bool)
        self._is_touched, self._is_reshaped = True, False
        self._posed_at = 0.0
        self._culled_for: object = None

    @property
    def moves(self) -> bool:
        """With time alone."""
        return self._scene.rig.animated or bool(self._options.spin)

    def touch(self) -> None:
        """A live scene's matrices have changed."""
        self._is_touched = True

    def replace_vertices(self, first: int, *arrays: NDArray[np.float32] | None) -> None:
        """Its positions, normals and colours, from a row on."""
        for table, rows in zip((self._scene.positions, self._scene.normals, self._scene.colors), arrays, strict=True):
            if rows is not None:
                table[first : first + len(rows)] = rows
                self._reshaped[first : first + len(rows)] = self._is_reshaped = True

    def deal(self, sight: Sight, head: Array, orientation: Quaternion | None, seconds: float) -> Deal:
        """The caller must deliver all of it."""
        reshaped = self._take_reshaped()
        has_moved = self._pose(seconds) or len(reshaped) > 0
        if has_moved:
            self._objects.refit(self._boxes())
        view = sight, head.tobytes(), orientation, self._options.spin * seconds
        if not has_moved and view == self._culled_for:
            return Deal([None] * self._nodes, None)
        placement = Placement(self._scene.bounds, self._options, sight.display).at(seconds)
        before, self._culled_for = self.visible, view
        self.visible = sight.visible(self._objects, placement, head, orientation, self._has_sprites)
        updates, lacking = [Update() for _ in range(self._nodes)], {}
        for node in range(self._nodes) if len(reshaped) else np.flatnonzero((before != self.visible).any(1)).tolist():
            lacking[node] = self._restock(node, updates[node], before[node], reshaped)
        for node in range(self._nodes) if has_moved else lacking:
            update = updates[node]
            update.parts, update.matrices = self._matrices.news(node, self._wanted_parts[node])
            if self._weights:
                update.targets, update.weights = self._weights.news(node, bool(self.visible[node].any()))
        common = self._pack(lacking, updates)
        return Deal([None if update == _NO_NEWS else update for update in updates], common)

    def _take_reshaped(self) -> Numbers:
        if not self._is_reshaped:
            return np.zeros(0, np.intp)
        pieces = self.pieces.remeasure(self._reshaped)
        self._reshaped[:] = self._is_reshaped = False
        return pieces

    def _pose(self, seconds: float) -> bool:
        """Says whether anything has moved."""
        scene = self._scene
        if not (self._is_touched or (scene.rig.animated and seconds != self._posed_at)):
            return False
        self._is_touched, self._posed_at = False, seconds
        morphed = bool(self._weights and scene.morphs and self._weights.change(scene.morphs.weights(seconds)))
        return self._matrices.change(scene.rig.matrices(seconds)) or morphed

    def _boxes(self) -> Array:
        return self.pieces.boxes(self._matrices.rows, self._weights.rows if self._weights else None)

    def _restock(self, node: int, update: Update, before: Mask, reshaped: Numbers) -> Numbers:
        """Fills in what the node is to show, hide and drop, and gives what it lacks for that."""
        visible, kept = self.visible[node], before & self.visible[node]
        kept[reshaped] = False
        outdated = self.caches.forget(node, reshaped)
        textures = self._uses[np.unique(self.pieces.batches[visible])].any(0) if self._textures else visible[:0]
        lacking, dropped = self.caches.need(node, np.concatenate([visible, textures]))
        update.dropped = _listed(np.concatenate([outdated, dropped]))
        update.hidden, update.shown = _listed(np.flatnonzero(before & ~kept)), _listed(np.flatnonzero(visible & ~kept))
        wanted = self._wanted_parts[node]
        wanted[:] = False
        wanted[self.pieces.parts_of(visible)] = wanted[self.outline.blend_samples[1]] = True
        return lacking

    def _pack(self, lacking: dict[int, Numbers], updates: list[Update]) -> Parcel | None:
        if not any(map(len, lacking.values())):
            return None
        is_common = np.bincount(np.concatenate(list(lacking.values()))) > 1
        for node, items in lacking.items():
            updates[node].parcel = self._parcel(items[~is_common[items]])
        return self._parcel(np.flatnonzero(is_common))

    def _parcel(self, items: Numbers) -> Parcel | None:
        if not len(items):
            return None
        count = self.pieces.count
        parcel = self.pieces.parcel(items[items < count])
        parcel.textures = {
            item: as_bytes(self._textures[item - count].pixels) for item in items[items >= count].tolist()
        }
        return parcel


_NO_NEWS = Update()


def _listed(numbers: NDArray[Any]) -> memoryview | None:
    return as_bytes(numbers, "<u4") if len(numbers) else None
