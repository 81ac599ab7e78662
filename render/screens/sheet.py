"""A lenticular sheet, given by its physical measures (Kooima et al., 2010)."""

import math
from typing import Annotated, Literal

import msgspec
import numpy as np

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.tables import Coordinate, Positive, Table, read_table
from ..geometry import Array
from .facets import Size
from .lens import CELL_COLUMNS, CELL_ROWS, MAX_VIEWS, Lens, LensSpec, Pane, Pattern


class SheetTable(msgspec.Struct, frozen=True):
    pitch_mm: Positive
    angle: Annotated[float, msgspec.Meta(ge=-80, le=80)]
    thickness_mm: Positive
    views: Annotated[int, msgspec.Meta(ge=2, le=MAX_VIEWS)]
    shift_mm: Coordinate = 0.0
    tracking: Literal["off", "reassign"] = "off"


class SheetSpec(LensSpec):
    def __init__(self, table: Table, files: Bundle) -> None:
        self.table = read_table(table, SheetTable)

    def mount(self, pane: Pane, size: Size, viewer: Array) -> Lens:
        return Sheet(self.table, pane, size, viewer)

    def describe(self) -> str:
        return f"a lens of {self.table.views} views"


class Sheet(Lens):
    def __init__(self, table: SheetTable, pane: Pane, size: Size, viewer: Array) -> None:
        self.views = table.views
        self._table, self._pane, self._size, self._viewer = table, pane, size, viewer
        self._thickness = table.thickness_mm / 1000
        angle = math.radians(table.angle)
        self._frequency = np.array([math.cos(angle), math.sin(angle)]) / (table.pitch_mm / 1000)  # lenses a metre

        distance = pane.local(viewer)[2]
        if distance <= 2 * self._thickness:
            raise DispdError(
                f"viewer.position is not in front of a sheet {table.thickness_mm:g} mm thick",
                "Set it to where the lens is focused, and check the order of the panel's corners.",
            )
        if (sub_pixels := 3 * size[0] / (self._frequency[0] * pane.width)) < 1.9:
            raise DispdError(
                f"a lens of pitch {table.pitch_mm:g} mm covers {sub_pixels:.2f} sub-pixels, too few for two views",
                "Give pitch_mm in millimetres and the corners in metres, and run the panel at its native size.",
            )
        self._spacing = distance / (self.views * self._thickness * self._frequency[0])
        self.pattern = self.sight(viewer).plus(0, 0, 0.5)

    def eyes(self, head: Array) -> Array:
        steps = np.arange(self.views) - (self.views - 1) / 2
        if self._table.tracking == "reassign":
            head_steps = self._pane.axes[0] @ (head - self._viewer) / self._spacing
            steps += self.views * np.round((head_steps - steps) / self.views)
        eyes: Array = self._viewer + np.outer(steps * self._spacing, self._pane.axes[0])
        return eyes

    def sight(self, eye: Array) -> Pattern:
        local = self._pane.local(eye)
        reach = self._thickness / max(local[2], 2 * self._thickness)  # how far toward the eye the sheet lies
        metres = np.array([self._pane.width, -self._pane.height])
        pixel = metres / self._size
        first_on_sheet = (pixel - metres) / 2 * (1 - reach) + local[:2] * reach - [self._table.shift_mm / 1000, 0]
        per_column, per_row = -self._frequency * pixel * (1 - reach)
        stripes = -self._frequency @ first_on_sheet + per_column * np.array([-1, 0, 1]) / 3
        return Pattern(per_column, per_row, np.broadcast_to(stripes, (CELL_ROWS, CELL_COLUMNS, 3)))
