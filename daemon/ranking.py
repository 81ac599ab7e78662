"""How well each of several profiles matches the attached displays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..common.outputs import OutputRequest
from ..drivers.displays.display import Display
from ..drivers.displays.modes import best_mode, refusal
from ..drivers.displays.pairing import Pairing, is_named, precision

_CRITERIA = (
    "names fewer of the attached displays than",
    "lights fewer displays than",
    "has more outputs with no display than",
    "matches less exactly, by serial, connector and size, than",
)


@dataclass(frozen=True)
class Fit:
    """`score` goes by the criteria above, and more is better. `gaps` say why outputs would stay dark."""

    score: tuple[int, int, int, int]
    seats: frozenset[tuple[str, str]]
    gaps: tuple[str, ...]

    @property
    def reach(self) -> tuple[int, int]:
        """The part of the score that is worth disturbing a picture for."""
        return self.score[:2]


def fit_of(requests: Sequence[OutputRequest], displays: Sequence[Display]) -> Fit:
    pairing = Pairing(requests, displays)
    usable = pairing.usable()
    lit = [(request, usable[request.name]) for request in requests if request.name in usable]
    gaps = tuple(f'output "{each.name}": {_why_dark(each, pairing)}' for each in requests if each.name not in usable)
    score = sum(is_named(*pair) for pair in lit), len(lit), -len(gaps), sum(precision(*pair) for pair in lit)
    return Fit(score, frozenset(display.seat for _, display in lit), gaps)


def best_of(fits: Mapping[str, Fit], running: str | None) -> str:
    """Among equals the running one, or else the first."""
    return max(fits, key=lambda name: (fits[name].score, name == running))


def after_hot_plug(fits: Mapping[str, Fit], running: str, had: Fit, has_arrival: bool) -> str:
    """While the running profile keeps any display that it `had`, only an arrival can unseat it, by a gain in reach."""
    best = best_of(fits, running)
    if not fits[best].seats:
        return running
    if not had.seats & fits[running].seats:
        return best
    return best if has_arrival and fits[best].reach > fits[running].reach else running


def why_not(name: str, chosen: str, fits: Mapping[str, Fit]) -> str:
    fit, winner = fits[name], fits[chosen]
    if fit.score > winner.score:
        verdict = f"it is not worth interrupting {chosen} for"
    elif fit.score == winner.score:
        verdict = f"it matches no better than {chosen}"
    else:
        criteria = zip(_CRITERIA, fit.score, winner.score, strict=True)
        verdict = f"it {next(words for words, own, best in criteria if own != best)} {chosen}"
    return "; ".join([verdict, *fit.gaps])


def _why_dark(request: OutputRequest, pairing: Pairing) -> str | None:
    display = pairing.pairs.get(request.name)
    return refusal(request, display, best_mode(request, display)) if display else pairing.why_none(request)
