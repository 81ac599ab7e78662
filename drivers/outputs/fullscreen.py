"""Outputs on real displays: a borderless full-screen window on each."""

import threading
import time
from collections.abc import Mapping, Sequence

from ...common.errors import DispdError
from ...common.outputs import OutputRequest
from .base import Outputs, OutputState
from .cover import cover, keep_awake
from .matching import Display, match_displays
from .pacing import Pace, next_round, start_round
from .presenter import Presenter
from .x11 import Connection, glfw

_SCAN_INTERVAL = 0.25  # glfw has no event for a display that moves or changes mode
_LONGEST_SWAP = 1.5  # a sleeping monitor takes a second
_STOP_TIMEOUT = 0.1


class FullscreenOutputs(Outputs):
    """A hidden window's context draws, and a presenter for each output shows the result."""

    def __init__(self) -> None:
        self._x = Connection("run dispd with --headless")
        try:
            self._hidden = self._x.create_window("dispd", (1, 1), {glfw.VISIBLE: False})
        except DispdError:
            self._x.close()
            raise
        glfw.make_context_current(self._hidden)
        self._progress = threading.Condition()
        self._plan: Mapping[str, OutputState] = {}
        self._presenters: dict[str, Presenter] = {}
        self._bound: dict[str, Display] = {}
        self._stopping: list[Presenter] = []
        self._displays = self._x.displays()
        self._next_scan = 0.0
        self._unreported_change = False
        keep_awake()

    def plan(self, requests: Sequence[OutputRequest]) -> dict[str, OutputState]:
        return match_displays(requests, self._x.displays())

    def bind(self, plan: Mapping[str, OutputState]) -> None:
        self._plan = dict(plan)
        self._scan()
        if len(self._bound) < sum(state.connected for state in plan.values()):  # the plan is out of date
            self._unreported_change = True

    def changed(self) -> bool:
        glfw.poll_events()
        if time.monotonic() >= self._next_scan:
            self._scan()
            self._destroy_stopped(0)
        changed, self._unreported_change = self._unreported_change, False
        return changed

    def wait(self, timeout: float) -> list[str]:
        deadline = time.monotonic() + timeout
        with self._progress:
            while not (names := start_round(paces := self._paces(), now := time.monotonic())) and now < deadline:
                self._progress.wait(min(next_round(paces, now), deadline) - now)
        return names

    def present(self, textures: Mapping[str, int]) -> None:
        for name, texture in textures.items():
            if presenter := self._presenters.get(name):  # its display may have gone since `wait`
                presenter.show(texture)

    def settle(self) -> None:
        # An output that hangs in its swap has copied its texture already.
        with self._progress:
            while any(
                pace.busy and time.monotonic() < pace.swapping_since + _LONGEST_SWAP for pace in self._paces().values()
            ):
                self._progress.wait(_STOP_TIMEOUT)

    def pacing(self, name: str) -> str:
        with self._progress:
            return self._presenters[name].pace.source if name in self._presenters else "clock"

    def close(self) -> None:
        while self._presenters:
            self._retire(self._presenters.popitem()[1])
        self._destroy_stopped(_LONGEST_SWAP)
        if self._hidden and not self._stopping:  # closing glfw under a hung swap would crash
            glfw.destroy_window(self._hidden)
            self._hidden = None
            self._x.close()

    def _paces(self) -> dict[str, Pace]:
        for presenter in self._presenters.values():
            if presenter.failure:
                raise presenter.failure
        return {name: presenter.pace for name, presenter in self._presenters.items()}

    def _scan(self) -> None:
        glfw.poll_events()
        displays = self._x.displays()
        self._unreported_change |= displays != self._displays
        self._displays, self._next_scan = displays, time.monotonic() + _SCAN_INTERVAL
        self._place_windows()

    def _place_windows(self) -> None:
        """Leaves a window on each planned display that is there, following one that has moved, and no others."""
        attached = {(display.connector, display.mode): display for display in self._displays}
        wanted = {
            name: attached[state.connector, state.mode]
            for name, state in self._plan.items()
            if state.connected and state.connector and state.mode and (state.connector, state.mode) in attached
        }
        # A display keeps its window under a new name, so that changing the profile does not flash the desktop.
        running = {self._bound[name]: presenter for name, presenter in self._presenters.items()}
        self._presenters = {name: running.pop(display) for name, display in wanted.items() if display in running}
        self._bound = wanted
        for presenter in running.values():
            self._retire(presenter)
        for name, display in wanted.items():
            if name not in self._presenters:
                self._presenters[name] = Presenter(cover(self._x, display, self._hidden), display.mode, self._progress)

    def _retire(self, presenter: Presenter) -> None:
        if presenter.stop(_STOP_TIMEOUT):
            glfw.destroy_window(presenter.window)
        else:
            glfw.hide_window(presenter.window)
            self._stopping.append(presenter)

    def _destroy_stopped(self, timeout: float) -> None:
        for presenter in [presenter for presenter in self._stopping if presenter.stop(timeout)]:
            glfw.destroy_window(presenter.window)
            self._stopping.remove(presenter)
