"""Outputs on real displays: a borderless full-screen window on each."""

import threading
import time
from collections.abc import Collection, Mapping, Sequence

from ...common.errors import DispdError
from ...common.outputs import Mode, OutputRequest, Seat
from ..displays.display import Area
from ..displays.randr import RandR
from ..displays.watcher import Watcher
from .base import Outputs, OutputState
from .cover import cover, keep_awake, move, offers_stereo, screen_bits
from .pacing import Pace, next_round, start_round
from .planning import Planner
from .presenter import Presenter
from .x11 import Connection, glfw

_LONGEST_SWAP = 1.5  # a sleeping monitor takes a second
_STOP_TIMEOUT = 0.1

_Place = tuple[str, Area, Mode, bool]  # of a window: its connector, what it was made for, and whether for stereo


class FullscreenOutputs(Outputs):
    """A hidden window's context draws, and a presenter for each output shows the result."""

    def __init__(self, seats: Mapping[str, Seat]) -> None:
        self._x = Connection("run dispd with --headless")
        try:
            self._hidden = self._x.create_window("dispd", (1, 1), {glfw.VISIBLE: False})
            self._randr = RandR()
            self._watcher = Watcher(self._randr)
        except DispdError:
            self._x.close()
            raise
        glfw.make_context_current(self._hidden)
        self._progress = threading.Condition()
        self._plan: Mapping[str, OutputState] = {}
        self._quad_buffered: set[str] = set()
        self._presenters: dict[str, Presenter] = {}
        self._bound: dict[str, _Place] = {}
        self._stopping: list[Presenter] = []
        self._planner = Planner(seats)
        self._unreported_change = False
        keep_awake()

    def plan(self, requests: Sequence[OutputRequest]) -> dict[str, OutputState]:
        return self._planner.plan(requests, self._watcher.displays)

    def bind(self, plan: Mapping[str, OutputState], quad_buffered: Collection[str] = ()) -> None:
        self._plan, self._quad_buffered = dict(plan), set(quad_buffered)
        if self._planner.carry_out(plan, self._watcher.displays, self._randr):
            self._watcher.scan()
            self._unreported_change = True  # the driver may not have done as it was asked
        self._place_windows()

    def changed(self) -> bool:
        glfw.poll_events()
        if self._watcher.changed():
            self._planner.forget_all_but(self._watcher.displays)
            self._place_windows()
            self._unreported_change = True
        self._destroy_stopped(0)
        changed, self._unreported_change = self._unreported_change, False
        return changed

    def wait(self, timeout: float) -> list[str]:
        deadline = time.monotonic() + timeout
        with self._progress:
            while not (names := start_round(paces := self._paces(), now := time.monotonic())) and now < deadline:
                self._progress.wait(min(next_round(paces, now), deadline) - now)
        return names

    def present(self, textures: Mapping[str, int], right: Mapping[str, int] = {}) -> None:
        for name, texture in textures.items():
            if presenter := self._presenters.get(name):  # its display may have gone since `wait`
                presenter.show(texture, right.get(name))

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

    def has_quad_buffers(self) -> bool:
        return offers_stereo(self._x, self._hidden)

    def has_ten_bits(self) -> bool:
        return screen_bits() == 10

    def seats(self) -> dict[str, Seat]:
        return self._planner.seats

    def close(self) -> None:
        while self._presenters:
            self._retire(self._presenters.popitem()[1])
        self._destroy_stopped(_LONGEST_SWAP)
        if self._hidden and not self._stopping:  # closing glfw under a hung swap would crash
            glfw.destroy_window(self._hidden)
            self._hidden = None
            self._randr.close()
            self._x.close()

    def _paces(self) -> dict[str, Pace]:
        for presenter in self._presenters.values():
            if presenter.failure:
                raise presenter.failure
        return {name: presenter.pace for name, presenter in self._presenters.items()}

    def _place_windows(self) -> None:
        """Leaves a window on each planned display that is there, following one that has moved, and no others."""
        lit = {
            display.connector: (display.connector, display.area, Mode(display.area.size, display.mode.refresh))
            for display in self._watcher.displays
            if display.area and display.mode
        }
        wanted = {
            name: (*place, name in self._quad_buffered)
            for name, state in self._plan.items()
            if state.connected and (place := lit.get(state.connector or "")) and place[2] == state.mode
        }
        # A display keeps its window under a new name, so that changing the profile does not flash the desktop.
        running = {self._bound[name]: presenter for name, presenter in self._presenters.items()}
        # So does one that has moved, as the others do when a desktop closes the gap that a lost display leaves.
        for before, presenter in list(running.items()):
            connector, area, mode, stereo = before
            now = lit.get(connector)
            if now and now[1] != area and now[2] == mode and move(presenter.window, now[1]):
                running[*now, stereo] = running.pop(before)
        self._presenters = {name: running.pop(place) for name, place in wanted.items() if place in running}
        self._bound = wanted
        for presenter in running.values():
            self._retire(presenter)
        for name, (connector, area, mode, stereo) in wanted.items():
            if name not in self._presenters:
                window = cover(self._x, connector, area, self._hidden, stereo)
                self._presenters[name] = Presenter(window, mode, self._progress, stereo)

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
