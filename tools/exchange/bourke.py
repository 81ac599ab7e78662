"""Paul Bourke's warp meshes: a type, the number of nodes each way, and x y u v i for each node."""

import re

import numpy as np

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.text import decode_text
from ...render.geometry import Array
from ...render.screens.facets import Size
from .draft import Draft, Keys, Options, size_of
from .grids import Warp, cells_of, drawn
from .tree import number

OPTIONS = ("size", "source")
MAX_BYTES = 64 << 20
_POLAR = 1
_HEIGHT = 1080
_SLACK = 1e-4  # rounding may take u or v this far past the image


def convert(files: Bundle, options: Options, draft: Draft) -> None:
    nodes = read_nodes(files.read(files.name, MAX_BYTES))
    size = options.size or size_of(max(2, 2 * round(_HEIGHT * max(1, abs(nodes[..., 0]).max()) / 2)), _HEIGHT)
    if not options.size:
        draft.assume(f"the projector has {size[0]}×{size[1]} pixels; --size says otherwise")
    if not options.source:
        draft.assume("the mesh samples a 180° fisheye on a level dome; see --source, and aperture and tilt in the map")
    draft.admit(size)
    warp = warp_of(nodes, size)
    keys: Keys = {"map": {"holds": options.source or "fisheye", "file": draft.grid(warp.uvs), "centers": True}}
    keys |= {} if warp.light is None else {"alpha": draft.mask("alpha", warp.light)}
    draft.screen("projector", draft.output("main", size), **keys, blend=False)
    draft.tables["viewer"]["position"] = options.viewer or (0.0, 0.0, 0.0)


def read_nodes(data: bytes) -> Array:
    """(rows, columns, 5). A polar mesh has its seam closed."""
    lines = [(count, _words(line)) for count, line in enumerate(decode_text(data).split("\n"), 1)]
    lines = [line for line in lines if line[1]]
    head: list[str] = []
    while lines and len(head) < 3:
        head += lines.pop(0)[1]
    if len(head) != 3 or not all(re.fullmatch(r"\+?\d{1,7}([.,]0*)?", word, re.ASCII) for word in head):
        raise DispdError("it does not begin as a Bourke mesh does", "Line 1 is the type, and line 2 is nx and ny.")
    kind, columns, rows = (int(number(word, "the header")) for word in head)
    if kind not in (1, 2) or min(columns, rows) < 2:
        cause = f"its header has type {kind} and {columns} × {rows} nodes"
        raise DispdError(cause, "The type is 1 (polar) or 2 (rectangular), with at least 2 × 2 nodes.")
    for count, words in lines:
        if len(words) != 5:
            raise DispdError(f"line {count} has {len(words)} values", "Give x, y, u, v and i, with points in them.")
    if len(lines) != columns * rows:
        cause = f"it has {len(lines):,} nodes, and its header says {columns} × {rows} = {columns * rows:,}"
        raise DispdError(cause, "Copy or export it again.")
    nodes = np.array([[number(word, f"line {count}") for word in words] for count, words in lines])
    nodes = nodes.reshape(rows, columns, 5)
    if kind != _POLAR:
        return nodes
    # The angle runs along whichever axis ends nearest to where it began.
    gaps = [np.linalg.norm(nodes.take(0, axis) - nodes.take(-1, axis), axis=1).mean() for axis in (0, 1)]
    axis = int(np.argmin(gaps))
    return np.concatenate([nodes, nodes.take([0], axis)], axis)


def warp_of(nodes: Array, size: Size) -> Warp:
    """y spans the raster's height, and x is in the same unit."""
    nodes = nodes.copy()
    nodes[..., :2] = (nodes[..., :2] / (size[0] / size[1], 1) + 1) / 2
    nodes[(nodes[..., 4] < 0) | (abs(nodes[..., 2:4] - 0.5) > 0.5 + _SLACK).any(2)] = np.nan
    return drawn(cells_of(nodes), size)


def _words(line: str) -> list[str]:
    """Commas part values only where nothing else does; elsewhere they are decimal."""
    line = re.split("#|//", line)[0].replace('"', "")
    words = [word.strip(",") for word in re.split(r"[\s;]+", line) if word.strip(",")]
    return [word for word in words[0].split(",") if word] if len(words) == 1 else words
