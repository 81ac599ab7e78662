"""The kinds of trackers that can be emulated."""

from collections.abc import Callable

from .base import Emulator
from .polhemus import Fastrak, Liberty, Patriot
from .streams import DTrack, FreeD, Hatire, Opentrack
from .trackir import TrackIR
from .vrpn import Vrpn

EMULATORS: dict[str, Callable[[], Emulator]] = {
    "dtrack": DTrack,
    "fastrak": Fastrak,
    "freed": FreeD,
    "hatire": Hatire,
    "intersense": Fastrak,
    "liberty": Liberty,
    "opentrack": Opentrack,
    "patriot": Patriot,
    "trackir": TrackIR,
    "vrpn": Vrpn,
}
