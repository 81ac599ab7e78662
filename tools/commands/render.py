"""`dispctl render`."""

import math
from contextlib import closing
from pathlib import Path

import click

from ...common.ready import DEFAULT_PROFILE
from ...common.text import printable
from ...drivers.outputs.egl import EglContext
from ...render.content.options import ShowOptions
from ..frames import write_png
from ..offline import read_content, read_display, showing
from ..options import POINT, content_options


def finite(ctx: click.Context, param: click.Parameter, value: float) -> float:
    if not math.isfinite(value):
        raise click.BadParameter("Give a finite number.")
    return value


time_option = click.option(
    "--time", "start", default=0.0, callback=finite, metavar="SECONDS", help="How far into the animation to start."
)


@click.command("render")
@click.argument("content")
@click.option("--profile", default=DEFAULT_PROFILE, show_default=True, help="A file, or a ready profile's name.")
@click.option("--out", required=True, type=Path, metavar="DIR", help="The folder for the frames.")
@click.option("--eye", type=POINT, help="The viewer's position, in metres. [default: the profile's]")
@click.option("--frames", type=click.IntRange(min=1), help="Write this many frames in a row, numbered.")
@time_option
@content_options
def command(
    content: str,
    profile: str,
    out: Path,
    eye: tuple[float, float, float] | None,
    frames: int | None,
    start: float,
    options: ShowOptions,
    allow_outside: bool,
) -> None:
    """Draw CONTENT as the service would, into DIR/<output>.png, or <output>-0000.png and on."""
    display = read_display(profile)
    loaded = read_content(content, options, allow_outside)
    with closing(EglContext()), showing(display, loaded, options) as pipeline:
        for frame in range(frames or 1):
            for name, output in display.outputs.items():
                pipeline.draw(eye or display.viewer, start + frame / output.intensity.refresh, [name])
                path = out / (f"{name}-{frame:04}.png" if frames else f"{name}.png")
                write_png(path, pipeline.read(name))
                click.echo(printable(str(path)))
