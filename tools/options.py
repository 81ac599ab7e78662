"""Arguments and options that several commands share."""

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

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
        if not all(map(math.isfinite, (x, y, z))):
            self.fail(f"{value!r} is not a position. Every number must be finite.", param, ctx)
        return x, y, z


POINT = _Point()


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
    """Adds the options that say how to read content, and passes `options: ShowOptions` and `allow_outside: bool`."""

    @click.option("--no-fit", is_flag=True, help="Keep a scene's own size and place, in metres.")
    @click.option("--quilt", metavar="COLUMNSxROWS", help="Read a picture as a quilt: 4x8, or 4x8a1.6 with its aspect.")
    @click.option("--allow-outside", is_flag=True, help="Follow references that leave the file's folder.")
    @functools.wraps(command)
    def with_options(*args: Any, no_fit: bool, quilt: str | None, **kwargs: Any) -> None:
        from ..render.content.options import ShowOptions

        command(*args, options=ShowOptions(fit=not no_fit, quilt=quilt), **kwargs)

    return with_options
