"""The wire protocol and the Python client. Imports neither GL nor the service."""

from .client import Client
from .errors import Refused, Unreachable
from .replies import Applied, Event, Output, Problem, Renderer, Shown, Status, Viewer
from .snapshot import Frame, Snapshot

__all__ = [
    "Applied",
    "Client",
    "Event",
    "Frame",
    "Output",
    "Problem",
    "Refused",
    "Renderer",
    "Shown",
    "Snapshot",
    "Status",
    "Unreachable",
    "Viewer",
]
