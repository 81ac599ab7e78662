"""Turns pairs of outputs and displays into a plan, and remembers what has been done to each display."""

from collections.abc import Mapping, Sequence

from ...common.errors import DispdError
from ...common.outputs import DEFAULT_REFRESH, Mode, OutputRequest, Seat
from ..displays.display import Display
from ..displays.modes import best_mode, frame_size, refusal
from ..displays.pairing import Pairing
from ..displays.randr import NoServer, RandR
from .base import Claim, OutputState


class Planner:
    """A display's mode is set once, when an output takes it. Later changes are followed, so no desktop is fought."""

    def __init__(self, seats: Mapping[str, Seat]) -> None:
        self.seats = dict(seats)
        self._set_up: dict[tuple[str, str], OutputRequest] = {}
        self._failures: dict[tuple[str, str], str] = {}

    def plan(self, requests: Sequence[OutputRequest], displays: Sequence[Display]) -> dict[str, OutputState]:
        pairing, plan = Pairing(requests, displays, self.seats), {}
        seats = pairing.seats()
        staying: list[Display] = []
        for request in requests:
            display, seat = pairing.pairs.get(request.name), seats.get(request.name)
            if display is None:
                plan[request.name] = _unbound(request, pairing.why_none(request), Claim(request, seat))
                continue
            is_set_up = self._set_up.get(display.seat) == request
            mode = display.mode if is_set_up else best_mode(request, display)
            reason = refusal(request, display, mode) or (_mirroring(display, staying) if is_set_up else None)
            if reason or mode is None:
                reason = self._failures.get(display.seat) or reason
                plan[request.name] = _unbound(request, reason, Claim(request, seat, display))
                continue
            staying += [display] if is_set_up else []
            shown = Mode(frame_size(display, mode), mode.refresh)
            plan[request.name] = OutputState(True, shown, display.connector, claim=Claim(request, seat, display, mode))
        return plan

    def carry_out(self, plan: Mapping[str, OutputState], displays: Sequence[Display], x: RandR) -> bool:
        """Sets up the displays that are new to their outputs, and says whether any was changed or tried."""
        claims = {name: state.claim for name, state in plan.items() if state.claim}
        self.seats = {name: claim.seat for name, claim in claims.items() if claim.seat}
        attached = {display.seat: display for display in displays if not display.switched_off}
        held = {claim.display.seat: claim.request for claim in claims.values() if claim.display}
        self._set_up = {seat: request for seat, request in self._set_up.items() if held.get(seat) == request}
        wanted = [
            (claim.request, attached[claim.display.seat], claim.mode)
            for name, claim in claims.items()
            if plan[name].connected and claim.display and claim.mode and claim.display.seat in attached
        ]
        staying = [display for _, display, _ in wanted if display.seat in self._set_up]
        acted = False
        for request, display, mode in sorted(wanted, key=lambda each: each[1].mode != each[2]):
            if display.seat in self._set_up:
                continue
            self._set_up[display.seat] = request
            self._failures.pop(display.seat, None)
            if display.mode == mode and (display.transform or not _mirroring(display, staying)):
                staying.append(display)
                continue
            acted = True
            try:
                x.light(display.connector, mode, [each.connector for _, each, _ in wanted])
            except NoServer:
                raise
            except DispdError as error:
                self._failures[display.seat] = "{} cannot be set to {}x{}: {}".format(
                    display.connector, *mode.size, error.cause
                )
        return acted

    def forget_all_but(self, displays: Sequence[Display]) -> None:
        """A display that goes is set up afresh when it returns."""
        attached = {display.seat for display in displays if not display.switched_off}
        self._set_up = {seat: request for seat, request in self._set_up.items() if seat in attached}
        self._failures = {seat: failure for seat, failure in self._failures.items() if seat in attached}


def _unbound(request: OutputRequest, reason: str | None, claim: Claim) -> OutputState:
    mode = Mode(request.size, request.refresh or DEFAULT_REFRESH) if request.size else None
    return OutputState(False, mode, reason=reason, claim=claim)


def _mirroring(display: Display, others: Sequence[Display]) -> str | None:
    for other in others:
        if display.area and other.area and display.area.overlaps(other.area):
            name, twin = display.connector, other.connector
            return f"{name} mirrors {twin}; try xrandr --output {name} --right-of {twin}"
    return None
