"""A Looking Glass, given by the calibration that its factory measured."""

import json
import math
from typing import Annotated, Any, Literal

import msgspec
import numpy as np

from ...common.bundle import Bundle, MissingFile
from ...common.errors import DispdError
from ...common.tables import Coordinate, Positive, Table, read_table, within
from ...common.text import decode_text
from ..geometry import Array
from .base import Site
from .lens import MAX_VIEWS, Aim, Lens, LensSpec, Pane, Pattern
from .tracked_lens import distance_of
from .weaving import Weaving

_WHERE = "It is LKG_calibration/visual.json on the USB drive of the display; every unit has its own."
_INCH = 0.0254
_CELL_ROWS, _CELL_COLUMNS = 4, 2  # every known sub-pixel layout repeats within this many pixels

Side = Annotated[int, msgspec.Meta(ge=1, le=16384)]
Cone = Annotated[float, msgspec.Meta(gt=0, lt=170)]


class LookingGlassTable(Weaving, frozen=True, kw_only=True):
    """After `view_cone`, each key is a point on which other programs disagree."""

    looking_glass: str
    views: Annotated[int, msgspec.Meta(ge=2, le=MAX_VIEWS)] = 48
    view_cone: Cone | None = None
    cameras: Literal["ends", "centers"] = "ends"
    sample_at: Literal["center", "corner"] = "center"
    inv_view: Literal["always", "calibration", "never"] = "always"
    cell_mode: Literal[0, 1, 2, 3, 4] | None = None
    cell_order: Literal["core", "webxr", "ignore"] = "core"
    flip_x: Literal["slant", "slant-and-stripes", "slant-stripes-and-center", "ignore"] = "slant"
    flip_y: Literal["ignore", "mirror"] = "ignore"
    flip_subpixels: Literal["swap", "ignore"] = "swap"
    pitch_sign: Literal["positive", "negative", "slope"] = "positive"


class Calibration(msgspec.Struct, frozen=True):
    """The fields of visual.json that matter."""

    pitch: Positive  # lenses an inch
    slope: Coordinate
    center: Coordinate
    dpi: Positive = msgspec.field(name="DPI")
    width: Side = msgspec.field(name="screenW")
    height: Side = msgspec.field(name="screenH")
    inv_view: Literal[0, 1] = msgspec.field(name="invView", default=1)
    flip_y: Literal[0, 1] = msgspec.field(name="flipImageY", default=0)
    cone: Cone = msgspec.field(name="viewCone", default=40.0)
    flip_x: Literal[0, 1] = msgspec.field(name="flipImageX", default=0)
    flip_sub_pixels: Literal[0, 1] = msgspec.field(name="flipSubp", default=0)
    cell_mode: Literal[0, 1, 2, 3, 4] = msgspec.field(name="CellPatternMode", default=0)
    cells: list[dict[str, Coordinate]] = msgspec.field(name="subpixelCells", default=[])
    serial: str | int = ""


def read_calibration(data: bytes) -> Calibration:
    try:
        document = json.loads(decode_text(data))
    except (ValueError, RecursionError) as error:
        raise DispdError(f"it is not JSON ({error})", f"Copy it again. {_WHERE}") from None
    if isinstance(document, dict):
        document = document.get("configValue", document)
    if not isinstance(document, dict):
        raise DispdError("it is not a Looking Glass calibration", _WHERE)
    keys = {field.encode_name.lower(): field.encode_name for field in msgspec.structs.fields(Calibration)}
    values = {keys[key.lower()]: _bare(item) for key, item in document.items() if key.lower() in keys}
    try:
        calibration = read_table({key: value for key, value in values.items() if value is not None}, Calibration)
        if calibration.slope == 0:
            raise DispdError("slope cannot be 0")
        if calibration.pitch > 1.5 * calibration.dpi:
            raise DispdError(f"{calibration.pitch:g} lenses an inch on {calibration.dpi:g} pixels show only one view")
        if any(f"{colour}Offset{axis}" not in cell for cell in calibration.cells for colour in "RGB" for axis in "XY"):
            raise DispdError("a cell of subpixelCells lacks one of its six offsets")
    except DispdError as error:
        raise DispdError(error.cause, f"Copy the file again. {_WHERE}") from None
    return calibration


def _bare(item: Any) -> Any:
    """Devices wrap each number in {"value": …}, and write whole ones as 1536.0."""
    value = item.get("value") if isinstance(item, dict) else item
    return int(value) if isinstance(value, float | bool) and float(value).is_integer() else value


class LookingGlassSpec(LensSpec):
    def __init__(self, table: Table, files: Bundle) -> None:
        self.table = settings = read_table(table, LookingGlassTable)
        settings.check(settings.views)
        try:
            data = files.read(settings.looking_glass, limit=1 << 20)
        except MissingFile:
            raise DispdError(
                f"the display's own calibration, {settings.looking_glass}, is not beside the profile",
                f"{_WHERE} Copy it into a folder with the profile "
                "(`dispctl profile show looking-glass > glass.toml` writes one), and use that profile.",
            ) from None
        with within(settings.looking_glass):
            self.calibration = unit = read_calibration(data)
        self.native_size = unit.width, unit.height
        self.native_metres = unit.width / unit.dpi * _INCH, unit.height / unit.dpi * _INCH

    def mount(self, pane: Pane, site: Site) -> Lens:
        if (size := pane.size) != self.native_size:
            unit = self.calibration
            raise DispdError(
                f"the calibration is for {unit.width}×{unit.height} pixels, but the screen has {size[0]}×{size[1]}",
                "Use this display's own calibration, and run it at its native size.",
            )
        return LookingGlass(self.calibration, self.table, pane, site)

    def describe(self) -> str:
        return f"the lens of Looking Glass {self.calibration.serial}".rstrip()


class LookingGlass(Lens):
    has_fixed_views = False

    def __init__(self, calibration: Calibration, table: LookingGlassTable, pane: Pane, site: Site) -> None:
        views, distance = table.views, distance_of(pane, site, 0.01)
        self._distance = distance
        gaps = views - 1 if table.cameras == "ends" else views
        curl = math.radians(table.view_cone or calibration.cone) / gaps
        self._fan = math.radians(calibration.cone) * views / gaps
        pattern = _pattern(calibration, table).plus(0, 0, table.view_offset / views)
        rest = Aim(pane.centre + distance * pane.axes[2], distance * curl * pane.axes[0], pattern, curl)
        super().__init__(views, pane, rest, table, site.antialias)

    def sight(self, eye: Array) -> Pattern:
        """The calibration gives no thickness, so this takes the fans of all lenses to meet at the viewer's distance."""
        x, _, z = self.pane.local(eye)
        z = max(z, 0.01)
        per_column, _, at_corner = (1 / z - 1 / self._distance) / self._fan * self.pane.from_pixels[0]
        return self.rest.pattern.plus(per_column, 0, at_corner - 0.5 - math.atan2(x, z) / self._fan)


def _pattern(unit: Calibration, table: LookingGlassTable) -> Pattern:
    """A lens reverses the order of what lies under it, so by default the fan runs against the phase."""
    flips = table.flip_x if unit.flip_x else "ignore"
    sign = {"positive": 1, "negative": -1, "slope": math.copysign(1, unit.slope)}[table.pitch_sign]
    along_x = sign * unit.pitch / unit.dpi * abs(unit.slope) / math.hypot(1, unit.slope)
    along_y = along_x / unit.slope * (1 if flips == "ignore" else -1)
    nudges = _sub_pixel_nudges(unit, table) * [-1 if "stripes" in flips else 1, 1]
    inset = 0.5 * (table.sample_at == "center")
    top, per_row = (inset, 1) if unit.flip_y and table.flip_y == "mirror" else (unit.height - inset, -1)
    phases = along_x * (inset + nudges[..., 0]) + along_y * (top + nudges[..., 1])
    phases -= unit.center + 0.5 * ("center" in flips)
    order = -1 if {"always": 1, "calibration": unit.inv_view, "never": 0}[table.inv_view] else 1
    return Pattern(order * along_x, order * per_row * along_y, order * phases)


def _sub_pixel_nudges(unit: Calibration, table: LookingGlassTable) -> Array:
    """(rows, columns, 3, 2): right and up from the pixel's centre. On stripes the factory takes red as centred."""
    cells = np.array([[[cell[f"{colour}Offset{axis}"] for axis in "XY"] for colour in "RGB"] for cell in unit.cells])
    if not unit.cells or table.cell_order == "ignore":
        cells = np.array([[[0, 0], [1 / 3, 0], [2 / 3, 0]]])
    if unit.flip_sub_pixels and table.flip_subpixels == "swap":
        cells = cells[:, ::-1]
    if len(cells) == 1:
        return cells[None]
    row, column = np.mgrid[:_CELL_ROWS, :_CELL_COLUMNS]
    upward = unit.height - 1 - row
    second, fourth = (upward % 4, column) if table.cell_order == "webxr" else (column, upward % 2)
    choices = (0 * column, (column + upward) % 2, second, (upward + 2 * column) % 4, fourth)
    nudges: Array = cells[choices[unit.cell_mode if table.cell_mode is None else table.cell_mode] % len(cells)]
    return nudges
