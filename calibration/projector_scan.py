"""The surface in one projector's beam, as triangles whose edges follow its creases.

It is a map of nearness, 1 ÷ depth, over the projector's tangents, in which every plane is linear. Each node takes a
local plane, and an edge between two planes is cut where they meet.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..render.geometry import Array, dot, unit
from .graycode_cells import Grid, Mask
from .poses import moved
from .projector_bundle import Device
from .projector_solve import Sighting

_RIM = 2.0  # pixels that the mesh reaches past the raster
_REACH = 3  # cells from which a node may take a plane
_GRAZING = 0.08  # the cosine below which a triangle only bridges a step in depth


@dataclass(frozen=True, eq=False)
class Scan:
    grid: Grid
    projector: Device
    points: Array  # (nodes, 3); NaN where the surface is unknown
    is_smooth: Mask
    triangles: Array  # (n, 3, 3), counter-clockwise from the camera's side

    @property
    def coverage(self) -> float:
        return float(np.isfinite(self.points[:, 0]).mean())


def scan(sighting: Sighting, projector: Device, cameras: Sequence[Device]) -> Scan:
    grid = sighting.grid
    shape = grid.counts[::-1]
    rough, fine = (_nearness(sighting, projector, cameras, smooth_only) for smooth_only in (False, True))
    is_smooth = np.isfinite(fine)
    nearness = np.pad(np.where(is_smooth, fine, rough).reshape(shape), 1, constant_values=np.nan)
    sides = (
        np.r_[-0.5 - _RIM, (np.arange(count) + 0.5) * cell - 0.5, side - 0.5 + _RIM]
        for count, cell, side in zip(grid.counts, grid.cell, grid.size, strict=True)
    )
    rays = projector.lens.rays(np.stack(np.meshgrid(*sides), -1))
    cell = float(grid.cell.mean() / projector.lens.focal[1])  # as a share of the depth, like all heights below
    planes = _planes(rays, nearness, np.pad(is_smooth.reshape(shape), 1), cell)
    triangles = moved(projector.pose, _triangles(rays, planes, cell))
    points = moved(projector.pose, rays / dot(planes, rays)[..., None])[1:-1, 1:-1].reshape(-1, 3)
    seen_from = np.mean([each.position for each, view in zip(cameras, sighting.views, strict=True) if view], 0)
    fronts = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    is_inside_out = dot(fronts, seen_from - triangles[:, 0]).sum() < 0
    return Scan(grid, projector, points, is_smooth, triangles[:, ::-1] if is_inside_out else triangles)


def joined(scans: Sequence[Scan]) -> Array:
    """The triangles of all. Where one projector has scanned the surface, those of later ones are left out."""
    parts = []
    for number, each in enumerate(scans):
        is_new = np.ones(len(each.triangles), bool)
        for earlier in scans[:number]:
            is_new &= ~holds(earlier, each.triangles.reshape(-1, 3)).reshape(-1, 3).all(1)
        parts.append(each.triangles[is_new])
    return np.concatenate(parts)


def holds(scan: Scan, points: Array) -> Mask:
    """Whether they lie on a smooth part of the scan, well within its rim."""
    grid, projector = scan.grid, scan.projector
    known = np.pad((scan.is_smooth & np.isfinite(scan.points[:, 0])).reshape(grid.counts[::-1]), 1)
    is_inner = sliding_window_view(known, (3, 3)).all((2, 3)).ravel()
    cells = grid.cells_of(np.nan_to_num(projector.project(points)))
    width = np.linalg.norm(points - projector.position, axis=1) * grid.cell.max() / projector.lens.focal[1]
    held: Mask = is_inner[cells] & (np.linalg.norm(scan.points[cells] - points, axis=1) < 1.5 * width)
    return held


def _nearness(sighting: Sighting, projector: Device, cameras: Sequence[Device], smooth_only: bool) -> Array:
    """Of the point on each node's ray that is nearest to the cameras' rays. One camera is enough."""
    rays, photos = projector.rays(sighting.grid.nodes), sighting.pixels(smooth_only)
    above, below = np.zeros(len(rays)), np.zeros(len(rays))
    for camera, pixels in zip(cameras, photos, strict=True):
        sight = unit(camera.rays(pixels))
        across = np.nan_to_num(rays - sight * dot(sight, rays)[:, None])
        above += across @ (camera.position - projector.position)
        below += dot(across, across)
    nearness = below / np.where((below > 0.03**2) & (above > 0), above, np.nan)
    points = projector.position + rays / nearness[:, None]
    for camera, pixels in zip(cameras, photos, strict=True):
        nearness[np.linalg.norm(camera.project(points) - pixels, axis=1) > (2 if smooth_only else 6)] = np.nan
    return nearness


def _around(values: Array, reach: int) -> Array:
    """(rows, columns, k) to (rows, columns, neighbours, k), with NaN past the rim."""
    padded = np.pad(values, [(reach, reach)] * 2 + [(0, 0)], constant_values=np.nan)
    return sliding_window_view(padded, (2 * reach + 1,) * 2, (0, 1)).reshape(*values.shape, -1).swapaxes(2, 3)


def _distances(reach: int) -> Array:
    distances: Array = np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1]).ravel()
    return distances


def _best(candidates: Array, costs: Array) -> Array:
    choice = np.where(np.isnan(costs), np.inf, costs).argmin(2)
    return np.take_along_axis(candidates, choice[..., None, None], 2)[:, :, 0]


def _planes(rays: Array, nearness: Array, is_smooth: Mask, cell: float) -> Array:
    """For each node, the p of the plane p·x = 1 that it lies on."""
    near = _around(np.dstack([rays, nearness]), 1)
    known = np.isfinite(near[..., 3])
    terms, values = np.split(np.where(known[..., None], near, 0), [3], 3)
    fitted = (np.linalg.pinv(terms, 1e-6) @ values)[..., 0]
    bumps = np.sqrt(((terms @ fitted[..., None] - values) ** 2).mean((2, 3))) / nearness
    is_whole = (_around(is_smooth[..., None].astype(float), 1) == 1).all((2, 3))
    is_flat = is_whole & (bumps < (max(2.5 * np.median(bumps[is_whole]), cell / 30) if is_whole.any() else 0))

    candidates = _around(np.where(is_flat[..., None], fitted, np.nan), _REACH)
    heights = abs(dot(candidates, rays[:, :, None]) / nearness[..., None] - 1)
    roughness = _around(bumps[..., None], _REACH)[..., 0]
    borrowed = _best(candidates, heights + cell / 200 * _distances(_REACH) + 8 * roughness)
    # Blur rounds a crease, so a node on one lies off both its planes even where its cell seemed smooth.
    is_near = abs(dot(borrowed, rays) / nearness - 1) < np.where(is_smooth, 0.15 * cell + bumps, np.inf)
    own = fitted + (nearness - dot(fitted, rays))[..., None] * [0, 0, 1]
    own[known.sum(2) < 4] = np.nan  # a speck
    planes = np.where(is_flat[..., None], fitted, np.where(is_near[..., None], borrowed, own))
    for _ in range(2):  # over small gaps, and out to the rim
        neighbours = _around(planes, 1)
        planes = _best(neighbours, _distances(1) + 0 * neighbours[..., 0])
    planes[~(dot(planes, rays) > 0)] = np.nan
    return planes


def _triangles(rays: Array, planes: Array, cell: float) -> Array:
    """In the projector's frame, all wound the same way."""
    index = np.arange(rays[..., 0].size).reshape(rays.shape[:2])
    a, b, c, d = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
    faces = np.stack([a, b, c, a, c, d], -1).reshape(-1, 3)
    rays, planes = rays.reshape(-1, 3), planes.reshape(-1, 3)
    faces = faces[np.isfinite(planes[faces]).all((1, 2))]
    nearness = dot(planes, rays)
    corners = (rays / nearness[:, None])[faces]

    start, end = faces, np.roll(faces, -1, 1)
    apart = planes[start] - planes[end]
    before, after = (dot(apart, rays[each]) / (nearness[start] + nearness[end]) * 2 for each in (start, end))
    is_cut = (before * after < 0) & (abs(before - after) > 0.2 * cell)
    is_step = ((before * after > 0) & (np.minimum(abs(before), abs(after)) > 1.5 * cell)).any(1)
    share = (before / np.where(is_cut, before - after, 1))[..., None]
    cuts = rays[start] * (1 - share) + rays[end] * share
    cuts /= dot(planes[start], cuts)[..., None]

    pieces = list(corners[~is_cut.any(1) & ~is_step])
    for face in np.flatnonzero(is_cut.any(1) & ~is_step):
        pieces += _split(corners[face], cuts[face], is_cut[face], planes[faces[face]])
    triangles = np.array(pieces).reshape(-1, 3, 3)
    normals = unit(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]))
    kept: Array = triangles[abs(dot(normals, unit(triangles.mean(1)))) > _GRAZING]
    return kept


def _split(corners: Array, cuts: Array, is_cut: Mask, planes: Array) -> list[Array]:
    """Edge k runs from corner k to the next."""
    if is_cut.all():
        tip = np.linalg.lstsq(planes, np.ones(3))[0]
        shares = np.linalg.solve(corners.T, tip)
        hub = tip if (shares > 0).all() else cuts.mean(0)
        ring = np.stack([corners, cuts], 1).reshape(6, 3)
        return [np.array([hub, ring[k - 1], ring[k]]) for k in range(6)]
    odd = int(np.flatnonzero(is_cut == (is_cut.sum() == 1))[0])
    (a, b, c), (ab, bc, ca) = np.roll(corners, -odd, 0), np.roll(cuts, -odd, 0)
    parts = [[a, ab, c], [ab, b, c]] if is_cut[odd] else [[a, b, bc], [a, bc, ca], [ca, bc, c]]
    return list(np.array(parts))
