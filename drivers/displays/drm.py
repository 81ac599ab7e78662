"""The kernel's connectors and its hot-plug events, through udev. Where there is no udev, there are none."""

import contextlib
import re
from dataclasses import dataclass
from pathlib import Path

import pyudev

from .edid import MAX_BYTES


@dataclass(frozen=True)
class Connector:
    """`name` is like card0-HDMI-A-1. `number` is what X calls CONNECTOR_ID, and older kernels do not give it."""

    name: str
    connected: bool
    edid: bytes = b""
    number: int | None = None
    sizes: tuple[tuple[int, int], ...] = ()


def connectors() -> list[Connector]:
    try:
        folders = [Path(device.sys_path) for device in pyudev.Context().list_devices(subsystem="drm")]
    except (ImportError, OSError):  # pyudev's word for a missing libudev
        return []
    return [_connector(folder) for folder in sorted(folders) if re.fullmatch(r"card\d+-(?!Writeback).+", folder.name)]


class HotPlug:
    """Make it before the first look at the connectors, so that nothing falls between."""

    def __init__(self) -> None:
        self._monitor = None
        with contextlib.suppress(ImportError, OSError):
            monitor = pyudev.Monitor.from_netlink(pyudev.Context())
            monitor.filter_by("drm")
            monitor.start()
            self._monitor = monitor

    def happened(self) -> bool:
        """Whether any event has come since the last call. Does not wait."""
        count = 0
        try:
            while self._monitor and self._monitor.poll(0) is not None:
                count += 1
        except OSError:  # the queue overflowed
            return True
        return count > 0


def _connector(folder: Path) -> Connector:
    if _read(folder / "status").strip() != b"connected":
        return Connector(folder.name, False)
    number = _read(folder / "connector_id").strip()
    sizes = re.findall(rb"^(\d+)x(\d+)$", _read(folder / "modes"), re.MULTILINE)
    return Connector(
        folder.name,
        True,
        _read(folder / "edid"),
        int(number) if number.isdigit() else None,
        tuple(dict.fromkeys((int(width), int(height)) for width, height in sizes)),
    )


def _read(path: Path) -> bytes:
    """libudev caches attributes, and ends an EDID at its first byte, which is zero."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES)
    except OSError:
        return b""
