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
from .facets import Size
from .lens import CELL_COLUMNS, CELL_ROWS, MAX_VIEWS, Lens, LensSpec, Pane, Pattern

_WHERE = "It is LKG_calibration/visual.json on the USB drive of the display; every unit has its own."
_INCH = 0.0254

Side = Annotated[int, msgspec.Meta(ge=1, le=16384)]


class LookingGlassTable(msgspec.Struct, frozen=True):
    looking_glass: str
    views: Annotated[int, msgspec.Meta(ge=2, le=MAX_VIEWS)] = 48


class Calibration(msgspec.Struct, frozen=True):
    """The fields of visual.json that matter."""

    pitch: Positive  # lenses an inch
    slope: Coordinate
    center: Coordinate
    dpi: Positive = msgspec.field(name="DPI")
    width: Side = msgspec.field(name="screenW")
    height: Side = msgspec.field(name="screenH")
    cone: Annotated[float, msgspec.Meta(gt=0, lt=170)] = msgspec.field(name="viewCone", default=40.0)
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
        settings = read_table(table, LookingGlassTable)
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
        self.views = settings.views
        self.native_size = unit.width, unit.height
        self.native_metres = unit.width / unit.dpi * _INCH, unit.height / unit.dpi * _INCH

    def mount(self, pane: Pane, size: Size, viewer: Array) -> Lens:
        if size != self.native_size:
            unit = self.calibration
            raise DispdError(
                f"the calibration is for {unit.width}×{unit.height} pixels, but the screen has {size[0]}×{size[1]}",
                "Use this display's own calibration, and run it at its native size.",
            )
        if (distance := pane.local(viewer)[2]) <= 0.01:
            raise DispdError("viewer.position is not in front of the display", "Put it where people stand.")
        return LookingGlass(self.calibration, self.views, pane, distance)

    def describe(self) -> str:
        return f"the lens of Looking Glass {self.calibration.serial}".rstrip()


class LookingGlass(Lens):
    has_fixed_views = False

    def __init__(self, calibration: Calibration, views: int, pane: Pane, distance: float) -> None:
        self.views = views
        self.pattern = _pattern(calibration)
        self._calibration, self._pane, self._distance = calibration, pane, distance
        self._cone = math.radians(calibration.cone)

    def eyes(self, head: Array) -> Array:
        offsets = self._distance * np.tan(np.linspace(-0.5, 0.5, self.views) * self._cone)
        eyes: Array = self._pane.centre + self._distance * self._pane.axes[2] + np.outer(offsets, self._pane.axes[0])
        return eyes

    def sight(self, eye: Array) -> Pattern:
        """The calibration gives no thickness, so this takes the fans of all lenses to meet at the viewer's distance."""
        x, _, z = self._pane.local(eye)
        z = max(z, 0.01)
        fan = self._cone * self.views / (self.views - 1)
        per_metre = (1 / z - 1 / self._distance) / fan
        at_centre = 0.5 + math.atan2(x, z) / fan
        per_column = per_metre * self._pane.width / self._calibration.width
        return self.pattern.plus(per_column, 0, -at_centre - per_metre * self._pane.width / 2)


def _pattern(unit: Calibration) -> Pattern:
    """A lens reverses the order of what lies under it, so the fan runs against the phase whatever invView says."""
    along_x = unit.pitch / unit.dpi * abs(unit.slope) / math.hypot(1, unit.slope)
    along_y = along_x / unit.slope * (-1 if unit.flip_x else 1)
    nudges = _sub_pixel_nudges(unit)
    phases = along_x * (0.5 + nudges[..., 0]) + along_y * (unit.height - 0.5 + nudges[..., 1]) - unit.center
    return Pattern(-along_x, along_y, -phases)


def _sub_pixel_nudges(unit: Calibration) -> Array:
    """(4, 2, 3, 2): right and up from the pixel's centre. On stripes the factory takes red, not green, as centred."""
    cells = np.array([[[cell[f"{colour}Offset{axis}"] for axis in "XY"] for colour in "RGB"] for cell in unit.cells])
    if not unit.cells:
        cells = np.array([[[0, 0], [1 / 3, 0], [2 / 3, 0]]])
    if unit.flip_sub_pixels:
        cells = cells[:, ::-1]
    row, column = np.mgrid[:CELL_ROWS, :CELL_COLUMNS]
    upward = unit.height - 1 - row
    choices = (0 * column, (column + upward) % 2, column, (upward + 2 * column) % 4, upward % 2)
    nudges: Array = cells[choices[unit.cell_mode] % len(cells)]
    return nudges
