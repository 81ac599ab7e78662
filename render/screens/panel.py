"""kind = "panel": a rectangle in any pose, bare or behind a lens."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.tables import Point, Table, read_table, within
from ..geometry import Array, unit
from .base import Detail, Method, Region, Screen, ScreenTable, Site, Surface
from .facets import rectangle
from .lens import Lens, LensSpec, Pane
from .looking_glass import LookingGlassSpec
from .mask import MaskSpec
from .sheet import SheetSpec
from .wowvx import WowvxSpec

# By the key that marks them; any other lens is a plain sheet.
LENSES: dict[str, Callable[[Table, Bundle], LensSpec]] = {
    "looking_glass": LookingGlassSpec,
    "mask": MaskSpec,
    "wowvx": WowvxSpec,
}

_CORNERS = ("lower_left", "lower_right", "upper_left")
_MAX_SKEW = 10.0  # degrees; a tape measure errs by less, and the wrong corner by more


class PanelTable(ScreenTable, frozen=True, kw_only=True):
    lower_left: Point | None = None
    lower_right: Point | None = None
    upper_left: Point | None = None
    lens: dict[str, Any] | None = None
    method: Method = "exact"
    detail: Detail = 1.0


class Panel(Screen):
    def __init__(self, table: Table, site: Site) -> None:
        settings = read_table(table, PanelTable)
        super().__init__(settings)
        self._site, self._settings = site, settings
        if settings.lens is not None and settings.method != "exact":
            raise DispdError("a lens needs a view for each of its eyes, so it cannot share one", "Remove method.")
        self._lens: LensSpec | None = None
        if settings.lens is not None:
            with within("lens"):
                kind = next((kind for key, kind in LENSES.items() if key in settings.lens), SheetSpec)
                self._lens = kind(settings.lens, site.files)
            self.native_size, self.has_lens = self._lens.native_size, True
            self.needs_exact_codes = self._lens.needs_exact_codes
        self.outline = _corners(settings, self._lens)[None]

    def surface(self, region: Region) -> Surface:
        with within("lens"):
            mounted = self._lens.mount(Pane.of(self.outline[0], region.size), self._site) if self._lens else None
        lens, depth_format = (mounted, None) if isinstance(mounted, Lens) else (None, mounted)
        facets, method, detail = rectangle(self.outline[0], region.size), self._settings.method, self._settings.detail
        return Surface(region, facets, True, lens=lens, depth_format=depth_format, method=method, detail=detail)

    def describe(self) -> str:
        width, height = 2 * Pane.of(self.outline[0], (1, 1)).half
        behind = f" behind {self._lens.describe()}" if self._lens else ""
        return f"a panel of {width:.3f} × {height:.3f} m{behind}"


def _corners(settings: PanelTable, lens: LensSpec | None) -> Array:
    missing = [name for name in _CORNERS if getattr(settings, name) is None]
    if len(missing) == len(_CORNERS) and lens and lens.native_metres:
        signs = np.array([[-1.0, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
        centred: Array = signs * np.array([*lens.native_metres, 0]) / 2
        return centred
    if missing:
        raise DispdError(f'the key "{missing[0]}" is missing', "Add that corner as [x, y, z], in metres.")
    lower_left, lower_right, upper_left = (np.array(getattr(settings, name), float) for name in _CORNERS)
    across, upward = lower_right - lower_left, upper_left - lower_left
    remedy = "Give three corners of the picture as seen from the front, in metres."
    if min(np.linalg.norm(across), np.linalg.norm(upward)) < 1e-4:
        raise DispdError("two of its corners are at the same place", remedy)
    angle = math.degrees(math.acos(np.clip(unit(across) @ unit(upward), -1, 1)))
    if abs(angle - 90) > _MAX_SKEW:
        raise DispdError(f"its edges meet at {angle:.0f}° at lower_left, so it is not a rectangle", remedy)
    return np.array([lower_left, lower_right, lower_right + upward, upper_left])
