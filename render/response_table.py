"""A panel's measured response, from a table of levels and luminances."""

import re
from typing import NamedTuple

import numpy as np

from ..common.errors import DispdError
from .response import Curve, Measured
from .spreadsheet import Sheet, read_sheet

MAX_BYTES = 4 << 20
CHANNELS = ("red", "green", "blue")

_WHITES = (1, 63, 100, 255, 1020, 1023, 4080, 4095, 65535)  # the level of white, on each scale in use
_FEWEST = 5
_NOISE = 0.03, 0.0005  # a reading may fall by this share of itself, plus this share of white
_FOOT_LAMBERT = 3.4262591
_NAMES = {  # the surest first
    "luminance": (r"(?i).*\blum.*|lv?\b.*", r"(?i).*(cd ?/ ?m|\bnits?\b|\bfl\b).*|(reading|measured)\b.*", r"Y\b.*"),
    "level": (r"(?i).*\b(level|code|ddl|signal|input|drive|ire|p.?value)s?\b.*", r"(?i)(gr[ae]y|rgb|value|stim).*"),
    **{name: (rf"(?i)(.*\b)?({name}|l?{name[0]})\b.*",) for name in CHANNELS},
}
_LAYOUT = 'Head the columns "level, luminance" or "level, red, green, blue".'


class Reading(NamedTuple):
    place: str  # for messages
    level: float
    luminance: float


def read_response(data: bytes) -> Measured:
    return Measured(tuple(curve_of(readings) for readings in read_readings(data)))


def read_readings(data: bytes) -> list[list[Reading]]:
    """Those of grey, or of red, green and blue."""
    sheet = read_sheet(data)
    columns = _columns(sheet)

    def values(role: str) -> list[float]:
        column = columns[role]
        unit = _FOOT_LAMBERT if sheet.header and re.search(r"(?i)\b(fl|ft-?l)\b", sheet.header[column]) else 1
        return [unit * sheet.number(row, column) for row in sheet.rows]

    places = [f"line {row.line}" for row in sheet.rows]
    has_channels = all(name in columns for name in CHANNELS)
    if has_channels and "luminance" in columns and ("level" not in columns or max(values("red")) in _WHITES):
        return _of_patches(places, list(zip(*map(values, CHANNELS), strict=True)), values("luminance"))
    levels = values("level") if "level" in columns else np.linspace(0, 1, len(places)).tolist()
    roles = CHANNELS if has_channels else ("luminance",)
    return [list(map(Reading, places, levels, values(role))) for role in roles]


def _columns(sheet: Sheet) -> dict[str, int]:
    width, header = len(sheet.rows[0].cells), [name.replace("_", " ") for name in sheet.header]
    columns: dict[str, int] = {}
    for role in (*CHANNELS, "level", "luminance"):
        for pattern in _NAMES[role]:
            found = [n for n, name in enumerate(header) if re.fullmatch(pattern, name) and n not in columns.values()]
            if len(found) > 1 and role == "luminance":
                raise DispdError(f"{len(found)} columns could hold the luminance", "Keep only one of them.")
            if found:
                columns[role] = found[0]
                break
    channels = sum(name in columns for name in CHANNELS)
    spare = [column for column in range(width) if column not in columns.values()]
    if channels == 3 or (channels == 0 and "luminance" in columns):
        if "level" not in columns and spare and not (channels and "luminance" in columns):
            if len(spare) > 1:
                raise DispdError("no column is headed as the level", _LAYOUT)
            columns["level"] = spare[0]
        return columns
    if width == 1 and ("level" in columns or sheet.number(sheet.rows[0], 0) == 0):  # a luminance of 0 needs a heading
        raise DispdError("it has levels but no luminances", _LAYOUT)
    if width == 2:
        level = columns.get("level", 0)
        return {"level": level, "luminance": 1 - level}
    if width == 1 or (width == 4 and not header):
        return {"luminance": 0} if width == 1 else {role: n for n, role in enumerate(("level", *CHANNELS))}
    raise DispdError(
        f"it is not clear what its {width} columns hold", f"{_LAYOUT} With decimal commas, put semicolons between them."
    )


def _of_patches(places: list[str], colours: list[tuple[float, ...]], luminances: list[float]) -> list[list[Reading]]:
    """Each row names the colour that was shown. Ramps of the primaries are taken if it has them, or else the greys."""
    rows = list(zip(places, colours, luminances, strict=True))
    ramps = [[Reading(at, rgb[n], value) for at, rgb, value in rows if rgb[n] == sum(rgb)] for n in range(3)]
    if all(len({reading.level for reading in ramp}) >= _FEWEST for ramp in ramps):
        return ramps
    return [[Reading(at, rgb[0], value) for at, rgb, value in rows if len(set(rgb)) == 1]]


def by_signal(readings: list[Reading]) -> tuple[list[float], list[Reading]]:
    """In the order of their signals, from 0 to 1. Readings of one level are averaged."""
    groups: dict[float, list[Reading]] = {}
    for reading in sorted(readings, key=lambda each: each.level):
        if reading.luminance < 0:
            raise DispdError(f"{reading.place}: the luminance is negative", "Zero the photometer, and measure again.")
        groups.setdefault(reading.level, []).append(reading)
    if len(groups) < _FEWEST:
        raise DispdError(f"it has {len(groups)} levels, and {_FEWEST} are the least", "Measure 18 or more.")
    low, high = min(groups), max(groups)
    if low != 0 or high not in _WHITES:
        raise DispdError(
            f"its levels run from {low:g} to {high:g}, and not from black to white",
            "They start at 0 and end at 255, or at 63, 1023, 4095, 65535, 100 or 1. Is the file whole?",
        )
    means = [same[0]._replace(luminance=sum(each.luminance for each in same) / len(same)) for same in groups.values()]
    return [level / high for level in groups], means


def curve_of(readings: list[Reading]) -> Curve:
    signals, ordered = by_signal(readings)
    values = np.array([reading.luminance for reading in ordered])
    if values[-1] <= 2 * values[0]:
        raise DispdError(
            f"white reads {values[-1]:g} and black {values[0]:g}, which is too alike",
            "Check that the photometer faces the patch, and that the room's light is kept out.",
        )
    highest = np.maximum.accumulate(values)
    if len(fallen := np.flatnonzero(highest - values > _NOISE[0] * highest + _NOISE[1] * values[-1])):
        low, high = ordered[fallen[0]], ordered[int(values[: fallen[0]].argmax())]
        raise DispdError(
            f"{low.place} reads {low.luminance:g}, less than the {high.luminance:g} of the darker {high.place}",
            "Measure those two again, or correct a slip in typing.",
        )
    rising = (highest + np.minimum.accumulate(values[::-1])[::-1]) / 2
    return Curve(tuple(signals), tuple(rising.tolist()))


def table_text(measured: Measured, white: int) -> str:
    """As `read_response` reads it. The curves share their signals, and `white` is the panel's top code."""
    names = CHANNELS if len(measured.curves) == 3 else ("luminance",)
    lines = [",".join(["level", *(f"{name} (cd/m2)" for name in names)])]
    for signal, *readings in zip(measured.curves[0].signals, *(each.readings for each in measured.curves), strict=True):
        lines.append(",".join(f"{value:.7g}" for value in (signal * white, *readings)))
    return "\n".join(lines) + "\n"
