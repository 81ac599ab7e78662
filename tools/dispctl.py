"""The `dispctl` command."""

import importlib
import os
import signal
import sys
from typing import NoReturn

import click

from ..common.errors import DispdError
from ..common.text import printable, suggestion
from .options import socket_option

# Name, module and summary. A module is imported only when its command runs, so `status` pays for neither NumPy nor GL.
COMMANDS = {
    "show": (".commands.show", "Put a scene or a picture on the screens."),
    "status": (".commands.status", "Say what the service is doing."),
    "eye": (".commands.eye", "Set the viewer's position by hand."),
    "snapshot": (".commands.snapshot", "Save the frames that are being sent to the outputs."),
    "watch": (".commands.watch", "Print the service's events as they happen."),
    "profile": (".commands.profile", "List, check and apply profiles."),
    "detect": (".commands.detect", "List the attached displays and trackers."),
    "identify": (".commands.identify", "Show each output's name on it."),
    "doctor": (".commands.doctor", "Check this machine, and say how to mend what is wrong."),
    "preview": (".commands.preview", "See the display as a person in front of it would."),
    "render": (".commands.render", "Draw content into PNG files, without a service."),
    "emulate": (".commands.emulate", "Play a moving head in a tracker's protocol."),
    "record": (".commands.record", "Save the viewer's movements, to be replayed."),
    "bench": (".commands.bench", "Measure the pipeline's speed."),
    "completion": (".commands.completion", "Print a shell's completion script."),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:
                return None
            ctx.fail(f'"{printable(cmd_name)}" is not a command. {suggestion(cmd_name, COMMANDS)}')
        command: click.Command = importlib.import_module(COMMANDS[cmd_name][0], __package__).command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in COMMANDS.items()])


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="dispd", message="dispctl %(version)s")
@socket_option
def dispctl() -> None:
    """Controls dispd, the display service."""


def main() -> None:
    try:
        status = dispctl.main(prog_name="dispctl", standalone_mode=False)
        sys.stdout.flush()
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        sys.exit(128 + signal.SIGINT)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains as it exits
        sys.exit(128 + signal.SIGPIPE)
    except DispdError as error:
        _fail(error)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(DispdError(f"{place}{error.strerror or error}", "Check the path, its permissions and the disk's space."))
    except MemoryError:
        _fail(DispdError("out of memory", "Close other programs, or use smaller content."))
    sys.exit(status if isinstance(status, int) else 0)


def _fail(error: DispdError) -> NoReturn:
    click.echo(f"dispctl: {printable(str(error))}", err=True)
    sys.exit(1)
