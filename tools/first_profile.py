"""Writes a profile for what is attached, or for a wall, for an installer to refine."""

import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import accumulate, product

from ..common.errors import DispdError
from ..common.outputs import DEFAULT_SIZE
from ..common.text import printable
from ..daemon.cluster.keys import LOCAL, MOST_NODES, ClusterTable, read_cluster
from ..drivers.displays.display import Display
from ..drivers.displays.edid import same_shape
from ..drivers.displays.looking_glass import CALIBRATION, READY_REFERENCE
from ..render.screens.looking_glass import read_calibration
from .attached import Site

_INCH = 0.0254
_USUAL_DPI = 96
_PROJECTED_WIDTH = 2.0
_NEAREST_VIEWER = 0.6
_NAMES = {1: ("main",), 2: ("left", "right"), 3: ("left", "middle", "right")}


@dataclass
class Draft:
    """`files` go beside the profile. `warnings` name what had to be guessed or left out."""

    text: str = ""
    outputs: list[str] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


@dataclass
class _Panel:
    name: str
    display: Display | None
    pixels: tuple[int, int]
    metres: tuple[float, float]
    notes: list[str]
    calibration: str | None = None


def draft_profile(site: Site) -> Draft:
    count = len(site.displays) or 1
    draft = Draft(outputs=list(_NAMES.get(count) or (f"display-{number}" for number in range(1, count + 1))))
    if site.displays:
        panels = [_panel(*each, site, draft) for each in zip(draft.outputs, site.displays, strict=True)]
    else:
        why = f" ({site.no_x.cause})" if site.no_x else ""
        draft.warnings.append(f"No display is attached{why}, so the profile is for any ordinary monitor.")
        panels = [_Panel("main", None, DEFAULT_SIZE, _at_usual_dpi(DEFAULT_SIZE), ["This size is a guess."])]
    edges = list(accumulate((panel.metres[0] for panel in panels), initial=0.0))
    distance = max(_NEAREST_VIEWER, 0.7 * edges[-1])
    lines = [
        "# The displays and trackers that `dispctl profile init` found.",
        "# The room is in metres: +x right, +y up, +z toward the viewer.",
        "# The panels stand edge to edge in one plane. `dispctl identify` shows which is which:",
        "# move their corners to where they really are.",
        "version = 1",
        "",
        "[viewer]",
        f"position = {_toml([0.0, 0.0, distance])}  # between the eyes, while no tracker has a pose",
    ]
    for panel, left in zip(panels, edges, strict=False):
        lines += [*_output(panel, site), *_screen(panel, left - edges[-1] / 2)]
    draft.text = "\n".join([*lines, *_trackers(site, draft), ""])
    return draft


@dataclass(frozen=True)
class WallPlan:
    """`hosts` is a pattern with {n}, {row} or {column}, counted from 1; or a list with commas, row by row."""

    grid: tuple[int, int]
    size: tuple[int, int] = DEFAULT_SIZE
    diagonal: float = 55.0  # inches
    bezel_mm: float = 2.0
    hosts: str = "node{n}"
    interface: str | None = None


def draft_wall(plan: WallPlan) -> Draft:
    """A node for each tile. Raises DispdError."""
    (columns, rows), bezel, draft = plan.grid, plan.bezel_mm / 1000, Draft()
    if columns * rows > MOST_NODES:
        raise DispdError(f"a wall of {columns}×{rows} has too many tiles", f"Give at most {MOST_NODES:,}.")
    width, height = (plan.diagonal * _INCH * side / math.hypot(*plan.size) for side in plan.size)
    across, down = width + 2 * bezel, height + 2 * bezel
    places = list(product(range(1, rows + 1), range(1, columns + 1)))
    hosts = _hosts(plan.hosts, places)
    interface = plan.interface or ("lo" if set(hosts) == {LOCAL} else "eth0")
    if interface == "eth0" and not plan.interface:
        draft.warnings.append('The wall\'s network is taken to be "eth0". Correct interface in [cluster].')
    lines = [
        f"# A wall of {columns}×{rows} panels of {plan.diagonal:g} inches, with bezels of {plan.bezel_mm:g} mm.",
        "# r1c1 is at the top left; `dispctl identify` shows which is which. See docs/cluster.md.",
        "version = 1",
        "",
        "[viewer]",
        f"position = {_toml([0.0, 0.0, max(_NEAREST_VIEWER, 0.7 * columns * across)])}",
        "",
        "[cluster]",
        f"interface = {_toml(interface)}  # MPI is neither authenticated nor encrypted: use a private network",
    ]
    for (row, column), host in zip(places, hosts, strict=True):
        draft.outputs.append(name := f"r{row}c{column}")
        left, top = (column - 1 - columns / 2) * across + bezel, (rows / 2 - row + 1) * down - bezel
        lines += ["", "[[node]]", f'name = "{name}"', f"host = {_toml(host)}"]
        lines += ["", "[[output]]", f'name = "{name}"', f'node = "{name}"', f"size = {_toml(plan.size)}"]
        lines += ["", "[[screen]]", 'kind = "panel"', f'output = "{name}"']
        lines.append(f"lower_left = {_toml([left, top - height, 0.0])}")
        lines.append(f"lower_right = {_toml([left + width, top - height, 0.0])}")
        lines.append(f"upper_left = {_toml([left, top, 0.0])}")
    draft.text = "\n".join([*lines, ""])
    seats = {name: name for name in draft.outputs}
    read_cluster(tomllib.loads(draft.text)["node"], ClusterTable(interface), seats)
    return draft


def _hosts(text: str, places: list[tuple[int, int]]) -> list[str]:
    if "," not in text:
        return [
            text.replace("{n}", str(number)).replace("{row}", str(row)).replace("{column}", str(column))
            for number, (row, column) in enumerate(places, 1)
        ]
    if len(hosts := [each.strip() for each in text.split(",")]) != len(places):
        raise DispdError(f"--hosts names {len(hosts)} machines for {len(places)} tiles", "Name one for each tile.")
    return hosts


def _panel(name: str, display: Display, site: Site, draft: Draft) -> _Panel:
    pixels = display.size or DEFAULT_SIZE
    panel = _Panel(name, display, pixels, _at_usual_dpi(pixels), [])
    if display.kind == "looking-glass" or display.connector in site.paired:
        try:
            return _with_lens(panel, display, site, draft)
        except DispdError as error:
            _warn(draft, panel, f"It has no lens until you mend this and run `dispctl profile init --force`: {error}")
    if display.edid and display.edid.size_mm:
        width, height = (side / 1000 for side in display.edid.size_mm)
        is_half = same_shape((width / 2, height), pixels)  # one tile of a panel that takes two cables
        panel.metres = (width / 2 if is_half else width), height
        if same_shape(panel.metres, pixels):
            panel.notes.append("The size is the one that the display states.")
        else:
            _warn(draft, panel, "The size that the display states has another shape than its mode. Measure it.")
    elif display.kind == "projector":
        panel.metres = _PROJECTED_WIDTH, _PROJECTED_WIDTH * pixels[1] / pixels[0]
        _warn(draft, panel, "A projector cannot know the size of its picture, so this is a guess. Measure it.")
    else:
        _warn(draft, panel, "The display states no size that can be trusted, so this is a guess. Measure it.")
    if display.transform == "rotated" and display.area and display.mode and display.area.size != display.mode.size:
        panel.pixels, panel.metres = display.area.size, panel.metres[::-1]
    return panel


def _with_lens(panel: _Panel, display: Display, site: Site, draft: Draft) -> _Panel:
    drive = site.paired.get(display.connector)
    if drive and drive.fault:
        raise DispdError(*drive.fault)
    if not drive or not drive.calibration:
        remedy = "Connect its USB cable, which must be one that carries data; with several units, one at a time."
        raise DispdError(f"no drive with its {CALIBRATION} was found", remedy)
    data = drive.calibration.read_bytes()
    unit = read_calibration(data)
    label = re.sub(r"[^A-Za-z0-9_-]", "_", drive.label)
    panel.calibration = READY_REFERENCE if len(site.paired) == 1 else f"visual-{label}.json"
    draft.files[panel.calibration] = data
    panel.pixels = unit.width, unit.height
    panel.metres = unit.width / unit.dpi * _INCH, unit.height / unit.dpi * _INCH
    panel.notes.append(f"The size and the lens come from this unit's own drive, {drive.label}.")
    return panel


def _warn(draft: Draft, panel: _Panel, note: str) -> None:
    panel.notes.append(note)
    draft.warnings.append(f'Output "{panel.name}": {note}')


def _at_usual_dpi(pixels: tuple[int, int]) -> tuple[float, float]:
    return pixels[0] / _USUAL_DPI * _INCH, pixels[1] / _USUAL_DPI * _INCH


def _output(panel: _Panel, site: Site) -> Iterator[str]:
    display = panel.display
    yield ""
    yield _comment(f"{display.title}: a {display.kind}." if display else "Whichever display is attached.")
    yield "[[output]]"
    yield f"name = {_toml(panel.name)}"
    if display is None:
        return
    match = _identity(display)
    if not match:
        match["connector"], why = display.connector, "it gives no EDID, so it must stay on this connector"
    elif any(other is not display and match.items() <= _identity(other).items() for other in site.displays):
        match["connector"], why = display.connector, "it has a twin, and only the connector tells them apart"
    else:
        why = "on any connector"
    yield f"match = {_toml(match)}  # {why}"
    if display.native or display.mode:
        yield f"size = {_toml(panel.pixels)}"


def _identity(display: Display) -> dict[str, str | int]:
    if (edid := display.edid) is None:
        return {}
    model: dict[str, str | int] = {"name": edid.name} if edid.name else {"product": edid.product}
    return {"vendor": edid.vendor, **model, **({"serial": edid.serial} if edid.serial else {})}


def _screen(panel: _Panel, left: float) -> Iterator[str]:
    right, top = left + panel.metres[0], panel.metres[1] / 2
    yield from ("", "[[screen]]", 'kind = "panel"', f"output = {_toml(panel.name)}")
    yield from map(_comment, ["The corners of the picture, as seen from the front.", *panel.notes])
    yield f"lower_left = {_toml([left, -top, 0.0])}"
    yield f"lower_right = {_toml([right, -top, 0.0])}"
    yield f"upper_left = {_toml([left, top, 0.0])}"
    if panel.calibration:
        yield f"lens = {_toml({'looking_glass': panel.calibration})}"


def _trackers(site: Site, draft: Draft) -> Iterator[str]:
    for tracker in site.trackers:
        yield ""
        yield _comment(f"{tracker.name} on {tracker.device}. {tracker.note}".rstrip())
        if tracker.note:
            draft.warnings.append(f"{tracker.name} on {tracker.device}: {tracker.note}")
        if tracker.table:
            yield "[[tracker]]"
            yield from (f"{key} = {_toml(value)}" for key, value in tracker.table.items())
            yield "# position = [0.0, 0.0, 0.0]  # of the tracker's origin in the room"
    if not any(tracker.table for tracker in site.trackers):
        yield from ("", "# No tracker was found. One on the network cannot be, and goes in like this:")
        yield from ("# [[tracker]]", '# kind = "opentrack"')


def _comment(text: str) -> str:
    return f"# {printable(text)}"


def _toml(value: object) -> str:
    if isinstance(value, str):
        plain = (char if char.isprintable() and char not in '"\\' else f"\\u{ord(char):04X}" for char in value)
        return '"' + "".join(plain) + '"'
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return str(round(value, 5) + 0.0 if isinstance(value, float) else value).lower()
