"""A screen in a few numbers, from which an intermediate image can be aimed and sized."""

from dataclasses import dataclass

import numpy as np

from ..geometry import Array, dot
from .facets import Facets, Size
from .projector_grids import Floats, steps_of

_CLOUD = 64  # cells along the screen's longest side
_PROBES = 40


@dataclass(frozen=True, eq=False)
class Sampling:
    """All of the screen is within `reach` of the `cloud`. The other arrays say what its pixels are like at probes."""

    cloud: Array
    reach: float
    probes: Array
    normals: Array
    duals: Array  # (n, 2, 3): from a step on the screen to pixels right and down
    pixels: int


def sampling_of(fine: Floats, points: Floats, normals: Floats, size: Size) -> Sampling:
    """From two grids of points over the raster, the second coarse and with its normals."""
    stride = max(1, max(fine.shape[:2]) // 500)
    dense = np.concatenate([fine[::stride, ::stride].reshape(-1, 3), fine[-1], fine[:, -1]])
    dense = dense[np.isfinite(dense[:, 0])]
    cell = float(np.ptp(np.ascontiguousarray(dense.T), axis=1).max()) / _CLOUD + 1e-6
    cloud, radii = clusters(dense, cell)

    across, down = (steps.astype(float) * points.shape[1 - k] / size[k] for k, steps in enumerate(steps_of(points)))
    squares = np.cross(across, down)
    usable = np.flatnonzero(dot(squares, squares) > 0)
    chosen = usable[(np.arange(_PROBES if len(usable) else 0) * 0.618034 % 1 * len(usable)).astype(np.intp)]
    across, down, probes, fronts = (
        each.reshape(-1, 3)[chosen].astype(float) for each in (across, down, points, normals)
    )
    duals = np.linalg.pinv(np.stack([across, down], axis=2))
    return Sampling(cloud, float(radii.max()) + cell / 4, probes, fronts, duals, size[0] * size[1])


def panel_sampling(facets: Facets) -> Sampling:
    shares = np.linspace(0, 1, _CLOUD + 1)
    pixels = np.stack([*np.meshgrid(shares * facets.size[0], shares * facets.size[1]), np.ones((len(shares),) * 2)], 2)
    points = pixels @ facets.placements[0].T
    probes = points[:: _CLOUD // 2, :: _CLOUD // 2].reshape(-1, 3)
    duals = np.asarray(np.linalg.pinv(facets.placements[:, :, :2]), np.float64).repeat(len(probes), axis=0)
    reach = float(np.linalg.norm(points[1, 1] - points[0, 0])) / 2
    normals = facets.normals.repeat(len(probes), axis=0)
    return Sampling(points.reshape(-1, 3), reach, probes, normals, duals, facets.size[0] * facets.size[1])


def clusters(points: Array | Floats, cell: float) -> tuple[Array, Array]:
    """The centre and the radius of a ball around the points in each cell of a grid."""
    columns = np.ascontiguousarray(points.T)
    x, y, z = ((columns - columns.min(1, keepdims=True)) / cell).astype(np.int64)
    keys = x << 40 | y << 20 | z
    order = keys.argsort(kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    low, high = (each.reduceat(columns[:, order], starts, axis=1).astype(float) for each in (np.minimum, np.maximum))
    return (low + high).T / 2, np.linalg.norm(high - low, axis=0) / 2
