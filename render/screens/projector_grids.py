"""Grids of values over a projector's raster: the files that hold them, and resampling."""

import io
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.bundle import Bundle
from ...common.errors import DispdError
from .facets import Size
from .projector_keys import MaskTable

Floats = NDArray[np.float32]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

_MAX_BYTES = 1 << 30
_NPY = b"\x93NUMPY"
_PFM = re.compile(rb"P([Ff])\s+(\d{1,6})\s+(\d{1,6})\s+([-+.\deE]+)[ \t]*\r?\n")


def read_grid(files: Bundle, name: str) -> Floats:
    """(rows, columns, channels) from a PFM or NumPy file, top row first. NaN is no data."""
    data = files.read(name, limit=_MAX_BYTES)
    if not _is_grid(data):
        raise DispdError(f"{name} is neither a PFM nor a NumPy file", "Save the map as .pfm or .npy.")
    return _grid(data, name)


def read_mask(files: Bundle, key: str | MaskTable) -> Floats:
    """(rows, columns, 1 or 3) of linear light, from 0 to 1."""
    from ..content.decode import decode
    from ..content.pixels import over_black

    mask = MaskTable(key) if isinstance(key, str) else key
    data = files.read(mask.file, limit=_MAX_BYTES)
    if _is_grid(data):
        values = np.nan_to_num(_grid(data, mask.file)).clip(0, 1)
    else:
        codes = over_black(decode(data, to_srgb=False).pixels)
        values = codes.astype(np.float32) / np.iinfo(codes.dtype).max
    if values.shape[2] not in (1, 3):
        raise DispdError(f"{mask.file} has {values.shape[2]} channels", "Give a mask one, or red, green and blue.")
    light: Floats = (values[:, :, :1] if (values == values[:, :, :1]).all() else values) ** np.float32(mask.gamma)
    return light


def _is_grid(data: bytes) -> bool:
    return data.startswith((_NPY, b"PF", b"Pf"))


def _grid(data: bytes, name: str) -> Floats:
    try:
        values = np.load(io.BytesIO(data), allow_pickle=False) if data.startswith(_NPY) else _pfm(data)
    except (ValueError, EOFError, MemoryError) as error:
        raise DispdError(f"{name} is cut short or damaged ({error})", "Copy or export it again.") from None
    if values.dtype.kind not in "fiu" or values.ndim not in (2, 3) or min(values.shape[:2]) < 2 or not values.size:
        raise DispdError(
            f"{name} holds an array of {values.dtype} with shape {values.shape}",
            "Give numbers as rows × columns × channels, at least 2 × 2.",
        )
    with np.errstate(all="ignore"):
        grid = np.atleast_3d(values).astype(np.float32)
    grid[~(abs(grid) < 1e9)] = np.nan
    return grid


def _pfm(data: bytes) -> NDArray[Any]:
    if not (header := _PFM.match(data)):
        raise ValueError("its header is not a width, a height and a scale")
    shape = int(header[3]), int(header[2]), 3 if header[1] == b"F" else 1
    order = "<f4" if float(header[4]) < 0 else ">f4"
    return np.frombuffer(data, order, shape[0] * shape[1] * shape[2], header.end()).reshape(shape)


def centres(count: int) -> NDArray[np.float64]:
    """Those of `count` equal cells between 0 and 1."""
    return (np.arange(count, dtype=float) + 0.5) / count


def resampled(grid: NDArray[Any], size: Size, centred: bool, extend: bool = False) -> Floats:
    """A grid at the centres of `size` cells. Its outer values lie on the raster's edges, unless they are `centred`."""
    return sampled(grid, centres(size[0]), centres(size[1]), centred, extend)


def sampled(grid: NDArray[Any], across: NDArray[Any], down: NDArray[Any], centred: bool, extend: bool) -> Floats:
    """Bilinear, at shares of the raster's width and height. Past its outer values it is level, or may `extend`."""
    values = grid.astype(np.float32, copy=False)
    for axis, shares in ((1, across), (0, down)):
        count = values.shape[axis]
        place = shares * count - 0.5 if centred else shares * (count - 1)
        place = np.where(abs(place - place.round()) < 1e-6, place.round(), place)
        place = place if extend else place.clip(0, count - 1)
        first = np.floor(place).astype(np.intp).clip(0, max(count - 2, 0))
        first += place == first + 1
        second = first + (place != first)  # a value that is hit squarely is spared its neighbour's NaN
        share = (place - first).astype(np.float32).reshape((-1, 1) if axis else (-1, 1, 1))
        low = values.take(first, axis)
        values = values.take(second, axis)
        values -= low
        values *= share
        values += low
    return values


def picked(grid: Floats, shares: Floats) -> Floats:
    """Bilinear, from a grid of centred values (rows, columns), at (n, 2) shares of the raster."""
    rows, columns = grid.shape
    x = (shares[:, 0] * columns - 0.5).clip(0, columns - 1)
    y = (shares[:, 1] * rows - 0.5).clip(0, rows - 1)
    left, top = np.floor(x), np.floor(y)
    x, y = x - left, y - top
    first = top.astype(np.intp) * columns + left.astype(np.intp)
    right, below = x > 0, (y > 0) * columns
    upper = grid.take(first) * (1 - x) + grid.take(first + right) * x
    lower = grid.take(first + below) * (1 - x) + grid.take(first + below + right) * x
    values: Floats = upper + (lower - upper) * y
    return values


def inner(left: NDArray[Any], right: NDArray[Any]) -> Floats:
    """Dot products along the last axis, without the temporary array that makes long lists of them slow."""
    products: Floats = np.einsum("...k,...k->...", left, right)
    return products


def steps_of(points: Floats) -> tuple[Floats, Floats]:
    """From each cell to the next on the right and below. The shorter side is taken, which never spans a jump."""
    steps = []
    for axis in (1, 0):
        gap = np.full_like(points.take([0], axis), np.nan)
        both = np.diff(points, axis=axis, prepend=gap, append=gap).swapaxes(0, axis)
        lengths = np.nan_to_num(inner(both, both), nan=np.inf)
        steps.append(np.where((lengths[:-1] < lengths[1:])[..., None], both[:-1], both[1:]).swapaxes(0, axis))
    return steps[0], steps[1]


def grown(mask: Mask) -> Mask:
    """By one cell all round."""
    padded = np.pad(mask, 1)
    rows = padded[:-2] | padded[1:-1] | padded[2:]
    return rows[:, :-2] | rows[:, 1:-1] | rows[:, 2:]
