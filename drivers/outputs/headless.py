"""Outputs with no display behind them: frames are drawn on time and can be read back."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence

from ...common.outputs import DEFAULT_REFRESH, Mode, OutputRequest
from .base import Outputs, OutputState
from .egl import EglContext
from .fence import Fence
from .pacing import Pace, next_round, start_round

DEFAULT_SIZE = (1920, 1080)


class HeadlessOutputs(Outputs):
    """Every output is connected, in the mode that it asks for."""

    def __init__(
        self, clock: Callable[[], float] = time.monotonic, sleep: Callable[[float], None] = time.sleep
    ) -> None:
        self._clock, self._sleep = clock, sleep
        self._context = EglContext()
        self._paces: dict[str, Pace] = {}
        self._last_frame: Fence | None = None

    def plan(self, requests: Sequence[OutputRequest]) -> dict[str, OutputState]:
        return {
            request.name: OutputState(True, Mode(request.size or DEFAULT_SIZE, request.refresh or DEFAULT_REFRESH))
            for request in requests
        }

    def bind(self, plan: Mapping[str, OutputState], quad_buffered: Collection[str] = ()) -> None:
        now, before = self._clock(), self._paces
        self._paces = {}
        for name, state in plan.items():
            if state.connected and state.mode:
                same = name in before and before[name].refresh == state.mode.refresh
                self._paces[name] = before[name] if same else Pace(state.mode.refresh, now)

    def changed(self) -> bool:
        return False

    def wait(self, timeout: float) -> list[str]:
        deadline = self._clock() + timeout
        if self._last_frame and not self._last_frame.wait(timeout):
            return []
        while not (names := start_round(self._paces, now := self._clock())) and now < deadline:
            self._sleep(min(next_round(self._paces, now), deadline) - now)
        return names

    def present(self, textures: Mapping[str, int], right: Mapping[str, int] = {}) -> None:
        self.settle()  # nothing else keeps a slow GPU from falling many frames behind
        self._last_frame = Fence()

    def settle(self) -> None:
        if self._last_frame:
            self._last_frame.finish()
            self._last_frame = None

    def pacing(self, name: str) -> str:
        return "clock"

    def close(self) -> None:
        self.settle()
        self._context.close()
