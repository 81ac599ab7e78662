"""`dispctl detect`."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from ...common.errors import DispdError
from ...common.outputs import Mode
from ...common.tables import within
from ...common.text import printable
from ...drivers.displays.display import Display
from ...drivers.displays.edid import MAX_BYTES, Edid, read_edid
from ...drivers.displays.looking_glass import Drive
from ..attached import Site, look_around
from ..options import json_option, socket_option

_EDID_KEYS = ("vendor", "product", "name", "serial", "kind", "size_mm", "mode", "refresh", "warnings")


@click.command("detect")
@click.option("--edid", "file", type=click.Path(path_type=Path), metavar="FILE", help="Decode this EDID instead.")
@json_option
@socket_option
def command(file: Path | None, as_json: bool) -> None:
    """List the attached displays and trackers. Needs no service, and changes nothing."""
    if file:
        with file.open("rb") as opened, within(str(file)):
            edid = read_edid(opened.read(MAX_BYTES))
        facts, lines = _edid_facts(edid), list(_edid_lines(edid))
    else:
        site = look_around()
        facts, lines = _site_facts(site), list(_site_lines(site))
    click.echo(json.dumps(facts, indent=2) if as_json else "\n".join(map(printable, lines)))


def _edid_facts(edid: Edid | None) -> dict[str, Any]:
    if edid is None:
        return {**dict.fromkeys(_EDID_KEYS), "kind": "monitor", "warnings": ["it gives no usable EDID"]}
    native = {"mode": edid.mode and edid.mode.size, "refresh": edid.mode and edid.mode.refresh}
    return {key: native[key] if key in native else getattr(edid, key) for key in _EDID_KEYS}


def _site_facts(site: Site) -> dict[str, Any]:
    return {
        "displays": [_display_facts(display, site.paired.get(display.connector)) for display in site.displays],
        "drives": [_drive_facts(drive) for drive in site.drives],
        "trackers": [asdict(tracker) for tracker in site.trackers],
        "x_error": str(site.no_x) if site.no_x else None,
    }


def _display_facts(display: Display, drive: Drive | None) -> dict[str, Any]:
    current = None
    if display.mode and display.area:
        mode, place = display.mode, display.area.position
        current = {"mode": mode.size, "refresh": mode.refresh, "position": place, "transform": display.transform}
    return {
        "connector": display.connector,
        "drm_connector": display.drm_connector,
        **_edid_facts(display.edid),
        **({"kind": "looking-glass"} if drive else {}),
        "on_x": display.on_x,
        "current": current,
        "calibration": str(drive.calibration) if drive and drive.calibration else None,
    }


def _drive_facts(drive: Drive) -> dict[str, Any]:
    return {
        "label": drive.label,
        "serial": drive.serial or None,
        "calibration": str(drive.calibration) if drive.calibration else None,
        "fault": str(DispdError(*drive.fault)) if drive.fault else None,
    }


def _edid_lines(edid: Edid) -> Iterator[str]:
    serial = f", serial {edid.serial}" if edid.serial else ""
    yield f"{edid.title}: {edid.kind}, vendor {edid.vendor}, product {edid.product}{serial}"
    size = "{:g} × {:g} mm".format(*edid.size_mm) if edid.size_mm else "size unknown"
    yield f"  {size}, " + (f"native mode {_mode(edid.mode)}" if edid.mode else "no native mode")
    yield from (f"  warning: {warning}" for warning in edid.warnings)


def _site_lines(site: Site) -> Iterator[str]:
    if site.no_x:
        yield f"Only the kernel was asked, since {site.no_x}"
    if not site.displays:
        yield "No display is attached."
    for display in site.displays:
        first, *rest = _edid_lines(display.edid) if display.edid else ["a display with no usable EDID"]
        yield from (f"{display.connector}  {first}", *rest)
        if display.mode and display.area:
            transform = f", {display.transform}" if display.transform else ""
            yield "  running {} at +{}+{}{}".format(_mode(display.mode), *display.area.position, transform)
        elif not site.no_x:
            yield "  off" if display.on_x else "  not driven by the X server"
        if drive := site.paired.get(display.connector):
            yield f"  its drive is {drive.label}"
        elif display.kind == "looking-glass":
            yield "  its drive is not found: connect its USB cable, which must be one that carries data"
    for drive in site.drives:
        yield f"drive {drive.label}  {DispdError(*drive.fault) if drive.fault else drive.calibration}"
    if not site.trackers:
        yield "No USB or serial tracker is attached."
    for tracker in site.trackers:
        yield f"{tracker.device}  {tracker.name}" + (f': kind "{tracker.kind}"' if tracker.kind else "")
        if tracker.note:
            yield f"  {tracker.note}"


def _mode(mode: Mode) -> str:
    return "{}×{} at {:.5g} Hz".format(*mode.size, mode.refresh)
