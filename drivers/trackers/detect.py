"""Finds the trackers that are plugged in. It listens to serial ports, and never writes to one."""

import contextlib
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from ...common.errors import DispdError
from .attached import Attached, is_open_elsewhere, serial_ports, usb_devices
from .fastrak import Fastrak, FastrakParser
from .freed import FreeD, FreeDStreamParser
from .hatire import Hatire, HatireParser
from .liberty import Liberty, LibertyParser
from .readings import Fault, Parser
from .serial_link import Busy, Forbidden, SerialLink, forbidden
from .serial_tracker import FRAMES_TO_RECOGNISE, LISTEN_SECONDS
from .usb_ids import SUPPORTED, unsupported

_PROTOCOLS: dict[str, tuple[str, Callable[[], Parser]]] = {
    "hatire": (Hatire.title, HatireParser),
    "fastrak": ("Polhemus Fastrak or InterSense", FastrakParser),
    "liberty": ("Polhemus Liberty or Patriot", LibertyParser),
    "freed": (FreeD.title, FreeDStreamParser),
}
_LINES = tuple(dict.fromkeys(Hatire.lines + Liberty.lines + FreeD.lines + Fastrak.lines))
_IF_SILENT = (
    "It is silent. Polhemus and InterSense trackers are until they are asked: "
    "if it is one, add a [[tracker]] with its kind and this port."
)
_IF_IN_USE = "It is in use, so it was left alone. `dispctl status` tells whether dispd has it."


@dataclass(frozen=True)
class Found:
    """A tracker, or a serial port that may have one behind it.

    `table` is the [[tracker]] for a profile. It is empty, and `kind` is None, unless the device is `supported`.
    `note` says what stands in the way, if anything does, and the remedy.
    """

    kind: str | None
    name: str
    device: str
    supported: bool
    permitted: bool
    note: str = ""
    table: dict[str, Any] = field(default_factory=dict)


def detect_trackers(patience: float = Hatire.first_silence) -> list[Found]:
    """Takes `patience` seconds if a serial port is silent. Network trackers cannot be found."""
    ports = serial_ports()
    with ThreadPoolExecutor(max(len(ports), 1)) as pool:
        on_ports = list(pool.map(lambda port: _examine_port(port, patience), ports))
    bridged = {port.ids for port in ports}
    return [found for each in usb_devices() if each.ids not in bridged and (found := _examine_usb(each))] + on_ports


def _examine_usb(device: Attached) -> Found | None:
    permitted = os.access(device.path, os.R_OK | os.W_OK)
    if device.ids in SUPPORTED:
        note = "" if permitted else _sentence(forbidden(device.path))
        return Found("trackir", SUPPORTED[device.ids], device.path, True, permitted, note, {"kind": "trackir"})
    if known := device.ids and unsupported(*device.ids):
        return Found(None, known[0], device.path, False, permitted, _sentence(DispdError(*known[1:])))
    return None


def _examine_port(port: Attached, patience: float) -> Found:
    try:
        if is_open_elsewhere(port.path):
            raise Busy(port.path)
        with contextlib.closing(SerialLink(port.path, _LINES[0])) as link:
            for line in _LINES:
                link.tune(line)
                kind, talks = _listen(link, patience if line is _LINES[0] else LISTEN_SECONDS)
                if kind:
                    speed = {} if line is _LINES[0] else {"baud": line.baud}
                    table = {"kind": kind, "port": port.path, **speed}
                    return Found(kind, _PROTOCOLS[kind][0], port.path, True, True, "", table)
                if not talks and line is _LINES[0]:
                    return Found(None, port.name, port.path, False, True, _IF_SILENT)
        return Found(None, port.name, port.path, False, True, "It sends something, but in no tracker's protocol.")
    except DispdError as error:
        note = _IF_IN_USE if isinstance(error, Busy) else _sentence(error)
        return Found(None, port.name, port.path, False, not isinstance(error, Forbidden), note)


def _listen(link: SerialLink, seconds: float) -> tuple[str | None, bool]:
    """The protocol that is heard, and whether anything is."""
    parsers = {kind: parser() for kind, (_, parser) in _PROTOCOLS.items()}
    frames, talks = dict.fromkeys(parsers, 0), False
    deadline = time.monotonic() + seconds
    while (left := deadline - time.monotonic()) > 0:
        for data in link.read(left):
            talks = True
            for kind, parser in parsers.items():
                frames[kind] += sum(not isinstance(reading, Fault) for reading in parser.feed(data))
                if frames[kind] >= FRAMES_TO_RECOGNISE:
                    return kind, True
    return None, talks


def _sentence(error: DispdError) -> str:
    text = str(error)
    return text[0].upper() + text[1:]
