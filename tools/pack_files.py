"""The files that `dispctl profile pack` writes: a profile, and for each quilt a mesh and a map."""

import io
import json
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..render.screens.packing import Packing
from ..render.screens.quilt_map import frames
from .pack_source import Source

TABLE = "facets.json"


def output_names(packing: Packing) -> list[str]:
    return ["quilt"] if packing.count == 1 else [f"quilt-{number + 1}" for number in range(packing.count)]


def packed_files(
    packing: Packing, numbers: NDArray[np.intp], maps: list[NDArray[np.uint16]], source: Source, profile: str
) -> dict[str, bytes]:
    """By name, the profile last. `numbers` has each face's in the source, from 1."""
    files = {}
    for quilt, name in enumerate(output_names(packing)):
        files[f"{name}.obj"] = _mesh(packing, quilt).encode()
        Image.fromarray(maps[quilt]).save(png := io.BytesIO(), "PNG")
        files[f"{name}.map.png"] = png.getvalue()
    return files | {TABLE: _table(packing, numbers).encode(), profile: _profile(packing, source).encode()}


def _profile(packing: Packing, source: Source) -> str:
    lines = [
        f"# From `dispctl profile pack`, with pixels of {1000 / packing.density:.4g} mm.",
        f"# The meshes hold the layout. The maps and {TABLE} are only for the display's electronics.",
        "version = 1",
    ]
    tables = [(f"[{name}]", keys) for name, keys in source.tables.items()]
    for name in output_names(packing):
        # A region makes the output insist on this size: at any other, pixels would reach the wrong facets.
        screen = {"kind": "mesh", "output": name, "region": (0, 0, *packing.size), "mesh": f"{name}.obj"}
        tables += [("[[output]]", {"name": name, "size": packing.size} | source.output_keys)]
        tables += [("[[screen]]", screen | source.screen_keys)]
    for heading, keys in tables:
        lines += ["", heading, *(f"{key} = {_toml(value)}" for key, value in keys.items())]
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def _mesh(packing: Packing, quilt: int) -> str:
    """As triangles, so that the mesh covers just what the map does, however a reader would cut a polygon."""
    used, triangles = np.unique(packing.triangles(quilt), return_inverse=True)
    uvs = packing.pixels[used] / packing.size * (1, -1) + (0, 1)
    lines = ["v {:.10g} {:.10g} {:.10g}".format(*point) for point in packing.faces.corners[used].tolist()]
    lines += ["vt {:.10f} {:.10f}".format(*uv) for uv in uvs.tolist()]
    lines += [f"f {a}/{a} {b}/{b} {c}/{c}" for a, b, c in (triangles.reshape(-1, 3) + 1).tolist()]
    return "\n".join(lines) + "\n"


def _table(packing: Packing, numbers: NDArray[np.intp]) -> str:
    """One facet a line."""
    names = output_names(packing)
    boxes, placements = frames(packing)
    outlines = np.split(packing.pixels.round(4), packing.faces.starts[1:])
    facets = [
        {"facet": number, "output": names[quilt], "box": box, "outline": outline.tolist()}
        | dict(zip(("origin", "right", "down"), placement, strict=True))
        for number, quilt, box, outline, placement in zip(
            numbers.tolist(),
            packing.quilts.tolist(),
            boxes.tolist(),
            outlines,
            placements.round(12).tolist(),
            strict=True,
        )
    ]
    head = json.dumps({"version": 1, "size": packing.size, "pitch_mm": 1000 / packing.density, "outputs": names})
    return head[:-1] + ', "facets": [\n' + ",\n".join(map(json.dumps, facets)) + "\n]}\n"
