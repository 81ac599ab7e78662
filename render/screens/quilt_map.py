"""Which facet each pixel of a quilt feeds: what a display's electronics need to take the quilt apart."""

import numpy as np
from numpy.typing import NDArray

from ..geometry import Array
from .packing import Packing


def facet_image(packing: Packing, quilt: int, labels: NDArray[np.intp]) -> NDArray[np.uint16]:
    """(height, width): the label of the face that each pixel's centre is on, or 0."""
    corners = packing.triangles(quilt)
    points = packing.pixels[corners]
    # With every edge running down, two triangles work out the one that they share alike, and no pixel falls between.
    points = np.take_along_axis(points, points[:, :, 1:].argsort(1, kind="stable"), axis=1)
    first, last = np.ceil(points[:, [0, 2], 1] - 0.5).astype(np.intp).T
    counts = last - first
    owners = np.repeat(np.arange(len(points)), counts)
    rows = np.arange(len(owners)) + (first - np.cumsum(counts) + counts)[owners]
    top, middle, bottom = points[owners].transpose(1, 0, 2)
    y = rows + 0.5
    upper = (y < middle[:, 1])[:, None]
    sides = [_crossing(top, bottom, y), _crossing(np.where(upper, top, middle), np.where(upper, middle, bottom), y)]
    starts, ends = np.ceil(np.sort(sides, axis=0) - 0.5).astype(np.intp)
    image = np.zeros(packing.size[::-1], np.uint16)
    runs = np.stack([rows, starts, ends, labels[packing.faces.owners[corners[owners, 0]]]])
    for row, start, end, label in zip(*runs.tolist(), strict=True):
        image[row, start:end] = label
    return image


def _crossing(top: Array, bottom: Array, y: Array) -> Array:
    x: Array = top[:, 0] + (y - top[:, 1]) * (bottom[:, 0] - top[:, 0]) / (bottom[:, 1] - top[:, 1])
    return x


def frames(packing: Packing) -> tuple[NDArray[np.intp], Array]:
    """Each face's box of pixels (x, y, width, height), and (n, 3, 3): its top left, right and down in the room."""
    faces, pixels = packing.faces, packing.pixels
    low = np.floor(np.minimum.reduceat(pixels, faces.starts) + 1e-6)
    high = np.ceil(np.maximum.reduceat(pixels, faces.starts) - 1e-6)
    means = np.add.reduceat(pixels, faces.starts) / faces.sizes[:, None]
    offsets = pixels - means[faces.owners]
    spreads = np.add.reduceat(offsets[:, :, None] * offsets[:, None], faces.starts)
    steps = np.linalg.solve(spreads, np.add.reduceat(offsets[:, :, None] * faces.offsets[:, None], faces.starts))
    origins = (faces.corners - faces.offsets)[faces.starts, None] + (low - means)[:, None] @ steps
    return np.hstack([low, high - low]).astype(np.intp), np.concatenate([origins, steps], axis=1)
