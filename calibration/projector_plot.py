"""Pictures of a projector calibration's errors."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..render.geometry import Array
from .contrast_plot import require_plotting
from .graycode_cells import Grid
from .projector_board import BoardPose, BoardResult
from .projector_bundle import Device

_MAGNIFIED = 50


def board_plot(title: str, poses: Sequence[BoardPose], result: BoardResult) -> bytes:
    figure = _figure(title, (10, 4.2))
    for side, (axes, lens) in enumerate(zip(figure.subplots(1, 2), (result.camera, result.projector), strict=True)):
        for number, (pose, misses) in enumerate(zip(poses, result.misses, strict=True)):
            corners, colour = (pose.camera, pose.projector)[side][pose.lit], f"C{number % 10}"
            axes.plot(*corners.T, ".", color=colour, markersize=3)
            arrows = _MAGNIFIED * misses[side]
            axes.quiver(*corners.T, *arrows.T, color=colour, angles="xy", scale_units="xy", scale=1, width=0.003)
        name = f"{('camera', 'projector')[side]}: corners, and their errors × {_MAGNIFIED}"
        axes.set(title=name, xlim=(0, lens.size[0]), ylim=(lens.size[1], 0), aspect="equal", xlabel="pixels")
    return _png(figure)


def scan_plot(
    title: str,
    maps: Sequence[tuple[str, Grid, Array, Array]],
    triangles: Array,
    projectors: Sequence[Device],
    cameras: Sequence[Device],
) -> bytes:
    """`maps` has each projector's name and grid, and its nodes' errors against the mesh and against the others."""
    figure = _figure(title, (11, max(4.4, 1.9 * len(maps) + 0.6)))
    left, right = figure.subfigures(1, 2, width_ratios=(2, 3))
    above = left.subplots()
    corners = triangles.reshape(-1, 3)[:: max(1, len(triangles) // 4000)]
    above.scatter(corners[:, 0], corners[:, 2], c=corners[:, 1], s=2, cmap="copper", label="surface")
    for devices, marker, label in ((projectors, "s", "projectors"), (cameras, "^", "camera")):
        above.plot(*np.array([each.position[::2] for each in devices]).T, marker, label=label)
    above.set(title="from above", xlabel="x, m", ylabel="z, m", aspect="equal")
    above.invert_yaxis()
    above.legend()
    rows = right.subplots(len(maps), 2, squeeze=False)
    for row, (name, grid, *errors) in zip(rows, maps, strict=True):
        for axes, values, what in zip(row, errors, ("against the mesh", "against the others"), strict=True):
            image = axes.imshow(values.reshape(grid.counts[::-1]), vmin=0, vmax=1, interpolation="nearest")
            axes.set_title(f"{name} {what}", fontsize=9, parse_math=False)
            axes.set(xticks=[], yticks=[], facecolor="0.85")
    right.colorbar(image, ax=rows, label="error in projector pixels; grey is not measured")
    return _png(figure)


def _figure(title: str, size: tuple[float, float]) -> Any:
    require_plotting()
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure


def _png(figure: Any) -> bytes:
    figure.savefig(file := io.BytesIO(), format="png", dpi=100)
    return file.getvalue()
