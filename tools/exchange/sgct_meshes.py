"""The warp meshes that SGCT's viewports name. As there, the extension says which kind a file is."""

import struct
from contextlib import suppress
from pathlib import PurePosixPath

import numpy as np

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.tables import within
from ...common.text import decode_text
from ...render.geometry import Array
from ...render.screens.facets import Size
from ...render.screens.projector_grids import Floats, read_grid
from . import bourke
from .draft import Draft
from .grids import Warp, cells_of, drawn, identity
from .poses import Frustum, turn_of_quaternion
from .sgct_views import Unsupported
from .tree import number

_SCISS_HEAD = struct.Struct("<3sBI11f2I")
_SCISS_DISTANCE = 10.0


def read_mesh(files: Bundle, name: str, size: Size, reading: str, eye: str, draft: Draft) -> tuple[Warp, Array | None]:
    """With the plane's corners, if the mesh brings its own."""
    files.path(name)
    kind = PurePosixPath(name).suffix.lower()
    if kind not in (".data", ".map", ".pfm", ".csv", ".obj", ".sgc"):
        raise Unsupported(f"{name} is of a kind that is not read", "Export it as MPCDI, .csv, .obj or .data.")
    with within(name):
        if kind == ".pfm":
            return _pfm(read_grid(files, name), size, reading, eye, draft), None
        data = files.read(name, bourke.MAX_BYTES)
        if kind == ".sgc":
            return _sciss(data, size)
        if kind in (".csv", ".obj"):
            return drawn((_table if kind == ".csv" else _obj)(decode_text(data)), size), None
        return bourke.warp_of(bourke.read_nodes(data), size), None


def _pfm(grid: Floats, size: Size, reading: str, eye: str, draft: Draft) -> Warp:
    if grid.shape[2] < 2:
        raise DispdError("it has one value for each cell", "Export it in colour, with x and y in red and green.")
    grid, half = grid[:, :, :2], grid.shape[1] // 2
    steps = np.nan_to_num(np.diff(grid[:, :, 0], axis=1)).mean(0)
    if half > 1 and steps[half - 1] * np.median(steps) < 0 and abs(steps[half - 1]) > abs(steps).sum() / 6:
        grid = grid[:, half:] if eye == "right" else grid[:, :half]  # x starts again: a warp for each eye
        draft.drop("the other eye's half of each PFM warp")
    if reading == "offsets":
        even = identity(*grid.shape[1::-1])
        return drawn(cells_of(np.concatenate([even + grid, even], axis=2)), size)
    if reading == "forward":
        return drawn(cells_of(np.concatenate([grid, identity(grid.shape[1], len(grid), centers=True)], axis=2)), size)
    return Warp(grid, False)


def _table(text: str) -> Array:
    """DomeProjection's x;y;u;v;column;row, with y and v down."""
    lines = [(count, line.split(";")) for count, line in enumerate(text.split("\n"), 1) if line.strip()]
    lines = lines[1:] if lines and lines[0][1][0].strip(' "').isalpha() else lines
    if short := next((count for count, words in lines if len(words) < 6), None):
        raise DispdError(f"line {short} has too few values", "Give x;y;u;v;column;row.")
    rows = np.array([[number(word.strip(), f"line {count}") for word in words[:6]] for count, words in lines])
    if not len(rows) or rows[:, 4:].min() < 0 or np.prod(rows[:, 4:].max(0) + 1) > 16 * len(rows):
        raise DispdError("its columns and rows are not those of a grid", "Export it again.")
    across, down = rows[:, 4:].astype(int).T
    nodes = np.full((down.max() + 1, across.max() + 1, 4), np.nan)
    nodes[down, across] = rows[:, :4] * (1, -1, 1, -1) + (0, 1, 0, 1)
    return cells_of(nodes)


def _obj(text: str) -> Array:
    """x and y run from −1 to 1."""
    lists: dict[str, list[list[float]]] = {"v": [], "vt": []}
    triangles = []
    for count, line in enumerate(text.split("\n"), 1):
        kind, *words = line.partition("#")[0].split() or [""]
        try:
            if kind in lists:
                lists[kind].append([number(words[index], f"line {count}") for index in (0, 1)])
            elif kind == "f":
                corners = [_corner(word, lists["v"], lists["vt"]) for word in words]
                triangles += [[corners[0], *corners[index : index + 2]] for index in range(1, len(corners) - 1)]
        except (IndexError, ValueError):
            raise DispdError(f"line {count} is incomplete", "Export it with texture coordinates.") from None
    scaled: Array = np.array(triangles).reshape(-1, 3, 4) * (0.5, 0.5, 1, 1) + (0.5, 0.5, 0, 0)
    return scaled


def _corner(word: str, places: list[list[float]], uvs: list[list[float]]) -> list[float]:
    first, _, rest = word.partition("/")
    place, uv = int(first), int(rest.partition("/")[0] or first)
    return places[place - (place > 0)] + uvs[uv - (uv > 0)]


def _sciss(data: bytes, size: Size) -> tuple[Warp, Array]:
    """A header with the view, six floats a vertex, and indices of triangles or of one strip."""
    with suppress(struct.error, ValueError, IndexError):
        mark, version, _, *view, first, second = _SCISS_HEAD.unpack_from(data)
        count = second if version == 2 else first * second
        end = _SCISS_HEAD.size + 24 * count
        if mark == b"SGC" and end < len(data) and np.isfinite(view).all():
            vertices = np.frombuffer(data, "<f4", 6 * count, _SCISS_HEAD.size).reshape(-1, 6)
            indices = np.frombuffer(data, "<u4", struct.unpack_from("<I", data, end)[0], end + 4)
            is_list = version == 2 and first == 4
            faces = indices.reshape(-1, 3) if is_list else np.lib.stride_tricks.sliding_window_view(indices, 3)
            corners = vertices[:, [0, 1, 3, 4]].clip(0, 1) * (1, -1, 1, 1) + (0, 1, 0, 0)
            up, down, left, right = view[7:]
            plane = Frustum(left, right, down, up).corners() @ turn_of_quaternion(np.array(view[:4])).T
            return drawn(corners[faces], size), _SCISS_DISTANCE * plane
    raise DispdError("it is not a whole SCISS mesh", "Copy or export it again.")
