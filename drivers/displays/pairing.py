"""Which attached display each output gets."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from ...common.outputs import Match, OutputRequest, Seat
from ...common.text import printable
from .display import Display, left_to_right
from .looking_glass import is_unit
from .modes import best_mode, refusal

_EDID_KEYS = ("vendor", "product", "name", "serial")

_Rule = Callable[[OutputRequest, Display], bool]


class Pairing:
    """Pairs them one to one. An output that names its display keeps it from the others even if it cannot use it.

    `seats` are the displays that the outputs had before, by output.
    """

    def __init__(
        self, requests: Sequence[OutputRequest], displays: Iterable[Display], seats: Mapping[str, Seat] | None = None
    ) -> None:
        self.pairs: dict[str, Display] = {}
        self._requests = requests
        self._displays = sorted(displays, key=left_to_right)
        self._seats = {
            request.name: seat
            for request in requests
            if (seat := (seats or {}).get(request.name)) and (seat.match, seat.size) == (request.match, request.size)
        }
        for rules in (
            (_by_serial, _by_connector),
            (_by_serial, self._sat_there),
            (_by_serial, self._may_move),
            (_by_connector,),
            (self._sat_there,),
            (self._had_it_elsewhere, self._may_move),
            (is_named, self._may_move),
            (_fits, self._by_size, self._may_move, _has_no_other_lens),
            (_fits, self._may_move, _has_no_other_lens),
            (_fits, self._may_move),
        ):
            self._pair(rules)

    def usable(self) -> dict[str, Display]:
        """The pairs that can show a picture."""
        return {
            request.name: display
            for request in self._requests
            if (display := self.pairs.get(request.name)) and _fits(request, display)
        }

    def seats(self) -> dict[str, Seat]:
        """What to pass to the next pairing."""
        attached, seats = frozenset(display.seat for display in self._displays), dict(self._seats)
        for request in self._requests:
            if (display := self.pairs.get(request.name)) and display.on_x:
                seats[request.name] = Seat(display.seat, attached - {display.seat}, request.match, request.size)
        return seats

    def why_none(self, request: OutputRequest) -> str:
        """Why an output has no display."""
        if not self._displays:
            return "no display is attached"
        allowed = [display for display in self._displays if _allows(request, display)]
        if not allowed:
            keys = _EDID_KEYS if _edid_keys(request.match) else ("connector",)
            wanted = ", ".join(f'{k} "{value}"' for k in keys if (value := getattr(request.match, k)) is not None)
            return printable(f"no display has {wanted}; attached: {', '.join(map(_described, self._displays))}")
        if seat := self._seats.get(request.name):
            return f"its display, last seen on {seat.display[1]}, is not attached"
        for display in (display for display in self._free() if display in allowed):
            if reason := refusal(request, display, best_mode(request, display)):
                return printable(reason)
        return f"other outputs have every display that it could use ({', '.join(d.connector for d in allowed)})"

    def _pair(self, rules: Sequence[_Rule]) -> None:
        # A request that gives more keys has fewer displays to choose from.
        for request in sorted(self._waiting(), key=lambda request: -len(_edid_keys(request.match))):
            if choices := [d for d in self._free() if _allows(request, d) and all(rule(request, d) for rule in rules)]:
                self.pairs[request.name] = next((d for d in choices if _fits(request, d)), choices[0])

    def _waiting(self) -> list[OutputRequest]:
        return [request for request in self._requests if request.name not in self.pairs]

    def _free(self) -> list[Display]:
        taken = {display.connector for display in self.pairs.values()}
        return [display for display in self._displays if display.connector not in taken]

    def _sat_there(self, request: OutputRequest, display: Display) -> bool:
        return request.name in self._seats and self._seats[request.name].display == display.seat

    def _had_it_elsewhere(self, request: OutputRequest, display: Display) -> bool:
        return (
            bool(display.edid)
            and request.name in self._seats
            and self._seats[request.name].display[0] == display.identity
        )

    def _may_move(self, request: OutputRequest, display: Display) -> bool:
        """An output that has lost its display takes a newcomer, but not one that stood by: the operator's, say."""
        return request.name not in self._seats or display.seat not in self._seats[request.name].others

    def _by_size(self, request: OutputRequest, display: Display) -> bool:
        """Equal size, unless that takes a display from an output that can use no other size."""
        if request.size != display.size:
            return False
        alike = [other for other in self._free() if other.size == request.size]
        needy = [r for r in self._waiting() if r.exact and r.size == request.size and any(_allows(r, d) for d in alike)]
        return request.exact or len(alike) > len(needy)


def is_named(request: OutputRequest, display: Display) -> bool:
    """Whether the profile asks for this display or its model, and not for just any."""
    if request.match and (_edid_keys(request.match) or request.match.connector):
        return _allows(request, display)
    return request.looking_glass is not None and display.kind == "looking-glass" and _fits(request, display)


def precision(request: OutputRequest, display: Display) -> int:
    """How much of what is known of an output's display this one bears out."""
    agreed = (_by_serial(request, display), _by_connector(request, display), request.size == display.size)
    return sum(weight * holds for weight, holds in zip((4, 2, 1), agreed, strict=True))


def _edid_keys(match: Match | None) -> dict[str, str | int]:
    return {key: value for key in _EDID_KEYS if (value := getattr(match, key, None)) is not None}


def _allows(request: OutputRequest, display: Display) -> bool:
    keys, edid = _edid_keys(request.match), display.edid
    if not keys or edid is None:  # the connector is all there is to go by
        return _by_connector(request, display) or not (keys or (request.match and request.match.connector))
    found: dict[str, tuple[str | int | None, ...]] = {
        "vendor": (edid.vendor, edid.vendor.lower()),
        "product": (edid.product,),
        "name": (edid.name,),
        "serial": (edid.serial_text, str(edid.serial_number)),
    }
    return all(value in found[key] for key, value in keys.items())


def _by_serial(request: OutputRequest, display: Display) -> bool:
    if request.match and request.match.serial is not None:
        return display.edid is not None
    return is_unit(display, request.looking_glass or "")


def _by_connector(request: OutputRequest, display: Display) -> bool:
    return bool(request.match and request.match.connector and display.is_on(request.match.connector))


def _has_no_other_lens(request: OutputRequest, display: Display) -> bool:
    return request.lens or display.kind != "looking-glass"


def _fits(request: OutputRequest, display: Display) -> bool:
    return refusal(request, display, best_mode(request, display)) is None


def _described(display: Display) -> str:
    serial = f' (serial "{display.edid.serial}")' if display.edid and display.edid.serial else ""
    return display.title + serial
