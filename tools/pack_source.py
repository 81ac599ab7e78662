"""What `dispctl profile pack` starts from: a mesh file, or a profile with one mesh screen."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..common.bundle import FolderBundle
from ..common.errors import DispdError
from ..common.ready import ready_profiles
from ..common.tables import in_any_case, read_table, within
from ..common.toml import parse_toml
from ..daemon.profile import OutputTable, ProfileTable
from ..render.geometry import Array, unit
from ..render.screens.facets import Size
from ..render.screens.mesh import MeshTable, named_file, read_settings
from ..render.screens.mesh_file import MeshFile
from ..render.screens.polygons import Polygons

_ASIDE = np.array([0.2, 0.3, 0.9])


@dataclass(frozen=True)
class Source:
    """Faces, and what the new profile takes over from the old."""

    paths: list[Path]  # the named file first
    faces: Polygons
    size: Size | None = None
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    output_keys: dict[str, Any] = field(default_factory=dict)
    screen_keys: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def read_source(name: str) -> Source:
    path = Path(name)
    if not path.is_file():
        path = ready_profiles().get(name, path)
    files = FolderBundle(path, allow_outside=True)
    if path.suffix.lower() != ".toml":
        file = MeshFile(files)
        return Source([path], file.faces(), warnings=_unmapping(file))
    data = files.read(files.name)
    with within(path.name):
        return _from_profile(files, parse_toml(data))


def likely_viewer(faces: Polygons) -> Array:
    """In front of a wall, in the middle of a room, or a few steps from a body."""
    span = float(np.linalg.norm(np.ptp(faces.corners, axis=0)))
    front: Array = faces.area_vectors.sum(0) / faces.area
    if np.linalg.norm(front) > 0.5:
        return faces.middle + span * unit(front)
    return faces.middle if faces.volume < 0 else faces.middle + 1.2 * span * _ASIDE


def _from_profile(files: FolderBundle, document: Any) -> Source:
    profile = read_table(document, ProfileTable)
    kinds = [in_any_case(str(each.get("kind")), ["mesh"]) for each in profile.screen]
    if kinds != ["mesh"] or len(profile.output) != 1:
        raise DispdError(
            'only a profile of one output and one screen, of kind = "mesh", can be packed', "Name the mesh file itself."
        )
    (screen,), (output,) = profile.screen, profile.output
    settings, size = read_settings(screen), read_table(output, OutputTable).size
    inputs = [files.file]
    if isinstance(settings, MeshTable):
        file = named_file(files, settings.mesh)
        inputs.append(files.path(settings.mesh))
        faces, notes = file.faces().reversed() if settings.reverse else file.faces(), _unmapping(file)
    else:
        faces, notes = settings.faces(), ()
    left_out = [key for key, table in (("tracker", document), ("match", output), ("region", screen)) if key in table]
    if isinstance(response := output.get("response"), str) and Path(response).suffix:  # measured on the old panel
        left_out += [key for key in ("response", "greyscale", "luminance", "ambient") if key in output]
    return Source(
        inputs,
        faces,
        size=settings.region[2:] if settings.region else size,
        tables={"viewer": {"position": profile.viewer.position}}
        | {key: value for key, value in document.items() if isinstance(value, dict)},
        output_keys={key: value for key, value in output.items() if key not in ("name", "size", *left_out)},
        screen_keys={key: value for key, value in screen.items() if key in ("compensation", "position", "rotation")},
        warnings=(*notes, *(f'"{key}" is not carried over. Add it to the new profile.' for key in left_out)),
    )


def _unmapping(file: MeshFile) -> tuple[str, ...]:
    return ("The mesh's own texture coordinates are not used.",) if file.is_mapped else ()
