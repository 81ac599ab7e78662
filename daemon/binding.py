"""In the renderer: fits the profile to the displays that are attached."""

import time
from collections import Counter
from collections.abc import Iterable, Mapping

from ..client.replies import Output
from ..common.errors import DispdError
from ..common.outputs import Mode
from ..drivers.outputs.base import Outputs, OutputState
from ..render.cadence import Cadence
from ..render.display import Display
from ..render.gpu.pipeline import Pipeline
from ..render.intensity import SLOWEST_CYCLE, Intensity
from .messages import Report
from .profile import Profile
from .timing import FrameTimes

_RATE_SECONDS = 0.9  # just under the time between reports


class Binding:
    """`modes` are those of the outputs that can be drawn; the `connected` ones among them are also on a display."""

    def __init__(self, outputs: Outputs, pipeline: Pipeline) -> None:
        self.profile: Profile | None = None
        self.modes: dict[str, Mode] = {}
        self.connected: list[str] = []
        self.times = FrameTimes()
        self._outputs = outputs
        self._pipeline = pipeline
        self._plan: Mapping[str, OutputState] = {}
        self._quad_buffered: list[str] = []
        self._misfit: DispdError | None = None
        self._counts: Counter[str] = Counter()
        self._missed: Counter[str] = Counter()
        self._counted_since = time.monotonic()
        self._rates: dict[str, float] = {}
        self._cadences: dict[str, Cadence] = {}
        self._intensities: dict[str, Intensity] = {}

    def try_profile(self, profile: Profile) -> None:
        """Runs a profile if it fits every display; otherwise raises DispdError and changes nothing."""
        self._carry_out(profile, self._outputs.plan(profile.requests))

    def keep_profile(self, profile: Profile) -> None:
        """Runs a profile on the displays that it fits, and turns the others off."""
        plan = self._outputs.plan(profile.requests)
        if profile is self.profile and plan == self._plan:
            self._bind(plan)  # a display that has returned meanwhile may need its mode again
            return
        try:
            self._carry_out(profile, plan)
        except DispdError as misfit:
            try:
                self._carry_out(profile, {name: self._if_it_fits(profile, name, plan[name]) for name in plan})
            except DispdError:
                self._carry_out(profile, {name: _off(state, misfit) for name, state in plan.items()})
            self._misfit = misfit

    def replan(self) -> None:
        if self.profile:
            self.keep_profile(self.profile)

    def count(self, presented: Iterable[str], began: float) -> None:
        """`began` is when their frame was due, which unlike its end does not vary with the content."""
        for name in presented:
            self._counts[name] += 1
            if cadence := self._cadences.get(name):
                self._missed[name] += cadence.shown(began)
                self._pipeline.limit_cycle(name, cadence.longest_cycle)

    def count_in_step(self, began: float, longest_cycle: int, after_a_rest: bool) -> None:
        """On a node of a wall, whose head sets the pace and the cycle for all."""
        for name in self.connected:
            cadence = self._cadences[name]
            if after_a_rest:
                cadence.interrupt()
            self._counts[name] += 1
            self._missed[name] += cadence.shown(began)
            cadence.longest_cycle = longest_cycle

    def report(self) -> Report:
        if (elapsed := time.monotonic() - self._counted_since) >= _RATE_SECONDS:
            self._rates = {name: round(self._counts[name] / elapsed, 1) for name in self.connected}
            if self._counts:
                missed = [(self._missed[name], each.refresh) for name, each in self._cadences.items()]
                refreshes, refresh = max(missed, default=(0, 1.0))
                self.times.count_missed(refreshes, elapsed, refresh)
            self._counts.clear()
            self._missed.clear()
            self._counted_since += elapsed
        outputs = [self._output(name, state) for name, state in self._plan.items()]
        misfit = (self._misfit.cause, self._misfit.remedy) if self._misfit else None
        return Report(outputs, misfit, self._outputs.seats(), self.times.summary())

    def _output(self, name: str, state: OutputState) -> Output:
        cadence, method, note = self._cadences.get(name) if state.connected else None, None, None
        if cadence:
            intensity = self._intensities[name]
            method = intensity.method(cadence.longest_cycle)
            if method != intensity.method():
                note = f"{method}, since too few frames are drawn to repeat {intensity.cycle} at {SLOWEST_CYCLE} Hz"
            elif method.mixing != intensity.mixing:
                note = f"{method}, since mixing in time needs {2 * SLOWEST_CYCLE} Hz or more"
        return Output(
            name=name,
            connected=state.connected,
            size=list(state.mode.size) if state.mode else None,
            refresh=state.mode.refresh if state.mode else None,
            connector=state.connector,
            pacing=self._outputs.pacing(name) if state.connected else None,
            fps=self._rates.get(name) if state.connected else None,
            reason=state.reason,
            missed=cadence.missed if cadence else None,
            mixing=method.mixing if method else None,
            cycle=method.cycle if method else None,
            mixing_note=note,
            method=self._pipeline.methods().get(name) if state.connected else None,
        )

    def _carry_out(self, profile: Profile, plan: Mapping[str, OutputState]) -> None:
        modes = {name: state.mode for name, state in plan.items() if state.mode}
        display = self._display(profile, plan)
        self._outputs.settle()
        self._pipeline.configure(display)
        self._quad_buffered = _quad_buffered(display)
        self._bind(plan)
        self.profile, self.modes, self._plan, self._misfit = profile, modes, plan, None
        self.connected = [name for name in modes if plan[name].connected]
        self._counts.clear()
        self._missed.clear()
        self._counted_since = time.monotonic()
        self._intensities = {name: output.intensity for name, output in display.outputs.items()}
        old, self._cadences = self._cadences, {}
        for name, mode in modes.items():
            is_same = name in old and old[name].refresh == mode.refresh
            self._cadences[name] = old[name] if is_same else Cadence(mode.refresh)
            self._cadences[name].interrupt()

    def _display(self, profile: Profile, plan: Mapping[str, OutputState]) -> Display:
        """Raises DispdError if the profile does not fit."""
        display = profile.display({name: state.mode for name, state in plan.items() if state.mode})
        wanting = [name for name in _quad_buffered(display) if plan[name].connected]
        if wanting and not self._outputs.has_quad_buffers():
            raise DispdError(
                f'output "{wanting[0]}" needs quad-buffer stereo, and the graphics driver offers none',
                "Turn stereo on in the X configuration, or choose another stereo mode.",
            )
        for name, output in display.outputs.items():
            if plan[name].connected and output.intensity.bits == 10 and not self._outputs.has_ten_bits():
                raise DispdError(
                    f'output "{name}" has bits = 10, and the X screen has fewer',
                    "Start X with DefaultDepth 30, or set bits = 8.",
                )
        return display

    def _if_it_fits(self, profile: Profile, name: str, state: OutputState) -> OutputState:
        try:
            self._display(profile, {name: state})
        except DispdError as misfit:
            return _off(state, misfit)
        return state

    def _bind(self, plan: Mapping[str, OutputState]) -> None:
        try:
            self._outputs.bind(plan, self._quad_buffered)
        except DispdError as error:
            raise OutputsLost(error) from None


class OutputsLost(Exception):
    """Binding failed half way, and only a new renderer can put things right."""

    def __init__(self, error: DispdError) -> None:
        super().__init__(error)
        self.error = error


def _quad_buffered(display: Display) -> list[str]:
    return [name for name, output in display.outputs.items() if output.stereo.mode == "quad-buffer"]


def _off(state: OutputState, misfit: DispdError) -> OutputState:
    return OutputState(False, None, state.connector, misfit.cause, state.claim)
