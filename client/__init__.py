"""The wire protocol and the Python client. Imports neither GL nor the service."""

import importlib
from typing import TYPE_CHECKING

from ..common.errors import DispdError
from .client import Client
from .errors import Refused, Unreachable
from .replies import (
    Applied,
    Event,
    Live,
    Output,
    Playback,
    Playlist,
    Problem,
    Projector,
    Renderer,
    Sample,
    Shown,
    Spread,
    Status,
    Timing,
    Tracker,
    Viewer,
    Window,
)
from .snapshot import Frame, Snapshot

if TYPE_CHECKING:
    from .scene import Scene
    from .stream import Stream
else:

    def __getattr__(name):
        """These two need NumPy, which `dispctl status` does without."""
        if name in ("Scene", "Stream"):
            return getattr(importlib.import_module(f".{name.lower()}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "Applied",
    "Client",
    "DispdError",
    "Event",
    "Frame",
    "Live",
    "Output",
    "Playback",
    "Playlist",
    "Problem",
    "Projector",
    "Refused",
    "Renderer",
    "Sample",
    "Scene",
    "Shown",
    "Snapshot",
    "Spread",
    "Status",
    "Stream",
    "Timing",
    "Tracker",
    "Unreachable",
    "Viewer",
    "Window",
]
