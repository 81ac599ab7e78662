"""`dispctl eye`."""

import click

from ..options import LEADING_MINUS, POINT, connect, socket_option


@click.command("eye", context_settings=LEADING_MINUS)
@click.argument("position", type=POINT, required=False, metavar="X,Y,Z")
@click.option("--reset", is_flag=True, help="Return to the profile's rest position.")
@socket_option
def command(position: tuple[float, float, float] | None, reset: bool) -> None:
    """Put the viewer at X,Y,Z, in metres: x right, y up, z from the screen toward the viewer."""
    if reset == (position is not None):
        raise click.UsageError("Give either a position, like 0.1,0,0.6, or --reset.")
    with connect() as client:
        client.set_eye(position)
