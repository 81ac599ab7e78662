"""Arrays as a PLY file, which the service can save as it does any other."""

from typing import Any, BinaryIO

import numpy as np

from ..common.errors import DispdError
from .arrays import floats, indices, on_host, rgba


def write_ply(file: BinaryIO, vertices: Any, triangles: Any, colors: Any) -> None:
    given = on_host("vertices", vertices)
    points = floats("vertices", given, 3)
    is_precise = given.itemsize > 4  # survey coordinates need all their digits
    table = np.zeros(
        len(points), [("place", "<f8" if is_precise else "<f4", 3), ("color", "u1", 0 if colors is None else 4)]
    )
    table["place"] = given
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(points)}"]
    header += [f"property {'double' if is_precise else 'float'} {axis}" for axis in "xyz"]
    if colors is not None:
        if len(shades := rgba(colors)) not in (1, len(points)):
            raise DispdError(f"colors has {len(shades):,} rows, not {len(points):,}", "Give one for each vertex.")
        table["color"] = np.rint(255 * shades)
        header += [f"property uchar {channel}" for channel in ("red", "green", "blue", "alpha")]
    corners = np.zeros((0, 3)) if triangles is None else indices(triangles, len(points))
    faces = np.zeros(len(corners), [("count", "u1"), ("corners", "<u4", 3)])
    faces["count"], faces["corners"] = 3, corners
    if len(faces):
        header += [f"element face {len(faces)}", "property list uchar uint vertex_indices"]
    file.write("\n".join([*header, "end_header\n"]).encode())
    file.write(table.tobytes())
    file.write(faces.tobytes())
