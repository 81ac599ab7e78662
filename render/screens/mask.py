"""A lens given by the table of its sub-pixels' views, as makers print them."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.tables import Positive, Table, read_table
from .base import Site
from .lens import MAX_VIEWS, Lens, LensSpec, Pane, Pattern
from .tracked_lens import TrackedLens, TrackedTable, distance_of

_LONGEST_SIDE = 768
_MOST_IRREGULAR = 128  # pixels; a shader holds an offset for each

# The number of views, and what a step of one sub-pixel to the right, and of one row down, adds to the view.
_NAMED = {"alioscopy": (8, -1, 1), "de-sorbier-vertical": (6, 1, 0), "de-sorbier-slanted": (6, 2, -1)}


class MaskTable(TrackedTable, frozen=True, kw_only=True):
    mask: Literal["alioscopy", "de-sorbier-vertical", "de-sorbier-slanted"] | list[list[int]]
    from_bottom: bool | None = None
    reverse: bool = False
    spacing_mm: Positive | None = None


class MaskSpec(LensSpec):
    def __init__(self, table: Table, files: Bundle) -> None:
        self.table = settings = read_table(table, MaskTable)
        if settings.subpixels.startswith("v"):
            raise DispdError("a mask needs sub-pixels that lie side by side", "Send the panel its signal unrotated.")
        self._cells = _named(settings.mask) if isinstance(settings.mask, str) else _checked(settings.mask)
        self.views = int(self._cells.max()) + 1
        settings.check(self.views)

    def mount(self, pane: Pane, site: Site) -> Lens:
        table, cells = self.table, self._cells
        pane = pane.upright(table.rotation)
        if table.mask == "alioscopy" if table.from_bottom is None else table.from_bottom:
            cells = np.roll(cells, pane.size[1], axis=0)
        pattern = _fitted(((self.views - 1 - cells if table.reverse else cells) + 0.5) / self.views)
        if table.subpixels == "bgr":
            pattern = Pattern(pattern.per_column, pattern.per_row, pattern.offsets[:, :, ::-1])
        across, upward = np.array([pattern.per_column, pattern.per_row]) @ np.linalg.inv(pane.from_pixels[:, :2])
        slant = upward / across if abs(upward) < 10 * abs(across) else 0.0
        spacing = table.spacing_mm / 1000 if table.spacing_mm else max(site.eye_distance, 0.01) / min(2, self.views - 1)
        parallax = distance_of(pane, site, 0.01) / (self.views * spacing) * np.array([1, slant])
        return TrackedLens(table, self.views, pane, pattern, parallax, site)

    def describe(self) -> str:
        return f"a mask of {self.views} views"


def _named(name: str) -> NDArray[np.int_]:
    views, per_sub_pixel, per_row = _NAMED[name]
    row, sub_pixel = np.mgrid[:views, :views]
    cells: NDArray[np.int_] = (per_sub_pixel * sub_pixel + per_row * row) % views
    return cells


def _checked(rows: list[list[int]]) -> NDArray[np.int_]:
    remedy = "Give one period: rows from the top, each the views of its sub-pixels from the left, counted from 0."
    if len({len(row) for row in rows}) != 1 or not 0 < len(rows[0]) <= _LONGEST_SIDE or len(rows) > _LONGEST_SIDE:
        raise DispdError(f"mask needs rows of one length, and 1 to {_LONGEST_SIDE} entries each way", remedy)
    views = {view for row in rows for view in row}
    if min(views) < 0 or not 0 < max(views) < MAX_VIEWS:
        raise DispdError(f"mask needs 2 to {MAX_VIEWS} views", remedy)
    if missing := set(range(max(views))) - views:
        raise DispdError(f"mask never uses view {min(missing)}", remedy)
    return np.array(rows)


def _fitted(places: NDArray[np.float64]) -> Pattern:
    """The table's strongest wave gives the steps. What is left, which is nothing for most masks, is the offsets."""
    rows, period = places.shape
    waves = abs(np.fft.fft2(np.exp(2j * np.pi * places)))
    down, along = np.unravel_index(waves.argmax(), waves.shape)
    per_row, per_sub_pixel = np.fft.fftfreq(rows)[down], np.fft.fftfreq(period)[along]
    row, sub_pixel = np.mgrid[:rows, : math.lcm(period, 3)]
    rest = places[row, sub_pixel % period] - per_row * row - per_sub_pixel * (sub_pixel - sub_pixel % 3)
    offsets = rest.reshape(rows, -1, 3)
    if abs((offsets - offsets[0, 0] + 0.5) % 1 - 0.5).max() < 1e-9:
        offsets = offsets[:1, :1]
    if (pixels := offsets.size // 3) > _MOST_IRREGULAR:
        raise DispdError(
            f"mask is irregular over {pixels} pixels, and {_MOST_IRREGULAR} is the limit",
            "Give just one period, or describe the lens by pitch_mm, angle and thickness_mm.",
        )
    return Pattern(3 * float(per_sub_pixel), float(per_row), offsets)
