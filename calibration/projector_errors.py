"""How well a scan explains its photos, and how well its projectors meet."""

from collections.abc import Sequence

import numpy as np

from ..render.geometry import Array
from .projector_bundle import Device
from .projector_scan import Scan, holds
from .projector_solve import Sighting


def node_errors(scan: Scan, sighting: Sighting, cameras: Sequence[Device]) -> Array:
    """For each node, the projector pixels from where it was seen to land to where the mesh has it. NaN if unseen."""
    strays = [
        _in_raster(np.where(view.is_smooth[:, None], camera.project(scan.points) - view.pixels, np.nan), view.slopes)
        for camera, view in zip(cameras, sighting.views, strict=True)
        if view
    ]
    return _mean_length(strays)


def overlap_errors(scans: Sequence[Scan], sightings: Sequence[Sighting]) -> list[Array]:
    """For each projector's nodes, its pixels from them to where another was seen to put the same point of the mesh."""
    errors = []
    for scan, sighting in zip(scans, sightings, strict=True):
        worst = np.full(len(scan.points), np.nan)
        for other, others in zip(scans, sightings, strict=True):
            if other is not scan and len(nodes := np.flatnonzero(holds(other, scan.points))):
                pixels = other.projector.project(scan.points[nodes])
                cells, apart = other.grid.cells_of(pixels), []
                for own, theirs in zip(sighting.views, others.views, strict=True):
                    if own and theirs:
                        offsets = (pixels - other.grid.nodes[cells])[:, None] @ theirs.slopes[cells]
                        gaps = theirs.pixels[cells] + offsets[:, 0] - own.pixels[nodes]
                        gaps[~(own.is_smooth[nodes] & theirs.is_smooth[cells])] = np.nan
                        apart.append(_in_raster(gaps, own.slopes[nodes]))
                if apart:
                    worst[nodes] = np.fmax(worst[nodes], _mean_length(apart))
        errors.append(worst)
    return errors


def rms(errors: Array) -> float | None:
    known = errors[np.isfinite(errors)]
    return round(float(np.mean(known**2) ** 0.5), 3) if len(known) else None


def _in_raster(gaps: Array, slopes: Array) -> Array:
    """From the photo's pixels to the projector's."""
    steps: Array = (gaps[:, None] @ np.linalg.pinv(np.nan_to_num(slopes)))[:, 0]
    return steps


def _mean_length(views: Sequence[Array]) -> Array:
    """The length of the mean over those views that have one."""
    counts = np.isfinite(np.array(views)[..., 0]).sum(0)
    lengths: Array = np.linalg.norm(np.nansum(views, 0), axis=1) / np.where(counts, counts, np.nan)
    return lengths
