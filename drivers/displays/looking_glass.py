"""The USB drives on which Looking Glass displays keep their calibration, and which display each belongs to."""

import contextlib
import json
import os
import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyudev

from ...common.errors import DispdError
from ...common.text import decode_text
from .display import Display, Size

MEDIA_VARIABLE = "DISPD_MEDIA"
CALIBRATION = "LKG_calibration/visual.json"
READY_PROFILE, READY_REFERENCE = "looking-glass", "visual.json"

_MEDIA = ("/run/dispd-media", "/media", "/run/media")
_LABEL = "LKG-"
_MAX_BYTES = 1 << 20


@dataclass(frozen=True)
class Drive:
    """It has either a `calibration` file or a `fault`, as cause and remedy."""

    label: str
    calibration: Path | None = None
    serial: str = ""
    size: Size | None = None
    fault: tuple[str, str] | None = None


def find_drives() -> list[Drive]:
    """By label. A unit that is mounted twice counts once."""
    devices = _devices()
    folders = [*_mounted(devices), *_in_media_folders()]
    drives: dict[str, Drive] = {}
    for drive in sorted((_read(label, folder) for label, folder in folders), key=lambda drive: bool(drive.fault)):
        drives.setdefault(drive.label, drive)
    for node, label in devices.items():
        drives.setdefault(label, _unmounted(label, node))
    return [drives[label] for label in sorted(drives)]


def pair_drives(drives: Sequence[Drive], displays: Sequence[Display]) -> dict[str, Drive]:
    """Drives by their displays' connectors. Where it would be a guess there is no pair: lenses differ unit by unit."""
    pairs: dict[str, Drive] = {}

    def pair(rule: Callable[[Drive, Display], bool]) -> None:
        free = [drive for drive in drives if drive not in pairs.values()]
        found = [
            (drive, each) for drive in free for each in displays if each.connector not in pairs and rule(drive, each)
        ]
        for drive, display in found:
            if sum(drive is one or display is other for one, other in found) == 1:
                pairs[display.connector] = drive

    pair(lambda drive, display: is_unit(display, drive.label) or is_unit(display, drive.serial))
    pair(lambda drive, display: _could_be(drive, display) and display.kind == "looking-glass")
    # A unit's name need not follow its serial, nor survive an adapter. With one unit alone, its mode is enough.
    if len(drives) == 1 and len(units := _units(displays)) <= 1:
        pair(
            lambda drive, display: (
                display in (units or displays) and drive.size is not None and drive.size == display.size
            )
        )
    return {each.connector: pairs[each.connector] for each in displays if each.connector in pairs}


def is_unit(display: Display, serial: str) -> bool:
    """Whether a display bears this serial. LKG-P00671 and LKG-PORT-00671 are one unit."""
    number = _unit_number(serial)
    return number is not None and number in _numbers_of(display)


def ready_drive(drives: Sequence[Drive], displays: Sequence[Display]) -> Drive | None:
    """That of the leftmost unit, or None if there are no drives. Raises DispdError if none can be used."""
    alone = drives if len(drives) == 1 and len(_units(displays)) <= 1 else []
    for drive in [*pair_drives(drives, displays).values(), *alone]:
        if drive.calibration:
            return drive
    if faults := [drive.fault for drive in drives if drive.fault]:
        raise DispdError(*faults[0])
    if drives:
        cause = f"it is unclear which Looking Glass goes with {' or '.join(drive.label for drive in drives)}"
        raise DispdError(cause, "Attach one Looking Glass alone, and run `dispctl profile init`.")
    return None


def _units(displays: Sequence[Display]) -> list[Display]:
    return [display for display in displays if display.kind == "looking-glass"]


def _unit_number(serial: str) -> tuple[str, str] | None:
    found = re.fullmatch(r"LKG-(\w)[\w-]*?(\d{5})", serial)
    return (found[1], found[2]) if found else None


def _numbers_of(display: Display) -> set[tuple[str, str]]:
    texts = (display.edid.name, display.edid.serial_text) if display.edid else ()
    return {number for text in texts if text and (number := _unit_number(text))}


def _could_be(drive: Drive, display: Display) -> bool:
    is_another = _numbers_of(display) and _unit_number(drive.label)
    return not is_another and drive.size in (None, display.size)


def _devices() -> dict[str, str]:
    """Labels by device node."""
    try:
        found = pyudev.Context().list_devices(subsystem="block", ID_FS_LABEL=f"{_LABEL}*")
        return {device.device_node: device.properties["ID_FS_LABEL"] for device in found if device.device_node}
    except (ImportError, OSError, KeyError):
        return {}


def _mounted(devices: dict[str, str]) -> Iterator[tuple[str, Path]]:
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/mounts").read_bytes().splitlines() if devices else []:
            node, folder = (os.fsdecode(_unescaped(word)) for word in line.split(b" ")[:2])
            if node in devices:
                yield devices[node], Path(folder)


def _unescaped(word: bytes) -> bytes:
    return re.sub(rb"\\([0-3][0-7]{2})", lambda octal: bytes([int(octal[1], 8)]), word)


def _in_media_folders() -> Iterator[tuple[str, Path]]:
    """Desktops put a folder for the user between. An empty folder is only a mount point that was left behind."""
    roots = os.environ[MEDIA_VARIABLE].split(":") if os.environ.get(MEDIA_VARIABLE) else _MEDIA
    for root in filter(None, roots):
        for entry in _entries(Path(root)):
            for folder in [entry] if entry.name.startswith(_LABEL) else _entries(entry):
                if folder.name.startswith(_LABEL) and _entries(folder):
                    yield folder.name, folder


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def _read(label: str, folder: Path) -> Drive:
    """Only what pairing needs. The lens reads the rest, and checks it."""
    path = folder / CALIBRATION
    try:
        if not path.is_file():
            return Drive(label, fault=(f"{folder} holds no {CALIBRATION}", "Ask the display's maker for a copy."))
        with path.open("rb") as file:
            document = json.loads(decode_text(file.read(_MAX_BYTES)))
        values = {key.lower(): item for key, item in document.get("configValue", document).items()}
        width, height = (int(_bare(values[key])) for key in ("screenw", "screenh"))
    except OSError as error:
        remedy = f"Mount the drive so that this user can read it, under {_MEDIA[0]}."
        return Drive(label, fault=(f"cannot read {path}: {str(error.strerror).lower()}", remedy))
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        return Drive(label, fault=(f"{path} is damaged", "Ask the display's maker for a copy."))
    return Drive(label, path, str(_bare(values.get("serial", ""))), (width, height))


def _bare(item: object) -> str | float:
    value = item.get("value") if isinstance(item, dict) else item
    return value if isinstance(value, str | int | float) else ""


def _unmounted(label: str, node: str) -> Drive:
    folder = f"{_MEDIA[0]}/{re.sub(r'[^A-Za-z0-9_-]', '_', label)}"
    remedy = f"Mount it with `sudo mount -o ro,umask=022,X-mount.mkdir {shlex.quote(node)} {folder}`."
    return Drive(label, fault=(f"the Looking Glass drive {label} is attached but not mounted", remedy))
