"""A live scene of named nodes."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import DispdError
from .address import Address
from .arrays import Colors, Values, floats, indices, on_host, rgba
from .session import Session
from .wire import MAX_CALL_BYTES, MAX_GROUP_BYTES, MAX_NODE_NAME, MAX_NODES, encode

Names = str | Iterable[str]
_Arrays = dict[str, NDArray[Any]]

_MESSAGE_BYTES = MAX_CALL_BYTES - 1024  # less what goes around the changes


class Scene(Session):
    """Made by `Client.scene`. Each method takes one name or many, and returns once its change is drawn.

    A change that is refused leaves the scene as it was. Once other content has replaced the scene, each change raises
    Refused, with the error "NotLive".
    """

    def __init__(self, socket: Address, name: str, box: Values | None, options: dict[str, object]) -> None:
        corners = None if box is None else floats("box", box, 3).tolist()
        if corners and len(corners) != 2:
            raise DispdError("a box has two corners", "Give its lowest and its highest: [(-1, -1, -1), (1, 1, 1)].")
        super().__init__(socket)
        self._changes: list[dict[str, Any]] = []
        self._data = bytearray()
        self._open_groups = 0
        self._start("StartScene", {"name": name, "box": corners, "options": options})

    def add(
        self,
        names: Names,
        vertices: Values,
        triangles: Values,
        colors: Colors | None = None,
        *,
        normals: Values | None = None,
        smooth: bool = False,
        unlit: bool = False,
        position: Values | None = None,
        rotation: Values | None = None,
        scale: Values | None = None,
        matrix: Values | None = None,
    ) -> None:
        """Adds a node for each name, with (n, 3) vertices and (m, 3) indices, placed as by `move`.

        `colors` are sRGB, one for all or one a vertex. Faces are shaded flat, unless there are `normals` or `smooth`
        has them worked out; `unlit` ones show their colours as they are.
        """
        arrays = _shape(vertices, normals, colors)
        arrays["triangles"] = indices(triangles, len(arrays.get("vertices", ())))
        self._change("add", names, arrays | _pose(position, rotation, scale, matrix), smooth=smooth, unlit=unlit)

    def move(
        self,
        names: Names,
        position: Values | None = None,
        rotation: Values | None = None,
        scale: Values | None = None,
        matrix: Values | None = None,
    ) -> None:
        """Places nodes. Each value is one for all, or has a row for each name; what is left out stays as it is.

        `rotation` is a quaternion x, y, z, w. `scale` is x, y, z, or one number. A 4×4 `matrix`, with its translation
        in the last column, applies after the other three, and resets those that are not given with it.
        """
        self._change("move", names, _pose(position, rotation, scale, matrix))

    def reshape(
        self,
        names: Names,
        vertices: Values | None = None,
        colors: Colors | None = None,
        *,
        normals: Values | None = None,
    ) -> None:
        """Replaces a mesh's vertices with as many others, or its colours. A smooth mesh gets new normals by itself."""
        self._change("reshape", names, _shape(vertices, normals, colors))

    def hide(self, names: Names) -> None:
        """Stops drawing nodes. This is quicker than removing them, and they can still be changed."""
        self._change("hide", names, {})

    def reveal(self, names: Names) -> None:
        """Undoes `hide`."""
        self._change("reveal", names, {})

    def remove(self, names: Names) -> None:
        """Takes nodes out of the scene, which frees their names."""
        self._change("remove", names, {})

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """The changes in this block appear in one frame, when it ends; or, if anything fails, not at all."""
        with self._connection.turn:
            changes, size = len(self._changes), len(self._data)
            self._open_groups += 1
            try:
                yield
            except BaseException:
                del self._changes[changes:], self._data[size:]
                raise
            finally:
                self._open_groups -= 1
            if not self._open_groups and self._changes:
                self._send()

    def _change(self, action: str, names: Names, arrays: _Arrays, **flags: bool) -> None:
        change: dict[str, Any] = {"action": action, "names": _listed(names), **{key: bool(flags[key]) for key in flags}}
        if not change["names"]:
            return
        with self.together():
            if (size := len(self._data) + sum(array.nbytes for array in arrays.values())) > MAX_GROUP_BYTES:
                cause = f"the changes take {size:,} bytes, and the limit is {MAX_GROUP_BYTES:,}"
                raise DispdError(cause, "Send less at once.")
            for key, array in arrays.items():
                change[key] = {"offset": len(self._data), "count": len(array)}
                self._data += array.data  # a copy, so the caller may go on changing the array
            self._changes.append(change)

    def _send(self) -> None:
        changes, data, self._changes, self._data = self._changes, self._data, [], bytearray()
        messages = list(_in_messages(changes))
        with os.fdopen(os.memfd_create("dispd-changes"), "wb") as file:
            file.write(data)
            file.flush()
            for message in messages:
                parameters = {"changes": message, "fd": 0, "hold": message is not messages[-1]}
                self._connection.call("ChangeScene", parameters, [file.fileno()], None)


def _in_messages(changes: list[dict[str, Any]]) -> Iterator[list[dict[str, Any]]]:
    if len(encode(changes)) <= _MESSAGE_BYTES:
        yield changes
    elif len(changes) == 1:
        raise DispdError("the names in one change take more than 1 MiB", "Use shorter names, or fewer at a time.")
    else:
        yield from _in_messages(changes[: len(changes) // 2])
        yield from _in_messages(changes[len(changes) // 2 :])


def _listed(names: Names) -> list[str]:
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if len(listed) > MAX_NODES:
        raise DispdError(f"{len(listed):,} nodes are named, and the limit is {MAX_NODES:,}", "Join small meshes.")
    for name in listed:
        if not isinstance(name, str) or not 0 < len(name) <= MAX_NODE_NAME:
            raise DispdError(f"{name!r:.80} cannot name a node", f"Give text of 1 to {MAX_NODE_NAME} characters.")
    return listed


def _shape(vertices: Values | None, normals: Values | None, colors: Colors | None) -> _Arrays:
    given = {"vertices": vertices, "normals": normals}
    arrays: _Arrays = {key: floats(key, value, 3) for key, value in given.items() if value is not None}
    return arrays if colors is None else arrays | {"colors": rgba(colors)}


def _pose(position: Values | None, rotation: Values | None, scale: Values | None, matrix: Values | None) -> _Arrays:
    if scale is not None and (scale := on_host("scale", scale)).shape[-1:] in ((), (1,)):
        scale = np.atleast_1d(scale).repeat(3, axis=-1)
    given = (
        ("position", position, (3,)),
        ("rotation", rotation, (4,)),
        ("scale", scale, (3,)),
        ("matrix", matrix, (4, 4)),
    )
    return {key: floats(key, value, *shape) for key, value, shape in given if value is not None}
