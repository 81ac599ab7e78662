"""Which attached display each output gets."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from ...common.outputs import DEFAULT_REFRESH, Mode, OutputRequest
from ...common.text import printable
from .base import OutputState

_IDENTITY = ("name", "serial", "vendor")
_KEYS = (*_IDENTITY, "connector")


@dataclass(frozen=True)
class Display:
    """A lit display and its place on the desktop. What is not known of its identity is None."""

    connector: str
    position: tuple[int, int]
    mode: Mode
    name: str | None = None
    serial: str | None = None
    vendor: str | None = None

    def overlaps(self, other: "Display") -> bool:
        spans = zip(self.position, self.mode.size, other.position, other.mode.size, strict=True)
        return all(start < begin + extent and begin < start + length for start, length, begin, extent in spans)


def match_displays(requests: Sequence[OutputRequest], displays: Iterable[Display]) -> dict[str, OutputState]:
    """Pairs them one to one: by connector, then by identity, then by equal size, then from left to right."""
    pairing = _Pairing(requests, displays)
    for rule in (_by_connector, _by_identity, pairing.by_size, _fits):
        pairing.pair(rule)
    return {request.name: pairing.state(request) for request in requests}


class _Pairing:
    """The pairs made so far. An output that names its display keeps it from the others even if it cannot use it."""

    def __init__(self, requests: Sequence[OutputRequest], displays: Iterable[Display]) -> None:
        self._requests = requests
        self._displays = sorted(displays, key=lambda display: (display.position, display.connector))
        self._pairs: dict[str, Display] = {}

    def pair(self, rule: Callable[[OutputRequest, Display], bool]) -> None:
        # A request that gives more keys has fewer displays to choose from.
        for request in sorted(self._waiting(), key=lambda request: -self._known_keys(request)):
            if choices := [display for display in self._free() if _allows(request, display) and rule(request, display)]:
                self._pairs[request.name] = next((d for d in choices if _fits(request, d)), choices[0])

    def by_size(self, request: OutputRequest, display: Display) -> bool:
        """Equal size, unless that takes a display from an output that can use no other size."""
        if request.size != display.mode.size:
            return False
        alike = [other for other in self._free() if other.mode.size == request.size]
        needy = [r for r in self._waiting() if r.exact and r.size == request.size and any(_allows(r, d) for d in alike)]
        return request.exact or len(alike) > len(needy)

    def state(self, request: OutputRequest) -> OutputState:
        display = self._pairs.get(request.name)
        if display and _fits(request, display):
            return OutputState(True, display.mode, display.connector)
        mode = Mode(request.size, request.refresh or DEFAULT_REFRESH) if request.size else None
        return OutputState(False, mode, reason=self._reason(request))

    def _waiting(self) -> list[OutputRequest]:
        return [request for request in self._requests if request.name not in self._pairs]

    def _free(self) -> list[Display]:
        """Mirrored displays show the same pixels, so taking one takes them all."""
        return [d for d in self._displays if not any(d.overlaps(taken) for taken in self._pairs.values())]

    def _known_keys(self, request: OutputRequest) -> int:
        return max((_agreed(request, display, _KEYS) for display in self._displays), default=0)

    def _reason(self, request: OutputRequest) -> str:
        if not self._displays:
            return "no display is attached"
        allowed = [display for display in self._displays if _allows(request, display)]
        if not allowed:
            keys = ", ".join(f'{key} "{value}"' for key in _KEYS if (value := getattr(request.match, key, None)))
            return printable(f"no display has {keys}; attached: {', '.join(d.connector for d in self._displays)}")
        unfit = self._pairs.get(request.name) or next((d for d in self._free() if d in allowed), None)
        if unfit and request.size:
            wanted = "{}x{}".format(*request.size)
            return (
                f"{unfit.connector} runs at {unfit.mode.size[0]}x{unfit.mode.size[1]}, and this output works only at "
                f"{wanted}; try xrandr --output {unfit.connector} --mode {wanted}"
            )
        for display in (display for display in allowed if display not in self._pairs.values()):
            twin = next(taken.connector for taken in self._pairs.values() if taken.overlaps(display))
            return f"{display.connector} mirrors {twin}; try xrandr --output {display.connector} --right-of {twin}"
        return f"other outputs have every display that it could use ({', '.join(d.connector for d in allowed)})"


def _known_pairs(request: OutputRequest, display: Display, keys: Sequence[str]) -> list[tuple[str, str]]:
    pairs = ((getattr(request.match, key, None), getattr(display, key)) for key in keys)
    return [(wanted, found) for wanted, found in pairs if wanted is not None and found is not None]


def _agreed(request: OutputRequest, display: Display, keys: Sequence[str]) -> int:
    return sum(wanted == found for wanted, found in _known_pairs(request, display, keys))


def _allows(request: OutputRequest, display: Display) -> bool:
    return all(wanted == found for wanted, found in _known_pairs(request, display, _KEYS))


def _by_connector(request: OutputRequest, display: Display) -> bool:
    return _agreed(request, display, ["connector"]) > 0


def _by_identity(request: OutputRequest, display: Display) -> bool:
    return _agreed(request, display, _IDENTITY) > 0


def _fits(request: OutputRequest, display: Display) -> bool:
    return not request.exact or request.size in (None, display.mode.size)
