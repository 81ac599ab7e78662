"""kind = "mesh": many flat facets, fed from one quilt."""

from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import Annotated, Literal

import msgspec
import numpy as np

from ...common.bundle import Bundle, normalised
from ...common.errors import DispdError
from ...common.tables import Point, Positive, Table, read_table, within
from ..content.model import Scene
from ..content.options import ShowOptions
from ..geometry import Array, area_vectors
from . import shapes
from .base import Region, Screen, ScreenTable, Site, Surface
from .facets import from_triangles
from .packing import Layout

MAX_FACETS = 60_000  # the sorter numbers them in 16 bits, and llvmpipe ends any loop after 65,535 turns


class MeshTable(ScreenTable, frozen=True, kw_only=True):
    mesh: str


class SphereTable(ScreenTable, frozen=True, kw_only=True):
    shape: Literal["sphere"]
    radius: Positive
    center: Point = (0.0, 0.0, 0.0)
    rings: Annotated[int, msgspec.Meta(ge=2, le=170)] = 21
    segments: Annotated[int, msgspec.Meta(ge=3, le=340)] = 40


class Mesh(Screen):
    def __init__(self, table: Table, site: Site) -> None:
        settings = read_table(table, SphereTable) if "shape" in table else read_table(table, MeshTable)
        super().__init__(settings)
        if isinstance(settings, SphereTable):
            triangles, uvs = shapes.sphere(settings.radius, settings.rings, settings.segments) + settings.center, None
        else:
            with within("mesh"):
                triangles, uvs = _read_mesh(_Neighbour(site.files, settings.mesh))
        self._triangles = triangles
        self._mapping = Layout(triangles) if uvs is None else uvs
        self.outline = triangles[:, [0, 1, 2, 2]]

    def surface(self, region: Region) -> Surface:
        size = region.size
        pixels = self._mapping.pixels(size) if isinstance(self._mapping, Layout) else self._mapping * size
        facets = from_triangles(self._triangles, pixels, size)
        if len(facets) > MAX_FACETS:
            raise _too_many(len(facets))
        return Surface(region, facets)

    def describe(self) -> str:
        if isinstance(self._mapping, Layout):
            return f"a mesh of {len(self._mapping):,} facets, packed into a quilt"
        return f"a mesh of {len(self._triangles):,} triangles, placed by its texture coordinates"


def _too_many(count: int) -> DispdError:
    return DispdError(
        f"the mesh has {count:,} pieces, and a screen can have {MAX_FACETS:,} triangles or quads",
        "Simplify it, or split it into several screens.",
    )


def _read_mesh(file: Bundle) -> tuple[Array, Array | None]:
    """Triangles in the room, and their texture coordinates (v down) if the file has any."""
    from ..content.formats import load_content

    scene = load_content(file, ShowOptions())
    if not isinstance(scene, Scene):
        raise DispdError(f"{file.name} is a picture", "Name an OBJ, PLY, STL or glTF file of the facets.")
    if len(scene.triangles) > 2 * MAX_FACETS:
        raise _too_many(len(scene.triangles))
    matrices = scene.rig.matrices(0.0).astype(float)[scene.parts]
    places = (matrices[:, :3, :3] @ scene.positions[:, :, None])[:, :, 0] + matrices[:, :3, 3]
    triangles, uvs = places[scene.triangles], scene.uvs[scene.triangles].astype(float)
    kept = np.linalg.norm(area_vectors(triangles[:, [0, 1, 2, 2]]), axis=1) > 1e-14
    if not kept.any():
        raise DispdError(f"{file.name} has no facet with any area", "Export it again, in metres.")
    if (uvs == uvs[0, 0]).all():
        return triangles[kept], None
    if uvs.min() < -1e-4 or uvs.max() > 1 + 1e-4:
        raise DispdError(
            f"{file.name} has texture coordinates outside 0 to 1, so some facets would have no pixels",
            "Lay all facets within the texture, or export the mesh without texture coordinates to have it packed.",
        )
    kept &= abs(np.linalg.det(uvs[:, 1:] - uvs[:, :1])) > 1e-14  # a facet with no pixels is a blind part of the body
    if not kept.any():
        raise DispdError(f"no facet of {file.name} covers any of the texture", "Export it without texture coordinates.")
    return triangles[kept], uvs[kept]


class _Neighbour(Bundle):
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
