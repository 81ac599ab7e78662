"""kind = "mesh": many flat facets, fed from one quilt."""

from collections.abc import Iterable
from pathlib import Path, PurePosixPath

import numpy as np

from ...common.bundle import Bundle, normalised
from ...common.tables import Table, choose, read_table, within
from ..geometry import Array, turned
from .base import Region, Screen, Site, Surface
from .facets import Facets, from_triangles
from .mesh_file import MAX_FACETS, MeshFile, packable, too_many
from .packing import pack_densest
from .polygons import Polygons
from .shape_tables import SHAPES, Placed, Shape


class MeshTable(Placed, frozen=True, kw_only=True):
    mesh: str
    reverse: bool = False


def read_settings(table: Table) -> MeshTable | Shape:
    return read_table(table, choose(table, "shape", SHAPES)) if "shape" in table else read_table(table, MeshTable)


def named_file(profile: Bundle, reference: str) -> MeshFile:
    return MeshFile(Neighbour(profile, reference))


class Mesh(Screen):
    def __init__(self, table: Table, site: Site) -> None:
        settings = read_settings(table)
        super().__init__(settings)
        self._mapping: Polygons | Array  # faces to pack, or the texture coordinates of the triangles
        if isinstance(settings, MeshTable):
            with within("mesh"):
                self._triangles, self._mapping = _read(named_file(site.files, settings.mesh), settings.reverse)
        else:
            self._triangles, self._mapping = _to_pack(settings.faces())
        self._turn, self._position = turned(settings.rotation), settings.position
        self.outline = self._triangles[:, [0, 1, 2, 2]] @ self._turn.T + self._position

    def surface(self, region: Region) -> Surface:
        size = region.size
        if isinstance(self._mapping, Polygons):
            packing = pack_densest(self._mapping, size)
            corners = packing.triangles()
            facets = from_triangles(self._mapping.corners[corners], packing.pixels[corners], size)
        else:
            facets = from_triangles(self._triangles, self._mapping * size, size)
        if len(facets) > MAX_FACETS:
            raise too_many(len(facets))
        return Surface(region, Facets(facets.corners @ self._turn.T + self._position, facets.pixels, size))

    def describe(self) -> str:
        if not isinstance(self._mapping, Polygons):
            return f"a mesh of {len(self._triangles):,} triangles, placed by its texture coordinates"
        warped = np.count_nonzero(self._mapping.warps)
        remark = f" ({warped:,} not planar, and so at an uneven density)" if warped else ""
        return f"a mesh of {len(self._mapping):,} facets{remark}, packed into a quilt"


def _read(file: MeshFile, reverse: bool) -> tuple[Array, Polygons | Array]:
    if not file.is_mapped:
        return _to_pack(file.faces().reversed() if reverse else file.faces())
    triangles, uvs = file.mapped_triangles()
    return (triangles[:, ::-1], uvs[:, ::-1]) if reverse else (triangles, uvs)


def _to_pack(faces: Polygons) -> tuple[Array, Polygons]:
    faces = packable(faces)
    return faces.corners[faces.triangles], faces


class Neighbour(Bundle):
    """A file that the profile names, as the main file of a bundle of its own."""

    def __init__(self, profile: Bundle, reference: str) -> None:
        path = PurePosixPath(normalised(reference))
        self.name, self._folder, self._profile = path.name, path.parent, profile

    def path(self, reference: str) -> Path:
        return self._profile.path(self._from_profile(reference))

    def expect(self, references: Iterable[str]) -> None:
        self._profile.expect(map(self._from_profile, references))

    def _from_profile(self, reference: str) -> str:
        return reference if "://" in reference else normalised(str(self._folder / normalised(reference)))
