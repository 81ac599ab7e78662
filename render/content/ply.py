"""Stanford PLY, ASCII and binary."""

import math
import re
from pathlib import Path

import numpy as np

from ...common.bundle import Bundle
from ...common.text import decode_text
from .base import Format, malformed, no_surfaces
from .clouds import as_lines, cloud, loose_vertices
from .flatten import still_scene
from .limits import check_triangles
from .mesh import Array, Indexed, Mesh, finite_rows
from .model import Scene
from .normals import weld
from .options import ShowOptions
from .ply_file import Element, PlyFile, Property
from .polygons import triangulate
from .sidecars import Sidecars, places_of
from .surface import WHITE, Paint, Surface, rows_by_label

_TEXTURE_FILE = re.compile(r"TextureFile\s+(.+)", re.IGNORECASE)
_COLOR_NAMES = (
    "red green blue",
    "diffuse_red diffuse_green diffuse_blue",
    "r g b",
    "scalar_red scalar_green scalar_blue",
)
_INTENSITY_NAMES = (
    "intensity",
    "scalar_intensity",
    "reflectance",
    "scalar_reflectance",
    "reflectivity",
    "gray",
    "grey",
)
_FIRST_HARMONIC = 0.5 / math.sqrt(math.pi)
_FAINT_SPLAT = -2.0  # the logit of an opacity of 12%
_UV_NAMES = ("s t", "u v", "texture_u texture_v", "texture_s texture_t")


def _recognises(head: bytes, size: int) -> bool:
    return re.match(r"\s*ply\s*\n", decode_text(head), re.IGNORECASE) is not None


def _check_size(head: bytes, path: Path) -> None:
    if re.search(rb"\nend_header\r?\n", head) and (faces := PlyFile(head).elements.get("face")):
        check_triangles(faces.count)


def _load(data: bytes, bundle: Bundle, options: ShowOptions) -> Scene:
    file = PlyFile(data)
    sidecars = Sidecars(bundle, file.warnings)
    textures = [places_of(match[1]) for comment in file.comments if (match := _TEXTURE_FILE.match(comment))]
    sidecars.expect(textures)
    vertices, faces, strips, edges = (
        element if (element := file.elements.get(name)) and element.count else None
        for name in ("vertex", "face", "tristrips", "edge")
    )
    if vertices is None:
        raise no_surfaces()
    check_triangles(faces.count if faces else 0)
    file.read_body()
    if (positions := _columns(vertices, "x y z")) is None:
        raise malformed("its vertices have no x, y and z")
    if strips and not faces:
        faces = _unstripped(strips)
    if not faces and not edges:
        return still_scene([_cloud(vertices, positions, file.warnings)], file.warnings)
    vertices.require(finite_rows(positions), "a vertex is NaN or infinite")
    meshes = [_lines(vertices, positions, edges)] if edges else []
    if faces:
        surface, polygons = _surface(vertices, positions, faces)
        numbers = _columns(faces, "texnumber")
        labels = np.zeros_like(polygons) if numbers is None else numbers[polygons, 0].astype(np.intp)
        painted = []
        for label, rows in rows_by_label(labels).items():
            texture = sidecars.texture(textures[label]) if surface.uvs and 0 <= label < len(textures) else None
            painted.append((Paint(WHITE, texture=texture) if texture else Paint(), rows))
        meshes += surface.meshes(painted)
    return still_scene(meshes, file.warnings)


def _cloud(vertices: Element, positions: Array, warnings: list[str]) -> Mesh:
    shown = finite_rows(positions)  # a depth camera writes NaN where it saw nothing
    colors = _colors(vertices)
    if colors is None and (harmonics := _columns(vertices, "f_dc_0 f_dc_1 f_dc_2")) is not None:
        warnings.append("its Gaussian splats are shown as plain points")
        colors = 0.5 + _FIRST_HARMONIC * harmonics
        if (logits := _columns(vertices, "opacity")) is not None:
            shown &= logits[:, 0] > _FAINT_SPLAT
    if colors is None:
        colors = _greys(vertices)
    if not shown.any():
        raise no_surfaces()
    return cloud(positions, None if colors is None else np.nan_to_num(colors), np.flatnonzero(shown), warnings)


def _greys(vertices: Element) -> Array | None:
    """Every scanner has its own scale of intensity, so the file's range is spread from dark grey to white."""
    if (levels := _columns(vertices, *_INTENSITY_NAMES)) is None:
        return None
    levels = np.nan_to_num(levels, posinf=0, neginf=0)
    low, high = np.percentile(levels, [1, 99])
    return np.interp(levels, [low, high], [0.15, 1]).repeat(3, axis=1) if low < high else None


def _lines(vertices: Element, positions: Array, edges: Element) -> Mesh:
    ends = _columns(edges, "vertex1 vertex2", "v1 v2")
    if ends is None and (lists := edges.properties.get("vertex_indices")) and lists.size_type:
        edges.require(lists.sizes == 2, "an edge needs two ends")
        ends = lists.values.reshape(-1, 2)
    if ends is None:
        raise malformed("its edges have no vertex1 and vertex2")
    known = (ends >= 0) & (ends < vertices.count) & (ends == np.floor(ends))
    edges.require(np.asarray(known.all(axis=1)), f"an edge uses a vertex beyond the file's {vertices.count}")
    corners = ends.astype(np.intp).ravel()
    colors = _colors(edges)
    if colors is not None:
        colors = np.nan_to_num(colors).repeat(2, axis=0)
    elif (colors := _colors(vertices)) is not None:
        colors = np.nan_to_num(colors[corners])
    return as_lines(loose_vertices(positions[corners], colors), np.arange(len(corners)).reshape(-1, 2))


def _unstripped(strips: Element) -> Element | None:
    """Triangle strips, in which -1 starts anew, as faces."""
    lists = strips.properties.get("vertex_indices")
    if lists is None or not lists.size_type:
        raise malformed("its strips have no list named vertex_indices")
    corners = np.insert(lists.values.astype(np.int64), np.cumsum(lists.sizes) - lists.sizes, -1)
    places = np.arange(len(corners))
    along = places - np.maximum.accumulate(np.where(corners < 0, places, 0))
    last = places[along >= 3]
    odd = 1 - along[last] % 2
    triangles = np.stack([corners[last - 2 + odd], corners[last - 1 - odd], corners[last]], axis=1)
    faces = Property("q", "B", triangles.ravel(), np.full(len(last), 3))
    return Element("strip triangle", len(last), {"vertex_indices": faces}) if len(last) else None


def _surface(vertices: Element, positions: Array, faces: Element) -> tuple[Surface, Array]:
    """The surface, and the face that each of its triangles came from."""
    lists = faces.properties.get("vertex_indices") or faces.properties.get("vertex_index")
    if lists is None or not lists.size_type:
        raise malformed("its faces have no list named vertex_indices")
    faces.require(lists.sizes >= 3, "a face needs three corners")
    known = (lists.values >= 0) & (lists.values < vertices.count) & (lists.values == np.floor(lists.values))
    if not known.all():
        faces.require(
            np.logical_and.reduceat(known, np.cumsum(lists.sizes) - lists.sizes),
            f"a face uses vertex {lists.values[np.argmin(known)]:.15g}, but the file has {vertices.count}",
        )
    places, polygons = triangulate(positions, lists.values.astype(np.intp), lists.sizes)
    places = places.ravel()
    corners = lists.values[places].astype(np.intp)

    def per_vertex(values: Array | None) -> Indexed | None:
        return None if values is None else Indexed(np.nan_to_num(values, posinf=0, neginf=0), corners)

    colors, uvs = per_vertex(_colors(vertices)), per_vertex(_columns(vertices, *_UV_NAMES))
    if colors is None and (face_colors := _colors(faces)) is not None:
        palette = weld(np.nan_to_num(face_colors))
        colors = Indexed(palette.values, palette.indices[polygons].repeat(3))
    if (wedges := _corner_uvs(faces, lists.sizes)) is not None:
        uvs = Indexed(wedges.values, wedges.indices[places])
    return Surface(Indexed(positions, corners), per_vertex(_columns(vertices, "nx ny nz")), uvs, colors), polygons


def _columns(element: Element, *spellings: str) -> Array | None:
    """The properties that go by the first of these sets of names that the element has."""
    for names in spellings:
        found = [item for name in names.split() if (item := element.properties.get(name)) and not item.size_type]
        if len(found) == len(names.split()):
            return np.stack([item.values for item in found], axis=1, dtype=np.float64)
    return None


def _colors(element: Element) -> Array | None:
    for names in _COLOR_NAMES:
        if (colors := _columns(element, f"{names} alpha", names)) is None:
            continue
        kind = element.properties[names.split()[0]].type
        if kind not in "efd" or colors.max() > 2:
            colors /= 65535 if kind == "H" and colors.max() > 255 else 255
        # Some scanners fill the alpha with zeros.
        return colors if colors[:, 3:].any() else colors[:, :3]
    return None


def _corner_uvs(faces: Element, sizes: Array) -> Indexed | None:
    lists = faces.properties.get("texcoord")
    if lists is None or not lists.size_type or not lists.sizes.any():
        return None
    mapped = lists.sizes > 0
    faces.require(~mapped | (lists.sizes == 2 * sizes), "a face needs two texcoord numbers a corner")
    uvs = np.zeros((sizes.sum(), 2))
    uvs[mapped.repeat(sizes)] = np.nan_to_num(lists.values, posinf=0, neginf=0).reshape(-1, 2)
    return weld(uvs)


FORMAT = Format("PLY", (".ply",), _recognises, _load, check_size=_check_size)
