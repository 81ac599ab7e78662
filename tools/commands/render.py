"""`dispctl render`."""

import math
from contextlib import closing
from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray

from ...common.errors import DispdError
from ...common.ready import DEFAULT_PROFILE
from ...common.text import printable
from ...drivers.outputs.egl import EglContext
from ...render.content.model import Scene
from ...render.content.options import ShowOptions
from ...render.gpu.depth import depth_map
from ..frames import write_png
from ..offline import Showing, read_display
from ..options import POINT, content_options
from ..quilt_export import QuiltExport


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
@click.option("--depth", is_flag=True, help="Also write each pixel's distance from the eye, in metres.")
@click.option("--as-quilt", is_flag=True, help="Write a lens's views side by side, as a quilt for other programs.")
@click.option(
    "--quilt-side", default=4096, show_default=True, type=click.IntRange(64, 16384), help="About how wide that is."
)
@time_option
@content_options
def command(
    content: str,
    profile: str,
    out: Path,
    eye: tuple[float, float, float] | None,
    frames: int | None,
    depth: bool,
    as_quilt: bool,
    quilt_side: int,
    start: float,
    options: ShowOptions,
    allow_outside: bool,
    allow_urls: bool,
) -> None:
    """Draw CONTENT as the service would, into DIR/<output>.png, or <output>-0000.png and on."""
    showing = Showing(read_display(profile), content, options, allow_outside, allow_urls)
    display, scene = showing.display, showing.content
    if depth and not isinstance(scene, Scene):
        raise DispdError(f"--depth is for scenes, and {content} is a picture", "Leave --depth out.")
    if depth and as_quilt:
        raise DispdError("a quilt has no depth map", "Give --depth and --as-quilt in two runs.")
    quilts = {name: QuiltExport(showing, name, quilt_side) for name in display.outputs if as_quilt}
    head = display.viewer if eye is None else np.array(eye)
    with closing(EglContext()), showing:
        for frame in range(frames or 1):
            number = f"-{frame:04}" if frames else ""
            for name, output in display.outputs.items():
                seconds = start + frame / output.intensity.refresh
                if quilt := quilts.get(name):
                    _write(out / f"{name}{number}{quilt.suffix}.png", quilt.draw(head, seconds))
                    continue
                showing.draw(head, seconds, [name])
                _write(out / f"{name}{number}.png", showing.pipeline.read_exact(name))
                if showing.pipeline.right_texture(name):
                    _write(out / f"{name}{number}.right.png", showing.pipeline.read_exact(name, right=True))
                if depth and isinstance(scene, Scene):
                    _write_depth(out / f"{name}{number}.depth", depth_map(display, name, scene, options, head, seconds))


def _write(path: Path, pixels: NDArray[np.uint8] | NDArray[np.uint16]) -> None:
    write_png(path, pixels)
    click.echo(printable(str(path)))


def _write_depth(stem: Path, metres: NDArray[np.float32]) -> None:
    """The numbers, and a picture of them: white is the nearest surface, dark grey the farthest, and black none."""
    found = metres[np.isfinite(metres)]
    grey = np.interp(metres, [found.min(), found.max()], [255, 32]) if found.size else np.zeros_like(metres)
    _write(Path(f"{stem}.png"), np.where(np.isfinite(metres), grey.round(), 0).astype(np.uint8))
    np.save(f"{stem}.npy", metres)
    click.echo(printable(f"{stem}.npy"))
