"""`dispctl calibrate`. Each procedure is a module beside this one, and a line in PROCEDURES."""

import importlib

import click

from ...common.text import printable, suggestion
from ..options import socket_option

# Name and summary. The module calibrate_NAME exports `command`, and is imported only when that runs.
PROCEDURES = {
    "camera": "Measure a camera's lens on a board.",
    "panels": "Find where the screens are, from photos of their markers.",
    "tracker": "Find a tracker's frame in the room.",
    "adjust": "Nudge a screen's pose, corners or lens from the keyboard.",
    "lens": "Measure a lenticular sheet from photos, or align a wall by eye.",
    "projector": "Find projectors' lenses and poses, and their surface, with Gray codes.",
    "response": "Measure the light of an output's codes with a photometer.",
}


class _Procedures(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(PROCEDURES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in PROCEDURES:
            if ctx.resilient_parsing:
                return None
            ctx.fail(f'"{printable(cmd_name)}" is not a procedure. {suggestion(cmd_name, PROCEDURES)}')
        procedure: click.Command = importlib.import_module(f".calibrate_{cmd_name}", __package__).command
        return procedure

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Procedures"):
            formatter.write_dl(list(PROCEDURES.items()))


@click.group("calibrate", cls=_Procedures)
@socket_option
def command() -> None:
    """Measure the display, and correct its profile. Nothing changes until you accept the result."""
