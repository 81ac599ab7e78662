"""Keeps track of the attached displays."""

import contextlib
import math
import queue
import threading
import time
from dataclasses import dataclass, replace

from . import drm
from .display import Display
from .linking import link
from .randr import NoServer, RandR

_QUIET_SECONDS = 0.1  # events come in bursts, as a plug's pins touch one after another
_LONGEST_BURST = 0.5
_POLL_SECONDS = 1.0  # for events that are lost, and EDIDs that arrive late
_X_SECONDS = 10.0


class Watcher:
    """Listens to udev and, if it is given one, to an X server. It raises NoServer when that has gone."""

    def __init__(self, x: RandR | None) -> None:
        self.displays: list[Display] = []
        self._x = x
        self._hot_plug = drm.HotPlug()
        self._connectors: list[drm.Connector] = []
        self._links: dict[str, str] = {}
        self._first_event = self._last_event = math.inf
        self._next_poll = 0.0
        self.scan()

    def changed(self) -> bool:
        """Scans if something has happened, and says whether `displays` is different now. Does not wait."""
        now = time.monotonic()
        if self._hot_plug.happened() | bool(self._x and self._x.happened()):
            self._first_event, self._last_event = min(self._first_event, now), now
        if now >= min(self._last_event + _QUIET_SECONDS, self._first_event + _LONGEST_BURST):
            return self.scan()
        if now >= self._next_poll and self._first_event == math.inf:
            self._next_poll = now + _POLL_SECONDS
            return drm.connectors() != self._connectors and self.scan()
        return False

    def scan(self) -> bool:
        """Looks at everything now, and says whether `displays` is different."""
        self._first_event = self._last_event = math.inf
        self._next_poll = time.monotonic() + _POLL_SECONDS
        known, self._connectors = self._connectors, drm.connectors()
        displays = self._look(probe=False)
        # Most drivers notice a new display by themselves.
        if self._x and any(not display.on_x for display in displays) and known != self._connectors:
            displays = self._look(probe=True)
        self._links |= {each.connector: each.drm_connector for each in displays if each.drm_connector}
        were_lit = {display.seat for display in self.displays if display.mode or display.switched_off}
        displays = [replace(each, switched_off=not each.mode and each.seat in were_lit) for each in displays]
        before, self.displays = self.displays, displays
        return displays != before

    def _look(self, probe: bool) -> list[Display]:
        return link(self._connectors, self._x.outputs(probe) if self._x else [], self._links)


@dataclass(frozen=True)
class Survey:
    """`no_x` says why the displays are only those that the kernel knows."""

    displays: list[Display]
    no_x: NoServer | None = None


def survey() -> Survey:
    """What is attached now, whether the X server answers, is absent or hangs."""
    answers: queue.SimpleQueue[list[Display] | NoServer] = queue.SimpleQueue()

    def ask() -> None:
        try:
            with contextlib.closing(RandR()) as x:
                answers.put(Watcher(x).displays)
        except NoServer as error:
            answers.put(error)

    threading.Thread(target=ask, name="survey", daemon=True).start()
    try:
        answer = answers.get(timeout=_X_SECONDS)
    except queue.Empty:
        answer = NoServer(f"the X server has not answered in {_X_SECONDS:g} s", "Restart it.")
    return Survey(Watcher(None).displays, answer) if isinstance(answer, NoServer) else Survey(answer)
