"""Charts on a mesh or a curved screen. Each is cast straight onto a part that is nearly flat, across its facets."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..drivers.cameras.opencv import cv2
from ..render.geometry import Array, area_vectors, facing_axes
from ..render.screens.facets import Facets
from .charts import Chart, flat_lattice
from .poses import inverse, moved, pose_of

_SQUARES = 5
_MOST_PATCHES, _CANDIDATES = 12, 48
_LEAST_COSINE = np.cos(np.radians(32))  # between a patch and its facets
_LEAST_SQUARE = 14  # pixels


class Patch(NamedTuple):
    frame: Array  # into the room, with z out of the screen
    side: float
    lattice: Array  # in the room


def patches_on(facets: Facets, markers: int) -> list[Patch]:
    """The largest that fit three at a time, or else the largest one; spread over the screen, and never overlapping."""
    areas = np.linalg.norm(area_vectors(facets.corners), axis=1)
    middles, most = facets.corners.mean(1), min(_MOST_PATCHES, markers // (_SQUARES**2 // 2))
    picks = np.searchsorted(np.cumsum(areas), (np.arange(4 * _CANDIDATES) * 0.618034 % 1) * areas.sum())
    seeds = list(dict.fromkeys(picks.tolist()))[:_CANDIDATES]
    side, best = 0.9 * float(np.sqrt(areas.sum())), list[Patch]()
    pixels = np.linalg.norm(facets.placements[seeds][:, :, :2], axis=1).max(1)
    while side > _SQUARES * _LEAST_SQUARE * pixels.min() and len(best) < min(3, most):
        found: list[Patch] = []
        for seed, pixel in zip(seeds, pixels, strict=True):
            frame = pose_of(facing_axes(facets.normals[seed]).T, middles[seed])
            is_free = len(found) < most and not any(_clash(frame, each) for each in found)
            if is_free and side > _SQUARES * _LEAST_SQUARE * pixel and (patch := _cast(facets, frame, side)):
                found.append(patch)
        best = found if len(found) >= min(3, most) or not best else best
        side *= 0.85
    return best


def paint(pixels: NDArray[np.uint8], facets: Facets, patch: Patch, chart: Chart) -> None:
    """Edges are smoothed in linear light, so that they lie where they should to a fraction of a pixel."""
    under = _under(facets, patch.frame, patch.side)
    pitch = np.median(np.linalg.norm(facets.placements[under][:, :, :2], axis=1))
    square = int(np.clip(4 * patch.side / _SQUARES / pitch, 44, 440))
    light = cv2.blur(chart.image((square, square)).astype(np.float32) / 255, (5, 5))
    scale, middle = square * _SQUARES / patch.side, (square * _SQUARES - 1) / 2
    to_chart = np.array([[scale, 0, 0, middle], [0, -scale, 0, middle]]) @ inverse(patch.frame)
    for outline, placement in zip(facets.pixels[under], facets.placements[under], strict=True):
        low = np.floor(outline.min(0)).astype(int).clip(0)
        box = pixels[low[1] : int(outline[:, 1].max()) + 1, low[0] : int(outline[:, 0].max()) + 1]
        if not box.size:
            continue
        mapping = to_chart @ np.r_[placement, [[0, 0, 1]]]
        mapping[:, 2] += mapping[:, :2] @ (low + 0.5)
        cast = cv2.warpAffine(light, mapping, box.shape[::-1], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
        inside = np.zeros(box.shape, np.uint8)
        cv2.fillConvexPoly(inside, np.rint((outline - low - 0.5) * 16).astype(np.int32), 1, shift=4)
        np.maximum(box, np.rint(255 * cast ** (1 / 2.2)).astype(np.uint8) * inside, out=box)


def _clash(frame: Array, other: Patch) -> bool:
    is_alike = frame[:3, 2] @ other.frame[:3, 2] > 0.4  # at most one of them can have a facet otherwise
    return bool(is_alike and np.linalg.norm(frame[:3, 3] - other.frame[:3, 3]) < 1.45 * other.side)


def _under(facets: Facets, frame: Array, side: float) -> NDArray[np.intp]:
    facing = np.flatnonzero(facets.normals @ frame[:3, 2] > _LEAST_COSINE)
    local = moved(inverse(frame), facets.corners[facing])
    reach = side * np.array([0.5, 0.5, 0.25])
    under: NDArray[np.intp] = facing[((local.min(1) < reach) & (local.max(1) > -reach)).all(1)]
    return under


def _cast(facets: Facets, frame: Array, side: float) -> Patch | None:
    """None unless every corner of every square lands on the screen, on one sheet of it."""
    quads = moved(inverse(frame), facets.corners[_under(facets, frame, side)])
    points = flat_lattice((_SQUARES, _SQUARES), (side / _SQUARES, side / _SQUARES)).reshape(-1, 3)
    edges, offsets = np.roll(quads, -1, 1) - quads, points[:, None, None, :2] - quads[..., :2]
    hits = (edges[..., 0] * offsets[..., 1] - edges[..., 1] * offsets[..., 0] >= -1e-12).all(2)
    if not np.any(hits, 1).all():
        return None
    normals = area_vectors(quads)
    heights = quads[:, 0, 2] - (offsets[:, :, 0] * normals[:, :2]).sum(2) / normals[:, 2]
    points[:, 2] = np.where(hits, heights, -np.inf).max(1)
    if (points[:, 2] - np.where(hits, heights, np.inf).min(1)).max() > 0.01 * side:
        return None
    return Patch(frame, side, moved(frame, points).reshape(_SQUARES + 1, _SQUARES + 1, 3))
