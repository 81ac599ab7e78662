"""A lenticular sheet or a parallax barrier, given by its physical measures (Kooima et al., 2010)."""

import math
from typing import Annotated

import msgspec
import numpy as np

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.tables import Coordinate, Positive, Table, read_table
from .base import Site
from .lens import MAX_VIEWS, Lens, LensSpec, Pane, Pattern
from .tracked_lens import TrackedLens, TrackedTable, distance_of

_RED_TO_BLUE = {"rgb": (1, 0), "bgr": (-1, 0), "vrgb": (0, 1), "vbgr": (0, -1)}  # in columns and rows
_WIDEST_LENS = 2 / 3  # of the panel that one lens may cover
_WIDEST_FAN = 5.0  # pitch over thickness: 136°


class SheetTable(TrackedTable, frozen=True, kw_only=True):
    pitch_mm: Positive
    angle: Annotated[float, msgspec.Meta(ge=-80, le=80)]
    thickness_mm: Positive
    views: Annotated[int, msgspec.Meta(ge=2, le=MAX_VIEWS)]
    shift_mm: Coordinate = 0.0


class SheetSpec(LensSpec):
    def __init__(self, table: Table, files: Bundle) -> None:
        self.table = sheet = read_table(table, SheetTable)
        sheet.check(sheet.views)
        if sheet.pitch_mm > _WIDEST_FAN * sheet.thickness_mm:
            raise DispdError(
                f"a sheet {sheet.thickness_mm:g} mm thick cannot focus lenses {sheet.pitch_mm:g} mm wide",
                "Give both in millimetres. For a pitch in lines an inch, give 25.4 divided by it.",
            )

    def mount(self, pane: Pane, site: Site) -> Lens:
        table = self.table
        pane, thickness, angle = pane.upright(table.rotation), table.thickness_mm / 1000, math.radians(table.angle)
        frequency = np.array([math.cos(angle), math.sin(angle)]) / (table.pitch_mm / 1000)  # lenses a metre
        reach = thickness / distance_of(pane, site, 2 * thickness)  # how far toward the eye the sheet lies
        per_pixel = -frequency @ pane.from_pixels * (1 - reach)
        self._check_width(1 / abs(frequency @ pane.from_pixels[:, :2]).max(), max(pane.size))

        on_axis = frequency @ (pane.local(site.viewer)[:2] * reach - [table.shift_mm / 1000, 0])
        stripes = per_pixel[:2] @ _RED_TO_BLUE[table.subpixels] * np.array([[[-1, 0, 1]]]) / 3
        pattern = Pattern(per_pixel[0], per_pixel[1], per_pixel @ [0.5, 0.5, 1] - on_axis + 0.5 + stripes)
        return TrackedLens(table, table.views, pane, pattern, thickness * frequency, site)

    def describe(self) -> str:
        return f"a lens of {self.table.views} views"

    def _check_width(self, pixels: float, side: int) -> None:
        remedy = "Give pitch_mm in millimetres and the corners in metres, and run the panel at its native size."
        lens = f"a lens of pitch {self.table.pitch_mm:g} mm covers"
        if 3 * pixels < 1.9:
            raise DispdError(f"{lens} {3 * pixels:.2f} sub-pixels, too few for two views", remedy)
        if pixels > _WIDEST_LENS * side:
            raise DispdError(f"{lens} {pixels:.0f} pixels, which is most of the panel", remedy)
