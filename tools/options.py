"""Arguments and options that several commands share."""

import contextlib
import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, get_args

import click

from ..common.errors import DispdError
from ..common.text import printable

if TYPE_CHECKING:
    from ..client import Client

_Command = TypeVar("_Command", bound=Callable[..., Any])
_SOCKET = "dispd.socket"

# For the `context_settings` of a command with a POINT argument: click would take -0.2,0,1 for an option.
LEADING_MINUS = {"ignore_unknown_options": True}


class _Point(click.ParamType):  # type: ignore[type-arg]  # generic only in the newest click
    name = "X,Y,Z"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if isinstance(value, tuple):
            return value
        try:
            x, y, z = (float(part) for part in value.replace("−", "-").split(","))
        except ValueError:
            self.fail(f"{value!r} is not a position. Give three numbers in metres, like 0.1,0,0.6", param, ctx)
        if not all(abs(each) <= 1e6 for each in (x, y, z)):
            self.fail(f"{value!r} is not a position. Every number must be finite, and within 1,000 km.", param, ctx)
        return x, y, z


class _Number(click.ParamType):  # type: ignore[type-arg]  # generic only in the newest click
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = math.nan
        with contextlib.suppress(ValueError):
            number = float(str(value).replace("−", "-"))
        if not math.isfinite(number):
            remedy = "Write a decimal point, not a comma." if "," in value else "Give one like 1.5."
            self.fail(f"{value!r} is not a number. {remedy}", param, ctx)
        return number


class _Pair(click.ParamType):  # type: ignore[type-arg]  # generic only in the newest click
    """Two numbers, or one of some words."""

    name = "pair"

    def __init__(self, example: str, *words: str) -> None:
        self._example, self._words = example, words

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value.lower() in self._words:
            return value.lower()
        if len(parts := value.split(",")) != 2:
            self.fail(f"{value!r} is not two numbers. Give them like {self._example}, with decimal points.", param, ctx)
        return [NUMBER.convert(part, param, ctx) for part in parts]


POINT = _Point()
WINDOW = _Pair("40,400", "auto")
PAN = _Pair("-200,100")
NUMBER = _Number()


def json_option(command: _Command) -> _Command:
    """Adds --json, and passes `as_json: bool`."""
    return click.option("--json", "as_json", is_flag=True, help="Print one JSON value and nothing else.")(command)


def socket_option(command: _Command) -> _Command:
    """Adds --socket, for `connect`. The command's function does not receive it."""

    def remember(ctx: click.Context, param: click.Parameter, value: str | None) -> None:
        if value is not None:
            ctx.meta[_SOCKET] = value

    explanation = "The service's socket. [default: DISPD_SOCKET, or the running service's]"
    return click.option("--socket", metavar="PATH", expose_value=False, callback=remember, help=explanation)(command)


def connect() -> "Client":
    """Connects to the service that the running command was aimed at."""
    from ..client import Client

    return Client(click.get_current_context().meta.get(_SOCKET))


def content_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options that say how to read content, and passes `options`, `allow_outside` and `allow_urls`."""
    from ..client.wire import SPIN_RATE
    from ..daemon.show_options import read_options
    from ..render.content.options import Layout

    layouts = click.Choice(get_args(Layout), case_sensitive=False)
    transfers = click.Choice(["srgb", "linear"], case_sensitive=False)
    axes = click.Choice(["y", "z"], case_sensitive=False)

    def checked(key: str) -> Callable[[click.Context, click.Parameter, Any], Any]:
        def check(ctx: click.Context, param: click.Parameter, value: Any) -> Any:
            try:
                return value if value is None else getattr(read_options({key: value}), key)
            except DispdError as error:
                raise click.BadParameter(printable(str(error))) from None

        return check

    def number(name: str, key: str, metavar: str, explanation: str) -> Callable[[_Command], _Command]:
        return click.option(name, type=NUMBER, metavar=metavar, callback=checked(key), help=explanation)

    @click.option("--no-fit", is_flag=True, help="Keep a scene's own size and place, in metres.")
    @click.option("--up", type=axes, help="The scene's axis that points up. [default: y]")
    @click.option("--spin", is_flag=True, help=f"Turn about the vertical, at {SPIN_RATE:g}° a second.")
    @number("--spin-rate", "spin", "DEG", "Turn at this many degrees a second; negative is clockwise from above.")
    @click.option("--animation", metavar="NAME", help="The animation to play: its name or number, all, or none.")
    @click.option("--layout", type=layouts, help="How a picture or a video is laid out. [default: by its name]")
    @click.option("--quilt", metavar="COLUMNSxROWS", help="Read a picture as a quilt: 4x8, or 4x8a1.6 with its aspect.")
    @number("--relief", "relief", "HEIGHTS", "The depth of an RGB-D picture, in heights of it. [default: 0.3]")
    @click.option("--background", metavar="COLOUR", callback=checked("background"), help="#rrggbb, #rgb or a CSS name.")
    @number("--exposure", "exposure", "STOPS", "Brighten, or darken if negative; each stop doubles the light.")
    @click.option("--window", type=WINDOW, metavar="CENTRE,WIDTH", help="The values from black to white; or auto.")
    @click.option("--frame", type=click.IntRange(min=1), metavar="N", help="The frame of a stack, from 1.")
    @click.option("--transfer", type=transfers, help="What a picture's values stand for. [default: by its file]")
    @click.option("--zoom", type=click.IntRange(0, 64), metavar="N", help="1 is pixel for pixel. [default: 0, fitted]")
    @click.option("--pan", type=PAN, metavar="X,Y", help="Look this many of a zoomed picture's pixels right and down.")
    @click.option("--allow-outside", is_flag=True, help="Follow references that leave the file's folder.")
    @click.option("--allow-urls", is_flag=True, help="Fetch the http and https URLs that the file refers to.")
    @functools.wraps(command)
    def with_options(*args: Any, no_fit: bool, spin: bool, spin_rate: float | None, **kwargs: Any) -> None:
        plain = ("up", "animation", "layout", "quilt", "relief", "background", "exposure")
        viewing = ("window", "frame", "transfer", "zoom", "pan")
        given = {key: value for key in (*plain, *viewing) if (value := kwargs.pop(key)) is not None}
        options = read_options({**given, "fit": not no_fit, "spin": spin if spin_rate is None else spin_rate})
        command(*args, options=options, **kwargs)

    return with_options
