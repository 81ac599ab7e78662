"""`dispctl preview`."""

import math
import re
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

import click
import numpy as np

from ...common.ready import DEFAULT_PROFILE
from ...common.text import printable
from ...render.content.options import DEFAULT_CONTENT, ShowOptions
from ...render.geometry import Array
from ...render.gpu.preview import Preview
from ...render.screens.facets import Size
from ..frames import write_png
from ..offline import Showing, read_display
from ..options import POINT, connect, content_options, socket_option
from ..preview_sources import OwnPipeline, RunningService, Source
from .render import time_option

if TYPE_CHECKING:
    from ...drivers.outputs.window import PreviewWindow

_TITLE = "dispd preview: drag to walk around, scroll to step closer, R to return, Esc to close"
_RADIANS_A_PIXEL = 0.005
_STEP = 0.9  # of the distance that is left after one notch of the wheel


def _size(ctx: click.Context, param: click.Parameter, value: str) -> Size:
    if not (found := re.fullmatch(r"([1-9]\d{0,3})[x×X]([1-9]\d{0,3})", value)):
        raise click.BadParameter("Give it in pixels, like 1280x800.")
    return int(found[1]), int(found[2])


@click.command("preview")
@click.argument("content", required=False)
@click.option("--profile", help="A file, or a ready profile's name.")
@click.option("--out", type=Path, metavar="FILE", help="Write one PNG picture, and open no window.")
@click.option("--eye", type=POINT, help="Where the person stands, in metres.")
@click.option("--size", default="1280x800", show_default=True, callback=_size, metavar="WxH")
@time_option
@content_options
@socket_option
def command(
    content: str | None,
    profile: str | None,
    out: Path | None,
    eye: tuple[float, float, float] | None,
    size: Size,
    start: float,
    options: ShowOptions,
    allow_outside: bool,
    allow_urls: bool,
) -> None:
    """See the display as a person at the eye would.

    By itself it shows the running service, whose viewer follows the mouse until the window closes.
    With CONTENT or --profile it needs no service.
    """
    with ExitStack() as stack:
        if content is None and profile is None:
            client = stack.enter_context(connect())
            window = _open(stack, out, size)
            source: Source = stack.enter_context(closing(RunningService(client)))
        else:
            display = read_display(profile or DEFAULT_PROFILE)
            showing = Showing(display, content or DEFAULT_CONTENT, options, allow_outside, allow_urls)
            window = _open(stack, out, size)
            source = OwnPipeline(stack.enter_context(showing), start)
        first_eye = None if eye is None else np.array(eye)
        if window:
            _walk_around(window, source, first_eye)
        elif out:
            sent = source.frames(first_eye)
            with closing(Preview(sent.display, size)) as preview:
                preview.draw(sent.textures, sent.eye)
                write_png(out, preview.read())
            click.echo(printable(str(out)))


def _open(stack: ExitStack, out: Path | None, size: Size) -> "PreviewWindow | None":
    """Makes a context current, in a window unless the picture goes to a file."""
    if out:
        from ...drivers.outputs.egl import EglContext

        stack.enter_context(closing(EglContext()))
        return None
    from ...drivers.outputs.window import PreviewWindow

    return stack.enter_context(closing(PreviewWindow(_TITLE, size)))


def _walk_around(window: "PreviewWindow", source: Source, first_eye: Array | None) -> None:
    eye = first_eye
    preview: Preview | None = None
    with ExitStack() as stack:
        while not (user := window.poll()).closed:
            sent = source.frames(eye)
            if preview is None or preview.display is not sent.display or preview.size != window.size:
                stack.close()
                preview = stack.enter_context(closing(Preview(sent.display, window.size)))
            window.present(preview.draw(sent.textures, sent.eye))
            if "r" in user.keys:
                eye = first_eye
            elif any(user.drag) or user.scroll:
                eye = walked(sent.eye if eye is None else eye, sent.display.stage.centre, user.drag, user.scroll)


def walked(eye: Array, centre: Array, drag: tuple[float, float], scroll: float) -> Array:
    """Where the eye goes when the mouse seems to turn the display about its centre."""
    x, y, z = eye - centre
    turn = math.atan2(x, z) - drag[0] * _RADIANS_A_PIXEL
    tilt = np.clip(math.atan2(y, math.hypot(x, z)) + drag[1] * _RADIANS_A_PIXEL, -1.5, 1.5)
    distance = np.clip(math.hypot(x, y, z) * _STEP**scroll, 0.02, 200)
    toward = np.array([math.sin(turn) * math.cos(tilt), math.sin(tilt), math.cos(turn) * math.cos(tilt)])
    moved: Array = centre + distance * toward
    return moved
