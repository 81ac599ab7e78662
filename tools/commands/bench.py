"""`dispctl bench`."""

import dataclasses
import json
import sys
from contextlib import closing

import click
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...common.opengl import GL
from ...common.ready import DEFAULT_PROFILE
from ...drivers.outputs.egl import EglContext
from ...render.content.options import DEFAULT_CONTENT, ShowOptions
from ..bench.cases import GROUPS, rows
from ..bench.timing import Figure, Row, median_ms
from ..offline import Showing, read_display
from ..options import content_options, json_option

_WIDTH_IN_A_FILE = 200  # so that a row is one line


@click.command("bench")
@click.argument("content", required=False)
@click.option("--profile", help="A file, or a ready profile's name.")
@click.option(
    "--frames", default=20, show_default=True, type=click.IntRange(min=1), help="Frames to take the median of."
)
@click.option("--only", multiple=True, type=click.Choice(list(GROUPS)), help="Measure just this group of rows.")
@content_options
@json_option
def command(
    content: str | None,
    profile: str | None,
    frames: int,
    only: tuple[str, ...],
    options: ShowOptions,
    allow_outside: bool,
    allow_urls: bool,
    as_json: bool,
) -> None:
    """Measure the pipeline against plain ways of doing its job, or time CONTENT on a --profile.

    A frame is timed from the eye to the finished codes, with the eye moving and nothing kept from the frame before.
    """
    if content is None and profile is None:
        with closing(EglContext()):
            _table(frames, only or tuple(GROUPS), as_json)
        return
    display = read_display(profile or DEFAULT_PROFILE)
    showing = Showing(display, content or DEFAULT_CONTENT, options, allow_outside, allow_urls)
    with closing(EglContext()), showing:
        frame_ms = median_ms(showing, display, frames)
        if as_json:
            click.echo(json.dumps({"renderer": _renderer(), "frames": frames, "frame_ms": frame_ms}, indent=2))
        else:
            click.echo(f"{frame_ms:.2f} ms a frame ({1000 / frame_ms:.1f} a second) on {_renderer()}")


def _table(frames: int, groups: tuple[str, ...], as_json: bool) -> None:
    with Console(stderr=True).status("Measuring. Without a GPU this takes a few minutes."):
        results = list(rows(frames, groups))
    measured = [each for each in results if isinstance(each, Row)]
    figures = [each for each in results if isinstance(each, Figure)]
    if as_json:
        cases = [dataclasses.asdict(row) for row in measured]
        more = {"figures": [dataclasses.asdict(figure) for figure in figures]}
        click.echo(json.dumps({"renderer": _renderer(), "frames": frames, "cases": cases, **more}, indent=2))
        return
    table = Table("case", "ms", "baseline", "ms", "against it", "lit pixels that differ", title=Text(_renderer()))
    for row in measured:
        differing = "" if row.pixels_differing is None else f"{row.pixels_differing:.3%}"
        table.add_row(row.case, _ms(row.frame_ms), row.baseline, _ms(row.baseline_ms), _ratio(row), differing)
    console = Console(width=None if sys.stdout.isatty() else _WIDTH_IN_A_FILE)
    console.print(table)
    if figures:
        table = Table("case", "figure", "against", "figure")
        for each in figures:
            ours, theirs = (f"{_ms(value)} {each.unit}" for value in (each.value, each.baseline_value))
            table.add_row(each.case, ours, each.baseline, theirs)
        console.print(table)


def _ms(value: float) -> str:
    return f"{value:,.1f}" if value >= 10 else f"{value:.2f}"


def _ratio(row: Row) -> str:
    return f"{row.speedup:.1f}× as fast" if row.speedup >= 1.5 else f"{1 / row.speedup:.2f}× the time"


def _renderer() -> str:
    return str(GL.glGetString(GL.GL_RENDERER).decode(errors="replace"))
