"""The click group of `dispctl`, which imports a command only when it is run."""

import importlib
import signal
from collections.abc import Mapping

import click

from ..common.text import printable, suggestion
from .options import socket_option


class _Commands(click.Group):
    """The context's `obj` has each command's module and summary, by name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(ctx.obj)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in ctx.obj:
            if ctx.resilient_parsing:
                return None
            ctx.fail(f'"{printable(cmd_name)}" is not a command. {suggestion(cmd_name, ctx.obj)}')
        command: click.Command = importlib.import_module(ctx.obj[cmd_name][0], __package__).command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in ctx.obj.items()])


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="dispd", message="dispctl %(version)s")
@socket_option
def dispctl() -> None:
    """Controls dispd, the display service."""


def run(commands: Mapping[str, tuple[str, str]]) -> int:
    """Carries out the command line, and gives the exit status."""
    try:
        status = dispctl.main(prog_name="dispctl", standalone_mode=False, obj=commands)
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except click.Abort:
        return 128 + signal.SIGINT
    return status if isinstance(status, int) else 0
