"""Stanford PLY, ASCII and binary."""

import re

import numpy as np

from ...common.bundle import Bundle
from ...common.text import decode_text
from .base import Format, malformed, no_surfaces
from .flatten import still_scene
from .mesh import Array, Indexed, finite_rows
from .model import Scene, Texture
from .normals import weld
from .options import ShowOptions
from .ply_file import Element, PlyFile
from .polygons import triangulate
from .sidecars import Sidecars, places_of
from .surface import WHITE, Paint, Surface, rows_by_label

_TEXTURE_FILE = re.compile(r"TextureFile\s+(.+)", re.IGNORECASE)
_COLOR_NAMES = ("red green blue", "diffuse_red diffuse_green diffuse_blue", "r g b")
_UV_NAMES = ("s t", "u v", "texture_u texture_v", "texture_s texture_t")


def _recognises(head: bytes, size: int) -> bool:
    return re.match(r"\s*ply\s*\n", decode_text(head), re.IGNORECASE) is not None


def _load(data: bytes, bundle: Bundle, options: ShowOptions) -> Scene:
    file = PlyFile(data)
    sidecars = Sidecars(bundle, file.warnings)
    textures = [places_of(match[1]) for comment in file.comments if (match := _TEXTURE_FILE.match(comment))]
    sidecars.expect(textures)
    vertices, faces = file.elements.get("vertex"), file.elements.get("face")
    if not vertices or not faces or not vertices.count or not faces.count:
        raise no_surfaces()
    file.read_body()
    surface, polygons = _surface(vertices, faces)
    numbers = _columns(faces, "texnumber")
    labels = np.zeros_like(polygons) if numbers is None else numbers[polygons, 0].astype(np.intp)
    painted = []
    for label, rows in rows_by_label(labels).items():
        pixels = sidecars.image(textures[label]) if surface.uvs and 0 <= label < len(textures) else None
        painted.append((Paint() if pixels is None else Paint(WHITE, texture=Texture(pixels)), rows))
    return still_scene(surface.meshes(painted), file.warnings)


def _surface(vertices: Element, faces: Element) -> tuple[Surface, Array]:
    """The surface, and the face that each of its triangles came from."""
    if (positions := _columns(vertices, "x y z")) is None:
        raise malformed("its vertices have no x, y and z")
    vertices.require(finite_rows(positions), "a vertex is NaN or infinite")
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


FORMAT = Format("PLY", (".ply",), _recognises, _load)
