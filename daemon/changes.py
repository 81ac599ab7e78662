"""A client's changes to its scene, as the interface file gives them."""

from typing import Annotated, Literal

import msgspec

from ..client.wire import MAX_GROUP_BYTES, MAX_NODE_NAME, MAX_NODES
from .parameters import Parameters

_NodeName = Annotated[str, msgspec.Meta(min_length=1, max_length=MAX_NODE_NAME)]

# The values in a row of each array. All are float32, but for the triangles' uint32.
WIDTHS = {
    "vertices": 3,
    "triangles": 3,
    "normals": 3,
    "colors": 4,
    "position": 3,
    "rotation": 4,
    "scale": 3,
    "matrix": 16,
}


class Rows(Parameters):
    offset: Annotated[int, msgspec.Meta(ge=0, le=1 << 48)]
    count: Annotated[int, msgspec.Meta(ge=1, le=MAX_GROUP_BYTES)]


class Change(Parameters):
    action: Literal["add", "move", "reshape", "hide", "reveal", "remove"]
    names: Annotated[list[_NodeName], msgspec.Meta(min_length=1, max_length=MAX_NODES)]
    vertices: Rows | None = None
    triangles: Rows | None = None
    normals: Rows | None = None
    colors: Rows | None = None
    position: Rows | None = None
    rotation: Rows | None = None
    scale: Rows | None = None
    matrix: Rows | None = None
    smooth: bool | None = None
    unlit: bool | None = None

    @property
    def arrays(self) -> dict[str, Rows]:
        return {key: rows for key in WIDTHS if (rows := getattr(self, key))}

    @property
    def size(self) -> int:
        """The bytes of its arrays."""
        return sum(4 * WIDTHS[key] * rows.count for key, rows in self.arrays.items())
