"""Warp meshes turned into per-pixel maps, and the files that hold maps and masks."""

import struct
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import DispdError
from ...render.geometry import Array
from ...render.screens.facets import Size
from ...render.screens.projector_grids import Floats, resampled
from ...render.screens.projector_optics import has_pixels
from ...render.screens.projector_raster import interpolated, rasterised

GAMMA = 2.2  # of masks that multiply a projector's codes
_MAX_OVERDRAW = 16


@dataclass(frozen=True, eq=False)
class Warp:
    """For the raster, top row first: u and v in the source image, v up, and NaN where it stays black."""

    uvs: Floats
    centers: bool  # the cells are pixels; otherwise the grid runs from edge to edge
    light: Floats | None = None  # (rows, columns, 1), linear

    def per_pixel(self, size: Size) -> Floats:
        return self.uvs if self.centers else resampled(self.uvs, size, centred=False)


def identity(columns: int, rows: int, centers: bool = False) -> Floats:
    """u and v of a raster that shows its source unwarped."""
    u, v = ((np.arange(count) + 0.5) / count if centers else np.linspace(0, 1, count) for count in (columns, rows))
    return np.stack(np.meshgrid(u, v[::-1]), axis=2).astype(np.float32)


def cells_of(nodes: NDArray[Any]) -> Array:
    """(n, 3, k): two triangles for each cell of (rows, columns, k) that has no NaN at a corner."""
    corners = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=2)
    cells = corners[np.isfinite(corners).all((2, 3))].astype(float)
    triangles: Array = np.concatenate([cells[:, [0, 1, 2]], cells[:, [0, 2, 3]]])
    return triangles


def drawn(triangles: Array, size: Size) -> Warp:
    """A corner is x and y in shares of the raster, y up; then u and v; then perhaps a factor on the codes."""
    triangles = triangles[(abs(triangles) < 1e3).all((1, 2))]
    # Off centre by a hair, so that a diagonal does not pass through pixels' centres.
    pixels = (triangles[:, :, :2] * (1, -1) + (0, 1)) * size + (1e-5, 2.3e-5)
    triangles, pixels = triangles[has_pixels(pixels)], pixels[has_pixels(pixels)]
    spans = np.ptp(pixels.clip(0, size), axis=1)
    if (spans[:, 1] * (spans[:, 0] + 1)).sum() > _MAX_OVERDRAW * max(size[0] * size[1], 1e6):
        raise DispdError("its mesh lies over itself many times", "Check the order of its nodes, and their number.")
    owners = rasterised(pixels, np.ones(pixels.shape[:2]), size)[0] if spans.all(1).any() else np.array([-1])
    if (owners < 0).all():
        raise DispdError("its mesh covers no pixel", "Check the range of its coordinates.")
    values = interpolated(pixels, triangles[:, :, 2:], owners)
    values[owners < 0] = np.nan
    factors = np.nan_to_num(values[:, :, 2:], nan=1).clip(0, 1)
    return Warp(values[:, :, :2], True, factors ** np.float32(GAMMA) if (factors < 1 - 1e-5).any() else None)


def pfm_of(values: Floats) -> bytes:
    """Top row first, as MPCDI has it."""
    return f"PF\n{values.shape[1]} {values.shape[0]}\n-1.0\n".encode() + values.astype("<f4").tobytes()


def png_of(light: Floats, gamma: float) -> bytes:
    """16 bits of grey or RGB; Pillow cannot write the latter."""
    height, width, channels = light.shape
    codes = (light.clip(0, 1).astype(float) ** (1 / gamma) * 65_535).round().astype(">u2", order="C")
    rows = codes.reshape(height, -1).view(np.uint8)
    filtered = np.insert(np.diff(rows, axis=0, prepend=np.zeros_like(rows[:1])), 0, 2, axis=1)  # filter 2 is "up"
    header = struct.pack(">IIBBBBB", width, height, 16, 0 if channels == 1 else 2, 0, 0, 0)
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(filtered.tobytes(), 3), b"IEND"
    framed = (struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
