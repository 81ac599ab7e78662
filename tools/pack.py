"""The work of `dispctl profile pack`."""

import os
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..common.bundle import FolderBundle
from ..common.errors import DispdError
from ..common.tables import within
from ..daemon.profile import load_profile
from ..render.screens.facets import Size
from ..render.screens.mesh_file import packable
from ..render.screens.packing import Method, pack_at, pack_densest
from ..render.screens.polygons import Indices, Polygons
from ..render.screens.quilt_map import facet_image
from .pack_files import output_names, packed_files
from .pack_source import likely_viewer, read_source

DEFAULT_SIZE = (2048, 2048)
_MOST_NUMBERS = 65_535  # that a 16-bit map holds
_LARGEST_LIKELY = 50  # metres


@dataclass(frozen=True)
class Request:
    source: str
    out: Path | None
    size: Size | None
    pitch_mm: float | None
    quilts: int | None
    method: Method | None
    scale: float
    reverse: bool
    viewer: tuple[float, float, float] | None
    force: bool


@dataclass(frozen=True)
class Report:
    profile: str
    files: list[str]
    facets: int
    outputs: list[str]
    size: Size
    method: Method
    pitch_mm: float
    used: float
    warnings: list[str]


def pack(request: Request) -> Report:
    source = read_source(request.source)
    faces = Polygons(source.faces.corners * request.scale, source.faces.sizes)
    faces = faces.reversed() if request.reverse else faces
    size = request.size or source.size or DEFAULT_SIZE
    with within(source.paths[0].name):
        kept = packable(faces)
        numbers = np.flatnonzero(faces.has_area) + 1
        if numbers[-1] > _MOST_NUMBERS:
            raise DispdError(f"a map cannot number {numbers[-1]:,} faces", "Remove those that have no area.")
        if request.pitch_mm:
            packing = pack_at(kept, size, 1000 / request.pitch_mm, request.method)
        else:
            packing = pack_densest(kept, size, request.quilts or 1, request.method)

    viewer = dict(source.tables.get("viewer", {}))
    position = request.viewer or viewer.get("position") or likely_viewer(kept).round(4).tolist()
    source = replace(source, tables=source.tables | {"viewer": viewer | {"position": position}})
    warnings = [*source.warnings, *faces.warnings(np.array(position, float))]
    if len(kept) < len(faces):
        first = int(faces.has_area.argmin()) + 1
        warnings.append(f"Faces with no area get no pixels: {len(faces) - len(kept):,}, the first being face {first}.")

    maps = [facet_image(packing, quilt, numbers) for quilt in range(packing.count)]
    warnings += _doubts(kept, numbers, maps)

    stem = source.paths[0].stem
    name, folder = f"{stem}.toml", request.out or Path(f"{stem}-packed")
    files = packed_files(packing, numbers, maps, source, name)
    for path in filter(os.path.lexists, (folder / each for each in files)):
        if path.exists() and any(map(path.samefile, source.paths)):
            raise DispdError(f"{path} is the file being packed", "Choose another --out.")
        if not request.force:
            raise DispdError(f"{path} exists already", "Choose another --out, or pass --force to replace it.")
    warnings += _write(folder, files, name)
    return Report(
        profile=str(folder / name),
        files=[str(folder / each) for each in files],
        facets=len(kept),
        outputs=output_names(packing),
        size=size,
        method=packing.method,
        pitch_mm=1000 / packing.density,
        used=packing.used,
        warnings=warnings,
    )


def _doubts(faces: Polygons, numbers: Indices, maps: list[NDArray[np.uint16]]) -> list[str]:
    doubts = []
    if (span := np.ptp(faces.corners, axis=0).max()) > _LARGEST_LIKELY:
        doubts.append(f"The mesh is {span:,.0f} m across. If it is in millimetres, pass --scale 0.001.")
    is_fed = np.zeros(_MOST_NUMBERS + 1, bool)
    for image in maps:
        is_fed[image] = True
    if len(unfed := numbers[~is_fed[numbers]]):
        doubts.append(
            f"Faces too thin to hold a pixel: {len(unfed):,}, the first being face {unfed[0]}. Use smaller pixels."
        )
    return doubts


def _write(folder: Path, files: dict[str, bytes], profile: str) -> tuple[str, ...]:
    """Nothing is replaced until all is written and the profile loads. Gives that profile's warnings."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".dispctl-", dir=folder) as staging:
            for name, data in files.items():
                Path(staging, name).write_bytes(data)
            warnings = load_profile(FolderBundle(Path(staging, profile))).warnings
            for name in files:
                Path(staging, name).replace(folder / name)
    except OSError as error:
        reason = "a file has that name" if isinstance(error, FileExistsError) else str(error.strerror).lower()
        raise DispdError(f"cannot write into {folder}: {reason}", "Choose another --out, or make room.") from None
    return warnings
