"""Pictures of what a procedure found, and of its error."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..render.geometry import Array
from .contrast_plot import require_plotting
from .extra import scipy

BEFORE, AFTER, CAMERAS = "0.65", "#0b62a4", "#d9822b"
_MOST_LABELS = 30


class Plot:
    """Two parts, side by side."""

    def __init__(self, title: str, is_simulated: bool) -> None:
        require_plotting()
        from matplotlib.figure import Figure

        self._figure = Figure(figsize=(10, 4.2), layout="constrained")
        self._figure.suptitle(title + " (simulated)" * is_simulated, parse_math=False)

    def axes(self, **settings: Any) -> Any:
        return self._figure.add_subplot(1, 2, len(self._figure.axes) + 1, **settings)

    def room(self, after: Mapping[int, Array], before: Sequence[Array] = (), **dots: Array) -> None:
        """Screens are (n, 4, 3), by number. Each set of `dots` has its name in the legend."""
        axes = self.axes(projection="3d")
        for group, colour, label in ((before, BEFORE, "before"), (after.values(), AFTER, "after")):
            for index, quads in enumerate(group):
                loops = quads[:: max(1, len(quads) // 400) | 1, [0, 1, 2, 3, 0, 0]]
                loops[:, -1] = np.nan
                name = label if before and not index else None
                axes.plot(*loops.reshape(-1, 3).T, color=colour, label=name, linewidth=1.2 if len(quads) == 1 else 0.4)
        for number, quads in after.items() if len(after) <= _MOST_LABELS else ():
            axes.text(*quads.mean((0, 1)), number or "board", color=AFTER, ha="center", va="center")
        for label, points in dots.items():
            axes.plot(*points.T, "o", color=CAMERAS, markersize=3, label=label)
        axes.view_init(elev=24, azim=28, vertical_axis="y")
        points = np.concatenate([each.reshape(-1, 3) for each in (*after.values(), *before, *dots.values())])
        middle, half = (points.min(0) + points.max(0)) / 2, np.ptp(points, axis=0).max() / 2
        limits = {f"{name}lim": (each - half, each + half) for name, each in zip("xyz", middle, strict=True)}
        axes.set(xlabel="x, m", ylabel="y, m", zlabel="z, m", box_aspect=(1, 1, 1), **limits)
        axes.locator_params(nbins=4)
        if before or dots:
            axes.legend(loc="upper left", bbox_to_anchor=(-0.3, 1))

    def bars(self, labels: Sequence[object], series: Mapping[str, Sequence[float]], across: str, unit: str) -> None:
        axes, width = self.axes(xlabel=across, ylabel=unit), 0.8 / len(series)
        for index, ((name, values), colour) in enumerate(zip(series.items(), (AFTER, CAMERAS), strict=False)):
            axes.bar(np.arange(len(labels)) + (index + 0.5) * width - 0.4, values, width, color=colour, label=name)
        step = len(labels) // 16 + 1
        axes.set_xticks(range(len(labels))[::step], [str(each) for each in labels][::step])
        axes.margins(y=0.25)
        axes.legend()

    def misses(self, size: tuple[int, int], pixels: Array, misses: Array) -> None:
        """Where in the photos corners were seen, and how far off the solution has them."""
        axes = self.axes(xlim=(0, size[0]), ylim=(size[1], 0), aspect="equal", title="corners in the frame")
        axes.fill(*pixels[scipy.spatial.ConvexHull(pixels).vertices].T, color="0.93")
        dots = axes.scatter(*pixels.T, c=np.linalg.norm(misses, axis=1), s=6, vmin=0)
        self._figure.colorbar(dots, cax=axes.inset_axes((1.02, 0, 0.03, 1)), label="error, pixels")

    def png(self) -> bytes:
        self._figure.savefig(file := io.BytesIO(), format="png", dpi=100)
        return file.getvalue()
