"""The kinds of trackers that a profile can name."""

import dataclasses
from collections.abc import Callable, Sequence

from ...common.errors import DispdError
from ...common.tables import Table, choose, within
from .base import AnyTracker, Site
from .dtrack import DTrack
from .fastrak import Fastrak, InterSense
from .freed import FreeD
from .hatire import Hatire
from .liberty import Liberty, Patriot
from .opentrack import Opentrack
from .replay import Replay
from .trackir import TrackIR
from .vrpn import Vrpn

KINDS: dict[str, Callable[[Table, Site], AnyTracker]] = {
    "dtrack": DTrack,
    "fastrak": Fastrak,
    "freed": FreeD,
    "hatire": Hatire,
    "intersense": InterSense,
    "liberty": Liberty,
    "opentrack": Opentrack,
    "patriot": Patriot,
    "replay": Replay,
    "trackir": TrackIR,
    "vrpn": Vrpn,
}

_MAX_TRACKERS = 32
_OTHER_SOURCES = ("rest", "manual", "client")  # of the viewer


def read_trackers(tables: Sequence[Table], site: Site) -> tuple[AnyTracker, ...]:
    if len(tables) > _MAX_TRACKERS:
        raise DispdError(f"it has {len(tables)} trackers, and the limit is {_MAX_TRACKERS}", "Remove some.")
    ports = tuple(port for table in tables if isinstance(port := table.get("port"), str))
    site = dataclasses.replace(site, named_ports=ports)
    trackers: dict[str, AnyTracker] = {}
    for number, table in enumerate(tables, 1):
        with within(f"tracker {number}"):
            tracker = choose(table, "kind", KINDS)(table, site)
            if tracker.name in trackers and not tracker.table.name:
                tracker.name += f"-{number}"
            if not (tracker.name.isprintable() and len(tracker.name) <= 60):
                raise DispdError(f"the name {tracker.name!r} cannot be shown", "Use 1 to 60 printable characters.")
            if tracker.name in trackers or tracker.name in _OTHER_SOURCES:
                raise DispdError(f'the name "{tracker.name}" is taken', "Give each tracker its own name.")
            for other in trackers.values():
                if tracker.device == other.device and str(tracker.device).startswith(("udp ", "/")):
                    raise DispdError(f'tracker "{other.name}" already uses {other.device}', "Give each its own.")
        trackers[tracker.name] = tracker
    return tuple(trackers.values())
