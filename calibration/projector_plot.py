"""Pictures of a projector calibration's errors."""

import math
from collections.abc import Sequence

import numpy as np

from ..render.geometry import Array
from .graycode_cells import Grid
from .plots import AFTER, CAMERAS, Plot
from .projector_board import BoardPose, BoardResult
from .projector_bundle import Device

_MAGNIFIED = 50


def board_plot(plot: Plot, poses: Sequence[BoardPose], result: BoardResult) -> bytes:
    for side, (name, lens) in enumerate((("camera", result.camera), ("projector", result.projector))):
        title = f"{name}: corners, and their errors × {_MAGNIFIED}"
        axes = plot.axes(title=title, xlim=(0, lens.size[0]), ylim=(lens.size[1], 0), aspect="equal", xlabel="pixels")
        for number, (pose, misses) in enumerate(zip(poses, result.misses, strict=True)):
            corners, colour = (pose.camera, pose.projector)[side][pose.lit], f"C{number % 10}"
            axes.plot(*corners.T, ".", color=colour, markersize=3)
            arrows = _MAGNIFIED * misses[side]
            axes.quiver(*corners.T, *arrows.T, color=colour, angles="xy", scale_units="xy", scale=1, width=0.003)
    return plot.png()


def scan_plot(
    plot: Plot,
    maps: Sequence[tuple[str, Grid, Array, Array]],
    triangles: Array,
    projectors: Sequence[Device],
    cameras: Sequence[Device],
) -> bytes:
    """`maps` has each projector's name and grid, and its nodes' errors against the mesh and against the others."""
    above = plot.axes(title="from above", xlabel="x, m", ylabel="z, m", aspect="equal")
    corners = triangles.reshape(-1, 3)[:: max(1, len(triangles) // 4000)]
    above.scatter(corners[:, 0], corners[:, 2], c=corners[:, 1], s=2, cmap="copper", label="surface")
    for devices, marker, colour, label in ((projectors, "s", AFTER, "projectors"), (cameras, "^", CAMERAS, "camera")):
        above.plot(*np.array([each.position[::2] for each in devices]).T, marker, color=colour, label=label)
    above.invert_yaxis()
    above.legend()
    whole = plot.axes()
    whole.set_axis_off()
    columns = 2 * math.ceil(len(maps) / 4)
    rows = math.ceil(2 * len(maps) / columns)
    for number, (name, grid, *errors) in enumerate(maps):
        for side, (values, what) in enumerate(zip(errors, ("the mesh", "the others"), strict=True)):
            row, column = divmod(2 * number + side, columns)
            axes = whole.inset_axes(
                (column / columns, 1 - (row + 1) / rows, 0.94 / columns, 1 / rows - (0.11 if rows < 3 else 0.07))
            )
            image = axes.imshow(values.reshape(grid.counts[::-1]), vmin=0, vmax=1, interpolation="nearest")
            axes.set_title(f"{name}\nagainst {what}", fontsize=9 if rows < 3 else 6, pad=2, parse_math=False)
            axes.set(xticks=[], yticks=[], facecolor="0.85")
    label = "error in projector pixels; grey is not measured"
    whole.figure.colorbar(image, cax=whole.inset_axes((1.02, 0, 0.03, 1)), label=label)
    return plot.png()
