"""`dispctl calibrate adjust`."""

import re
import sys
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import click
import numpy as np

from ...calibration.adjust import ARROWS, COMMANDS, Adjustment
from ...calibration.adjust_view import GridView
from ...calibration.console import Aborted
from ...calibration.plots import Plot
from ...calibration.sitting import SIMULATED, Sitting
from ...common.text import suggestion
from ...render.screens.base import Screen
from ...render.screens.projector import Projector
from .calibrate_options import CAMERA_OPTIONS, procedure

_HELP = """Arrows nudge right, left, up and down; Page Up and Page Down, or ] and [, out and in.
Tab is the next screen, m the next thing to move, + and - the step; u undoes, and r resets the screen.
Enter ends, and q aborts."""
_ABORTS = "q", "escape"
_IDLE_SECONDS = 0.03  # keys that come faster are drawn together
_EYE_MOVE = 0.002  # metres


def _script(ctx: click.Context, param: click.Parameter, value: str | None) -> list[str] | None:
    keys, known = [], [*ARROWS, *COMMANDS, *_ABORTS, "enter"]
    for word in (value or "").replace(",", " ").split():
        name, count = re.fullmatch(r"(.+?)(?:\*(\d{1,4}))?", word).groups()  # type: ignore[union-attr]  # any word fits
        if (name := name if name in known else name.lower()) not in known:
            raise click.BadParameter(f"{name!r} is not a key. {suggestion(name, known)}")
        keys += [name] * int(count or 1)
    return None if value is None else keys


@click.command("adjust")
@click.option("--screen", type=int, default=1, metavar="N", help="The screen to begin with. [default: 1]")
@click.option("--keys", callback=_script, metavar="KEYS", help='In place of the keyboard, like "tab right*5 m up".')
@click.option("--camera", type=click.Choice([SIMULATED], case_sensitive=False), help="Try it with no service.")
@procedure(*CAMERA_OPTIONS)
def command(sitting: Sitting, screen: int, keys: list[str] | None) -> int:
    """Nudge a screen's pose, corners or lens from the keyboard, while the screens show a grid."""
    edit, console = sitting.edit, sitting.console
    adjustment = Adjustment(edit, screen)
    if keys is None and console.quiet and sys.stdin.isatty():
        raise click.UsageError("--json shows no prompts. Give the keys with --keys, or pipe them in.")
    view = sitting.cleanup.enter_context(closing(GridView(edit.profile, sitting.screens)))
    warnings: list[str] = []
    drawn_for: object = None
    eye = np.array(edit.profile.viewer, float)

    def draw() -> None:
        nonlocal drawn_for, eye
        if fault := adjustment.settle():
            warnings.append(f"A nudge was taken back: {fault}")
            console.say(warnings[-1])
        now = np.array(sitting.client.pose()["position"]) if sitting.client else eye
        if drawn_for != (adjustment.profile, str(adjustment)) or np.linalg.norm(now - eye) > _EYE_MOVE:
            view.show(adjustment.profile, eye := now, adjustment.index + 1, adjustment.part.name.startswith("lens."))
            if drawn_for != (drawn_for := (adjustment.profile, str(adjustment))):
                console.status(str(adjustment))

    if keys is None:
        console.say(_HELP)
    with closing(console.keys(_IDLE_SECONDS)) as keyboard:
        pressed: Iterator[str] = keyboard if keys is None else iter(keys)
        for key in pressed:
            if key in _ABORTS:
                raise Aborted
            if key == "enter":
                break
            if key:
                adjustment.press(key)
            else:
                draw()
    draw()

    before, after = edit.profile, adjustment.profile
    moves = [round(1000 * _moved(*pair), 3) for pair in zip(before.screens, after.screens, strict=True)]
    changes = adjustment.changes
    rows: dict[int, dict[str, Any]] = {}
    for (_, index, *path), value in changes.items():
        rows.setdefault(int(index), {})[".".join(map(str, path))] = value
    report = [{"screen": index + 1, "moved_mm": moves[index], "keys": rows[index]} for index in sorted(rows)]
    lines = [
        f"Screen {each + 1} has moved by up to {moves[each]:.1f} mm: {', '.join(rows[each])}." for each in sorted(rows)
    ]
    plot = Plot("Adjusted screens", sitting.is_simulated)
    plot.room(dict(enumerate((each.outline for each in after.screens), 1)), [each.outline for each in before.screens])
    plot.bars(range(1, len(moves) + 1), {"the most that a corner has moved": moves}, "screen", "mm")
    return sitting.finish({"screens": report, "warnings": warnings}, "\n".join(lines), plot.png(), changes or None)


def _moved(before: Screen, after: Screen) -> float:
    """The most that the place of any of its pixels has, in metres."""
    if isinstance(before, Projector) and isinstance(after, Projector):
        shifts = after.beam.optics.coarse.points - before.beam.optics.coarse.points
        return float(np.nan_to_num(np.linalg.norm(shifts, axis=-1)).max())
    one, other = before.outline.reshape(-1, 3), after.outline.reshape(-1, 3)
    if one.shape != other.shape:  # a curve of another radius has other facets
        one, other = (np.array([each.min(0), each.max(0)]) for each in (one, other))
    return float(np.linalg.norm(other - one, axis=1).max())
