"""Reads the facets of a screen from a model file."""

from pathlib import PurePath

import numpy as np

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.text import decode_text
from ..content.model import Scene
from ..content.options import ShowOptions
from ..geometry import Array, area_vectors
from .joining import joined
from .polygons import Polygons

MAX_FACETS = 60_000  # the sorter numbers them in 16 bits, and llvmpipe ends any loop after 65,535 turns


def too_many(count: int) -> DispdError:
    return DispdError(
        f"the mesh has {count:,} pieces, and a screen can have {MAX_FACETS:,} triangles or quads",
        "Simplify it, or split it into several screens.",
    )


def packable(faces: Polygons) -> Polygons:
    """Those that have any area."""
    if not len(faces) or not faces.has_area.any():
        raise DispdError("the mesh has no facet with any area", "Give its measures in metres.")
    if (count := int(faces.has_area.sum())) > MAX_FACETS:
        raise too_many(count)
    if faces.crossed.any():
        raise DispdError(
            f"the outline of face {faces.crossed.argmax() + 1} crosses itself",
            "List its corners in order around it, counter-clockwise from the front.",
        )
    return faces.chosen(faces.has_area)


class MeshFile:
    def __init__(self, file: Bundle) -> None:
        from ..content.formats import load_content

        scene = load_content(file, ShowOptions())
        if not isinstance(scene, Scene):
            raise DispdError(f"{file.name} is a picture", "Name an OBJ, PLY, STL or glTF file of the facets.")
        solid = [scene.triangles[each.first :][: each.count] for each in scene.batches if each.shape == "surface"]
        if not solid:
            raise DispdError(f"{file.name} has only points or lines", "Export it with its faces.")
        triangles = np.concatenate(solid)
        if len(triangles) > 2 * MAX_FACETS:
            raise too_many(len(triangles))
        matrices = scene.rig.matrices(0.0).astype(float)[scene.parts]
        places = (matrices[:, :3, :3] @ scene.positions[:, :, None])[:, :, 0] + matrices[:, :3, 3]
        self._file = file
        self._triangles: Array = places[triangles]
        self._uvs: Array = scene.uvs[triangles].astype(float)
        self.is_mapped = bool(self._uvs.size and (self._uvs != self._uvs[0, 0]).any())

    def faces(self) -> Polygons:
        """In the file's order, which a scene does not keep. A file of only triangles has its flat faces joined."""
        faces = _written_faces(self._file) or Polygons.of_triangles(self._triangles)
        return joined(faces) if len(faces) and (faces.sizes == 3).all() else faces

    def mapped_triangles(self) -> tuple[Array, Array]:
        """Triangles in the room, and their texture coordinates with v down."""
        name, uvs = self._file.name, self._uvs
        kept = np.linalg.norm(area_vectors(self._triangles[:, [0, 1, 2, 2]]), axis=1) > 1e-14
        if not kept.any():
            raise DispdError(f"{name} has no facet with any area", "Export it again, in metres.")
        if uvs.min() < -1e-4 or uvs.max() > 1 + 1e-4:
            raise DispdError(
                f"{name} has texture coordinates outside 0 to 1, so some facets would have no pixels",
                "Lay all facets within the texture, or export the mesh without texture coordinates to have it packed.",
            )
        shares = abs(np.linalg.det(uvs[:, 1:] - uvs[:, :1])) / 2
        kept &= shares > 1e-14  # a facet with no pixels is a blind part
        if (covered := shares[kept].sum()) > 1.01:
            raise DispdError(
                f"the facets of {name} cover the texture {covered:.3g} times over, so they would share pixels",
                "Give each its own part of the texture, or export it without texture coordinates to have it packed.",
            )
        if not kept.any():
            raise DispdError(f"no facet of {name} covers any of the texture", "Export it without texture coordinates.")
        return self._triangles[kept], uvs[kept]


def _written_faces(file: Bundle) -> Polygons | None:
    """The polygons of a file that has loaded without fault; None if its format holds only triangles."""
    from ..content import gltf, obj, ply, stl

    data = file.read(file.name)
    kinds = (gltf.FORMAT, ply.FORMAT, stl.FORMAT, obj.FORMAT)
    named = [kind for kind in kinds if PurePath(file.name).suffix.lower() in kind.suffixes]
    recognised = [kind for kind in (*named, *kinds) if kind.recognises(data[:16384], len(data))]
    kind = next(iter(recognised + named), None)
    if kind is obj.FORMAT:
        return _obj_faces(data)
    return _ply_faces(data) if kind is ply.FORMAT else None


def _obj_faces(data: bytes) -> Polygons:
    from ..content.obj_text import ObjText
    from ..content.rows import joined_lines

    text = ObjText(joined_lines(decode_text(data)))
    faces = [face.split() for face in text.faces.texts]
    sizes = np.array([len(face) for face in faces], np.intp)
    written = np.array([float(word.partition("/")[0]) for face in faces for word in face]).astype(np.intp)
    vertices_before = np.searchsorted(text.positions.lines, text.faces.lines).repeat(sizes)
    corners = np.where(written < 0, vertices_before + written, written - 1)
    return Polygons(text.positions.rows().columns(3, "a vertex")[corners].astype(float), sizes)


def _ply_faces(data: bytes) -> Polygons | None:
    from ..content.ply_file import PlyFile

    file = PlyFile(data)
    file.read_body()
    if "face" not in file.elements or not file.elements["face"].count:
        return None
    vertices, faces = file.elements["vertex"].properties, file.elements["face"].properties
    lists = faces.get("vertex_indices") or faces["vertex_index"]
    positions = np.stack([vertices[axis].values for axis in "xyz"], axis=1, dtype=float)
    return Polygons(positions[lists.values.astype(np.intp)], lists.sizes.astype(np.intp))
