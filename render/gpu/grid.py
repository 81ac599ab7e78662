"""Which facets lie where in the viewer's image, rebuilt on the GPU for every eye.

The image is one window if the eye sees the whole screen at a glance, or else six that overlap. Each has three levels
of cells. A cell lists the facets that reach the 2×2 block which starts at it, so a triangle no larger than a cell finds
all its facets in one list, each once.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...common.opengl import GL
from ..geometry import Array, area_vectors, facing_axes
from ..screens.facets import Facets
from ..screens.sampling import clusters
from .objects import Store, zero_buffer
from .shaders import Shaders, bind_buffers, bind_textures, finish_writes

_WIDEST = 2.0  # tangent of the half angle that one window serves
_AROUND = 1.3  # that of each of the six; the overlap keeps small triangles within one
_MOST_POINTS, _CELLS = 2000, 20  # more corners than that are gathered in a grid, to aim a window quickly


class _Windows(NamedTuple):
    """For each, the matrix from (x, y, 1) in it, x and y from 0 to 1, to a direction; and its inverse."""

    number: int
    rays: bytes
    inverses: bytes


class FacetGrid:
    overlap = 0.0  # pixels; a little keeps rounding from opening cracks between facets that meet

    def __init__(self, store: Store, shaders: Shaders, facets: Facets) -> None:
        self._shaders, self._facets = shaders, facets
        points = np.unique(facets.corners.reshape(-1, 3), axis=0)
        self._middle, self._reach = (points.min(0) + points.max(0)) / 2, 0.0
        if len(points) > _MOST_POINTS:
            points, radii = clusters(points, float(np.ptp(points, axis=0).max()) / _CELLS)
            self._reach = float(radii.max())
        self._points = np.ascontiguousarray(points.T)  # every corner is within `_reach` of one

        steps = facets.placements[:, :, :2].transpose(0, 2, 1)
        mirrored = (np.cross(steps[:, 1], steps[:, 0]) * area_vectors(facets.corners)).sum(1) < 0
        self.any_mirrored = bool(mirrored.any())
        shapes = np.zeros((len(facets), 6, 4), np.float32)
        shapes[:, :4, :3], shapes[:, 4:, :3] = facets.corners, steps
        shapes[:, 0, 3], shapes[:, 4:, 3] = mirrored, facets.pixels[:, 0]
        self._shapes = store.table(store.buffer(shapes), GL.GL_RGBA32F)
        self._sights = store.buffer(shapes.nbytes)
        self._sight_table = store.table(self._sights, GL.GL_RGBA32F)

        self._layouts = {windows: _layout(len(facets), windows) for windows in (1, 6)}
        self._lists = store.buffer(4 * max(length for length, _ in self._layouts.values()))
        self._list_table = store.table(self._lists, GL.GL_R32UI)

    def build(self, eye: Array) -> dict[str, Any]:
        """Leaves the grid bound for the sorter's shaders, and returns their uniforms and the `window_count`."""
        count, rays, windows = self._windows(eye)
        length, layout = self._layouts[count]
        finish_writes()  # the other eye's draw may still be reading the grid
        zero_buffer(self._lists, 4 * length)
        bind_textures(8, self._sight_table)
        bind_textures(10, self._shapes, self._list_table)
        bind_buffers(self._sights, self._lists)
        self._shaders.get("sights.comp").run(len(self._facets), eye=eye, size=self._facets.size, overlap=self.overlap)
        finish_writes()
        uniforms = {"window_count": count, "windows": windows, **layout}
        fill = self._shaders.get("grid.comp", WINDOWS=count)
        fill.run(3 * count * len(self._facets), facets=len(self._facets), eye=eye, rays=rays, **uniforms)
        finish_writes()
        return uniforms

    def _windows(self, eye: Array) -> _Windows:
        if distance := math.dist(self._middle, eye):
            axes = facing_axes((self._middle - eye) / distance)
            seen = axes.dot(self._points - eye[:, None])
            if (nearest := float(seen[2].min()) - self._reach) > 0:
                tangents = seen[:2] / seen[2]
                (left, low), (right, high) = tangents.min(1).tolist(), tangents.max(1).tolist()
                widest = max(-left, right, -low, high)
                margin = self._reach * math.hypot(1, widest) / nearest + 1e-5
                if widest + margin < _WIDEST:
                    return _windows(axes[None], left - margin, right + margin, low - margin, high + margin)
        return _SURROUND


def _windows(axes: Array, left: float, right: float, low: float, high: float) -> _Windows:
    width, height = right - left, high - low
    outward = np.array([[width, 0, left], [0, height, low], [0, 0, 1]])
    inward = np.array([[1 / width, 0, -left / width], [0, 1 / height, -low / height], [0, 0, 1]])
    rays, windows = axes.transpose(0, 2, 1) @ outward, inward @ axes
    return _Windows(len(axes), rays.astype(np.float32).tobytes(), windows.astype(np.float32).tobytes())


_FACES = np.array([facing_axes(sign * axis) for axis in np.eye(3) for sign in (1, -1)])
_SURROUND = _windows(_FACES, -_AROUND, _AROUND, -_AROUND, _AROUND)


def _layout(facets: int, windows: int) -> tuple[int, dict[str, bytes]]:
    """The lists' whole length, and their uniforms.

    Fine cells are about as wide as a facet: finer ones cost more to fill than they save. A list has room for several
    times its fair share.
    """
    across = (facets / windows) ** 0.5
    coarsest = int(np.clip(round(across / 6), 2, 12))
    sides = [coarsest, 4 * coarsest, int(np.clip(round(0.75 * across), 8 * coarsest, 192))]
    capacities = [min(facets, 16 + 24 * facets // (windows * side * side)) for side in sides]
    lengths = [windows * side * side * (capacity + 1) for side, capacity in zip(sides, capacities, strict=True)]
    *starts, length = np.cumsum([facets + 1, *lengths]).tolist()
    levels = {"sides": sides, "capacities": capacities, "starts": starts}
    return length, {name: np.array(each, np.int32).tobytes() for name, each in levels.items()}
