"""Lists USB devices and USB serial ports, through udev where there is one."""

import contextlib
import os
from pathlib import Path
from typing import Any, NamedTuple


class Attached(NamedTuple):
    path: str  # of a serial port, the name most likely to last
    name: str
    ids: tuple[int, int] | None = None


def usb_devices() -> list[Attached]:
    with contextlib.suppress(ImportError, OSError):
        found = _devices("usb", DEVTYPE="usb_device")
        return [Attached(each.device_node, each.sys_name, _ids(each)) for each in found]
    return []


def serial_ports() -> list[Attached]:
    """Built-in ports are left out: most lead nowhere, and one may be the console."""
    with contextlib.suppress(ImportError, OSError):
        ports = [(each.device_node, each.find_parent("usb", "usb_device")) for each in _devices("tty")]
        return [Attached(_lasting_path(node), _name(usb), _ids(usb)) for node, usb in ports if usb is not None]
    nodes = sorted(node for pattern in ("ttyUSB*", "ttyACM*") for node in Path("/dev").glob(pattern))
    return [Attached(_lasting_path(str(node)), node.name) for node in nodes]


def is_open_elsewhere(path: str) -> bool:
    """Whether a program that we can see has a port open. Few lock theirs, and listening changes a port's speed."""
    node = os.path.realpath(path)
    if node.startswith("/dev/pts/"):  # its other end always has
        return False
    for folder in Path("/proc").glob("[0-9]*/fd"):
        with contextlib.suppress(OSError):
            for link in folder.iterdir():
                with contextlib.suppress(OSError):
                    if str(link.readlink()) == node:
                        return True
    return False


def _devices(subsystem: str, **properties: str) -> list[Any]:
    import pyudev

    return [each for each in pyudev.Context().list_devices(subsystem=subsystem, **properties) if each.device_node]


def _attribute(device: Any, name: str) -> str:
    return bytes(device.attributes.get(name) or b"").decode(errors="replace").strip()


def _ids(device: Any) -> tuple[int, int] | None:
    try:
        return int(_attribute(device, "idVendor"), 16), int(_attribute(device, "idProduct"), 16)
    except ValueError:  # it has just been unplugged
        return None


def _name(device: Any) -> str:
    return f"{_attribute(device, 'manufacturer')} {_attribute(device, 'product')}".strip() or "USB serial port"


def _lasting_path(node: str) -> str:
    links = (link for way in ("by-id", "by-path") for link in sorted(Path("/dev/serial", way).glob("*")))
    return next((str(link) for link in links if os.path.realpath(link) == os.path.realpath(node)), node)
