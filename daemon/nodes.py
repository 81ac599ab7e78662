"""The named nodes of a live scene, and what each change does to them."""

import copy
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..client.wire import MAX_LIVE_TRIANGLES, MAX_LIVE_VALUE, MAX_LIVE_VERTICES, MAX_NODES
from ..common.errors import DispdError
from ..common.text import suggestion
from ..render.content.color import linear_rgba
from ..render.content.mesh import Array, Mesh, unit
from ..render.content.model import Material
from ..render.content.rig import compose
from ..render.content.surface import CLAY
from .changes import WIDTHS, Change

# A node's row in the table of poses.
_COLUMNS = {"position": slice(0, 3), "rotation": slice(3, 7), "scale": slice(7, 10), "matrix": slice(10, 26)}
_VISIBLE = 26
_AT_REST = np.array([0, 0, 0, 0, 0, 0, 1, 1, 1, 1, *np.eye(4).ravel(), 1], np.float32)
_TAKES = {"add": set(WIDTHS), "move": set(_COLUMNS), "reshape": {"vertices", "normals", "colors"}}


class Step(NamedTuple):
    """A change with its arrays read."""

    change: Change
    arrays: dict[str, Array]


def read_step(change: Change, fd: int | None) -> Step:
    """Copies the arrays, so that what is checked is what is drawn."""
    arrays = {}
    for key, rows in change.arrays.items():
        if key not in _TAKES.get(change.action, ()):
            raise _fault(change, f"it takes no {key}", "Leave that out.")
        size = 4 * WIDTHS[key] * rows.count
        try:
            data = b"" if fd is None else os.pread(fd, size, rows.offset)
        except OSError:
            data = b""
        if len(data) != size:
            raise _fault(change, f"its {key} cannot be read from the descriptor", "Check the offset and the count.")
        arrays[key] = array = np.frombuffer(data, "u4" if key == "triangles" else "f4").reshape(rows.count, -1)
        if key != "triangles" and not np.abs(array).max() <= MAX_LIVE_VALUE:
            raise _fault(change, f"its {key} must be finite, and within ±{MAX_LIVE_VALUE:g}", "Look for NaN.")
    return Step(change, arrays)


@dataclass(frozen=True)
class _Node:
    mesh: Mesh  # its `part` is its row in the table
    smooth: bool


class Nodes:
    """Never changed in place, so a group that fails leaves no trace.

    `is_rebuilt` and `reshaped` (whether with its colours, by part) say how it differs from the one that it came from.
    """

    def __init__(self) -> None:
        self._nodes: dict[str, _Node] = {}
        self._table = np.zeros((1, len(_AT_REST)), np.float32)
        self._free = [0]
        self._vertices = self._triangles = 0
        self.is_rebuilt = False
        self.reshaped: dict[int, bool] = {}

    def __len__(self) -> int:
        return len(self._nodes)

    @property
    def meshes(self) -> list[Mesh]:
        return [node.mesh for node in self._nodes.values()]

    def matrices(self) -> Array:
        """By part. A hidden node shrinks to a point, where its triangles cover nothing."""
        position, rotation, scale, matrix = (self._table[:, columns] for columns in _COLUMNS.values())
        placed = matrix.reshape(-1, 4, 4) @ compose(position, rotation, scale)
        placed[:, :3, :3] *= self._table[:, _VISIBLE, None, None]
        return np.asarray(placed, np.float32)

    def after(self, steps: Sequence[Step]) -> "Nodes":
        new = copy.copy(self)
        new._nodes, new._table, new._free = dict(self._nodes), self._table.copy(), list(self._free)
        new.is_rebuilt, new.reshaped = False, {}
        for change, arrays in steps:
            try:
                new._apply(change, arrays)
            except DispdError as error:
                raise _fault(change, error.cause, error.remedy) from None
        return new

    def _apply(self, change: Change, arrays: dict[str, Array]) -> None:
        if change.action == "add":
            self._add(change, arrays)
        elif change.action == "reshape":
            for name in change.names:
                self._reshape(name, arrays)
        elif change.action == "remove":
            for name in change.names:
                self._remove(name)
        elif change.action != "move":
            self._table[self._parts(change.names), _VISIBLE] = change.action == "reveal"
        if change.action in ("add", "move"):
            self._move(self._parts(change.names), arrays)

    def _add(self, change: Change, arrays: dict[str, Array]) -> None:
        if "vertices" not in arrays or "triangles" not in arrays:
            raise DispdError("a node needs vertices and triangles", "Give both.")
        vertices, triangles, copies = arrays["vertices"], arrays["triangles"], len(change.names)
        if triangles.max() >= len(vertices):
            cause = f"a triangle has the vertex {triangles.max():,}, and there are {len(vertices):,}"
            raise DispdError(cause, "Count vertices from 0.")
        self._vertices += copies * len(vertices)
        self._triangles += copies * len(triangles)
        for count, limit, things in (
            (len(self) + copies, MAX_NODES, "nodes"),
            (self._vertices, MAX_LIVE_VERTICES, "vertices"),
            (self._triangles, MAX_LIVE_TRIANGLES, "triangles"),
        ):
            if count > limit:
                raise DispdError(f"the scene would have {count:,} {things}, and the limit is {limit:,}", "Use fewer.")
        material = Material(unlit=bool(change.unlit), double_sided=True)
        plain = Mesh(vertices, triangles, material, linear_rgba(np.array([CLAY])))
        smooth = bool(change.smooth) or "normals" in arrays
        mesh = _shaped(plain, arrays, smooth)
        for name in change.names:
            if name in self._nodes:
                raise DispdError(f'there is a node "{name}" already', "Remove it first, or choose another name.")
            self._nodes[name] = _Node(replace(mesh, part=self._new_part()), smooth)
        self.is_rebuilt = True

    def _new_part(self) -> int:
        if not self._free:
            self._free = list(reversed(range(len(self._table), 2 * len(self._table))))
            self._table = np.concatenate([self._table, np.zeros_like(self._table)])
        self._table[part := self._free.pop()] = _AT_REST
        return part

    def _remove(self, name: str) -> None:
        mesh = self._node(name).mesh
        del self._nodes[name]
        self._free.append(mesh.part)
        self._table[mesh.part] = 0
        self._vertices -= len(mesh.positions)
        self._triangles -= len(mesh.triangles)
        self.is_rebuilt = True

    def _reshape(self, name: str, arrays: dict[str, Array]) -> None:
        node = self._node(name)
        if "vertices" in arrays and len(arrays["vertices"]) != len(node.mesh.positions):
            cause = f"it has {len(node.mesh.positions):,} vertices, and {len(arrays['vertices']):,} are given"
            raise DispdError(cause, "To change their number, remove the node and add it again in one group.")
        smooth = node.smooth or "normals" in arrays
        mesh = _shaped(node.mesh, arrays, smooth)
        self._nodes[name] = _Node(mesh, smooth)
        self.is_rebuilt |= smooth != node.smooth or mesh.material != node.mesh.material
        self.reshaped[mesh.part] = self.reshaped.get(mesh.part, False) or "colors" in arrays

    def _move(self, parts: list[int], arrays: dict[str, Array]) -> None:
        if "matrix" in arrays:
            if not np.allclose(arrays["matrix"][:, 12:], (0, 0, 0, 1), atol=1e-5):
                raise DispdError("a matrix's last row is not 0, 0, 0, 1", "Put the translation in the last column.")
            self._table[parts, :_VISIBLE] = _AT_REST[:_VISIBLE]
        if "rotation" in arrays and not arrays["rotation"].any(axis=1).all():
            raise DispdError("a rotation is all zeros", "Give a quaternion x, y, z, w; no turn is 0, 0, 0, 1.")
        for key in _COLUMNS.keys() & arrays.keys():
            _require_rows(arrays, key, (1, len(parts)), "node")
            self._table[parts, _COLUMNS[key]] = arrays[key]

    def _parts(self, names: list[str]) -> list[int]:
        return [self._node(name).mesh.part for name in names]

    def _node(self, name: str) -> _Node:
        if name not in self._nodes:
            guess = suggestion(name, self._nodes)
            raise DispdError(f'there is no node "{name}"', guess if guess.endswith("?") else "Add it first.")
        return self._nodes[name]


def _shaped(mesh: Mesh, arrays: dict[str, Array], smooth: bool) -> Mesh:
    mesh = replace(mesh, positions=arrays.get("vertices", mesh.positions))
    if "normals" in arrays:
        _require_rows(arrays, "normals", (len(mesh.positions),), "vertex")
        mesh = replace(mesh, normals=unit(arrays["normals"]))
    elif smooth and "vertices" in arrays:
        mesh = replace(mesh, normals=_vertex_normals(mesh.positions, mesh.triangles))
    if "colors" in arrays:
        _require_rows(arrays, "colors", (1, len(mesh.positions)), "vertex")
        colors = linear_rgba(arrays["colors"])
        material = replace(mesh.material, alpha="blend" if colors[:, 3].min() < 1 else "opaque")
        mesh = replace(mesh, colors=colors, material=material)
    return mesh


def _vertex_normals(positions: Array, triangles: Array) -> Array:
    """The mean of the faces about each vertex, by their areas."""
    a, b, c = (positions.take(corner, axis=0) for corner in triangles.T)
    faces, corners = np.cross(b - a, c - a), triangles.ravel().astype(np.intp)
    sums = [np.bincount(corners, column.repeat(3), len(positions)) for column in faces.T]
    return unit(np.stack(sums, axis=1)).astype(np.float32)


def _require_rows(arrays: dict[str, Array], key: str, counts: tuple[int, ...], owner: str) -> None:
    if len(arrays[key]) not in counts:
        raise DispdError(f"{key} has {len(arrays[key]):,} rows, not {counts[-1]:,}", f"Give one for each {owner}.")


def _fault(change: Change, cause: str, remedy: str) -> DispdError:
    others = f" and {len(change.names) - 1:,} more" if len(change.names) > 1 else ""
    return DispdError(f'cannot {change.action} "{change.names[0]}"{others}: {cause}', remedy)
