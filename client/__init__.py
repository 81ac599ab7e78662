"""The wire protocol and the Python client. Imports neither GL nor the service."""

from .client import Client
from .errors import Refused, Unreachable
from .replies import Applied, Event, Output, Problem, Renderer, Sample, Shown, Status, Tracker, Viewer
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
    "Sample",
    "Shown",
    "Snapshot",
    "Status",
    "Tracker",
    "Unreachable",
    "Viewer",
]
