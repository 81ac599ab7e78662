"""Wavefront OBJ."""

import re
from pathlib import Path

import numpy as np

from ...common.bundle import Bundle
from ...common.text import decode_text
from .base import Format, cut_short, malformed
from .clouds import as_lines, cloud, loose_vertices
from .flatten import still_scene
from .limits import check_marks, check_vertices
from .mesh import Array, Indexed
from .model import Scene
from .mtl import Entry, read_library
from .obj_text import ObjText, Statements
from .options import ShowOptions
from .polygons import triangulate
from .rows import Rows, joined_lines, read_rows
from .sidecars import Sidecars, places_of
from .surface import ABRUPT_END, CLAY, Paint, Surface, rows_by_label

_VERTEX = re.compile(r"^[ \t]*v([ \t]+[-+.\deE]+){3}", re.MULTILINE | re.IGNORECASE)
_LIBRARY = re.compile(r"\n[ \t]*mtllib[ \t]+(\S[^\n]*)", re.IGNORECASE)
_DECLARED = re.compile(r"^# *(Faces|Vertices): *(\d{1,12}) *$", re.MULTILINE | re.IGNORECASE)
_FREE_FORM = {"curv", "surf"}


def _recognises(head: bytes, size: int) -> bool:
    return _VERTEX.search(decode_text(head)) is not None


def _check_size(head: bytes, path: Path) -> None:
    check_marks(path, b"\nf ")


def _load(data: bytes, bundle: Bundle, options: ShowOptions) -> Scene:
    check_vertices(data.count(b"\nv "))
    text = joined_lines(decode_text(data))
    warnings: list[str] = []
    sidecars = Sidecars(bundle, warnings)
    entries = _libraries(text, sidecars, warnings)
    in_any_case = {name.casefold(): entry for name, entry in entries.items()}

    def paint(name: str) -> Paint:
        entry = entries.get(name) or in_any_case.get(name.casefold())
        if entry is None and name and entries:
            warnings.append(f"the material {name} is in no material library")
        return entry.paint(sidecars) if entry else Paint()

    obj = ObjText(text)
    if not obj.positions.texts:
        raise malformed("it has no vertices")
    if obj.other_keywords & _FREE_FORM:
        warnings.append("free-form curves and surfaces are not supported, and are left out")
    vertices = obj.positions.rows()
    positions, colors = vertices.columns(3, "a vertex"), _vertex_colors(vertices)
    used = np.zeros(len(positions), bool)
    meshes = []
    if obj.faces.texts:
        surface, polygons = _surface(obj, positions, colors)
        used[surface.positions.indices] = True
        meshes += surface.meshes((paint(name), rows) for name, rows in _triangles_by_material(obj, polygons).items())
    for name, lines in _lines_by_material(obj).items():
        used[lines] = True
        color = paint(name).color
        tints = np.array([color]) if colors is None and color else colors
        meshes.append(as_lines(loose_vertices(positions, tints), lines))
    points = _listed(obj, obj.points, "a point")[0]
    used[points] = True
    warnings += _signs_of_a_cut(text, obj, used)
    if len(points) or not meshes:
        meshes.append(cloud(positions, colors, points if len(points) else np.arange(len(positions)), warnings))
    return still_scene(meshes, warnings)


def _listed(obj: ObjText, statements: Statements, user: str) -> tuple[Array, Array]:
    """The vertices that these statements list, end to end, and which statement lists each."""
    rows = statements.rows()
    owners = np.arange(len(rows.counts)).repeat(rows.counts)
    lines = np.asarray(statements.lines)[owners]
    return _resolved(rows.values, lines, obj.positions, f"{user} uses vertex", optional=False), owners


def _lines_by_material(obj: ObjText) -> dict[str, Array]:
    if not obj.polylines.texts:
        return {}
    corners, owners = _listed(obj, obj.polylines, "a line")
    if (short := np.bincount(owners, minlength=len(obj.polylines.texts)) < 2).any():
        raise malformed(f"line {obj.polylines.lines[np.argmax(short)]}: a line needs two ends; it may be cut short")
    starts = np.flatnonzero(owners[:-1] == owners[1:])
    lines = np.stack([corners[starts], corners[starts + 1]], axis=1)
    numbers: dict[str, int] = {}
    labels = np.array([numbers.setdefault(name, len(numbers)) for name in obj.line_materials])
    return {
        name: lines[rows] for name, rows in zip(numbers, rows_by_label(labels[owners[starts]]).values(), strict=True)
    }


def _libraries(text: str, sidecars: Sidecars, warnings: list[str]) -> dict[str, Entry]:
    # One line may name several libraries, or one with spaces in its name.
    names = [name for line in _LIBRARY.findall("\n" + text) for name in re.split(r"(?i)(?<=\.mtl)\s+", line.strip())]
    libraries = [places_of(name) for name in dict.fromkeys(names) if not name.startswith("#")]
    sidecars.expect(libraries)
    entries: dict[str, Entry] = {}
    for places in libraries:
        if (found := sidecars.read(places)) is None:
            warnings.append(f"the material library {places[0]} is missing, so its colours and textures are too")
        elif library := read_library(*found):
            entries |= library
        else:
            warnings.append(f"the material library {found[0]} has no materials")
    sidecars.expect(each.places for entry in entries.values() for each in entry.maps.values())
    return entries


def _surface(obj: ObjText, positions: Array, colors: Array | None) -> tuple[Surface, Array]:
    """The surface, and the face that each of its triangles came from."""
    written, sizes = _corners(obj.faces)
    lines = np.repeat(obj.faces.lines, sizes)
    corners = _resolved(written[0], lines, obj.positions, "a face uses vertex", optional=False)
    places, polygons = triangulate(positions, corners, sizes)
    places = places.ravel()
    corners = corners[places]

    def attribute(column: int, statements: Statements, width: int, what: str) -> Indexed | None:
        if not written[column].any() or not statements.texts:
            return None
        indices = _resolved(written[column], lines, statements, f"a face uses {what}", optional=True)
        # The extra row of zeros is for corners that have no index.
        values = np.pad(_padded(statements.rows(), 0, width), ((0, 1), (0, 0)))
        return Indexed(values, indices[places] % len(values))

    normals = attribute(2, obj.normals, 3, "normal")
    uvs = attribute(1, obj.uvs, 2, "texture coordinate")
    return Surface(
        Indexed(positions, corners), normals, uvs, None if colors is None else Indexed(colors, corners)
    ), polygons


def _corners(faces: Statements) -> tuple[Array, Array]:
    """The (3, corners) indices as written, with 0 for none, and the number of corners of each face."""
    text = "\n".join(faces.texts) + "\n"
    slashes = np.zeros(len(faces.texts), np.intp)
    if "/" in text:
        slashes = np.array([face.count("/") for face in faces.texts])
        text = text.replace("//", "/0/").replace("/ ", "/0 ").replace("/\n", "/0\n").replace("/", " ")
    rows = read_rows(text.split("\n")[:-1], faces.lines)
    sizes = rows.counts - slashes
    rows.require(sizes >= 3, "a face needs three corners; the file may be cut short")
    widths = rows.counts // sizes
    rows.require((rows.counts % sizes == 0) & (widths <= 3), "the corners differ in form; the file may be cut short")
    widths = np.repeat(widths, sizes)
    starts = np.cumsum(widths) - widths
    written = [np.where(widths > column, rows.values.take(starts + column, mode="clip"), 0) for column in range(3)]
    return np.stack(written), sizes


def _resolved(written: Array, lines: Array, statements: Statements, what: str, optional: bool) -> Array:
    """Indices from zero, and -1 for none. A negative index counts back from its own line."""
    count = len(statements.texts)
    indices = written - 1
    if (backward := written < 0).any():
        indices[backward] = np.searchsorted(statements.lines, lines[backward]) + written[backward]
    good = (indices >= 0) & (indices < count) & (indices == np.floor(indices)) | (optional & (written == 0))
    if not good.all():
        bad = int(np.argmin(good))
        raise malformed(f"line {lines[bad]}: {what} {written[bad]:.15g}, but the file has {count}")
    return indices.astype(np.intp)


def _padded(rows: Rows, first: int, width: int) -> Array:
    """Columns with zero where a number is absent or not finite."""
    columns = first + np.arange(width)
    values = np.append(rows.values, 0).take(rows.starts[:, None] + columns, mode="clip")
    return np.where((columns < rows.counts[:, None]) & np.isfinite(values), values, 0)


def _vertex_colors(vertices: Rows) -> Array | None:
    colored = vertices.counts >= 6
    if not colored.any():
        return None
    colors = _padded(vertices, 3, 3)
    if colors.max() > 2:  # some scanners write codes
        colors /= 255
    colors[~colored] = CLAY
    return colors


def _signs_of_a_cut(text: str, obj: ObjText, used: Array) -> list[str]:
    """An OBJ has no end mark, and whole files show any one of these signs. Two of them together are a cut."""
    signs = []
    declared = {name.lower(): int(count) for name, count in _DECLARED.findall(text, 0, 2000)}
    if declared.get("faces", 0) > len(obj.faces.texts):
        signs.append(f"it has {len(obj.faces.texts):,} of the {declared['faces']:,} faces that its header gives")
    if used.any():
        if not used.all() and not obj.other_keywords & _FREE_FORM:
            signs.append(f"no face uses {np.count_nonzero(~used):,} of its vertices")
        if not text.endswith("\n") and not text[text.rfind("\n") + 1 :].lstrip().startswith("#"):
            signs.append(ABRUPT_END)
    elif declared != {"vertices": len(used), "faces": 0}:
        signs.append("it has vertices but no faces, like a point cloud")
        if declared.get("vertices", 0) > len(used):
            signs.append(f"it has {len(used):,} of the {declared['vertices']:,} vertices that its header gives")
    if len(signs) > 1:
        raise cut_short(", and ".join(signs))
    return [f"it may be cut short: {sign}" for sign in signs]


def _triangles_by_material(obj: ObjText, polygons: Array) -> dict[str, Array]:
    numbers: dict[str, int] = {"": 0}
    labels = np.array([0, *(numbers.setdefault(name, len(numbers)) for _, name in obj.materials)])
    runs = np.searchsorted([first for first, _ in obj.materials], polygons, side="right")
    names = list(numbers)
    return {names[label]: rows for label, rows in rows_by_label(labels[runs]).items()}


FORMAT = Format("OBJ", (".obj",), _recognises, _load, check_size=_check_size)
