"""`dispctl window`."""

import json
from typing import Any

import click

from ..options import NUMBER, PAN, connect, json_option, socket_option
from ..status import describe_window


@click.command("window")
@click.option("--center", "--centre", "center", type=NUMBER, help="The value that is shown as middle grey.")
@click.option("--width", type=NUMBER, help="The span of values from black to white.")
@click.option("--auto", is_flag=True, help="Span the picture's values, from the least to the greatest.")
@click.option("--preset", type=int, metavar="N", help="Take one of a DICOM file's own windows, from 1.")
@click.option("--reset", is_flag=True, help="Return to the file's usual window.")
@click.option("--frame", type=int, metavar="N", help="Go to a frame of a stack, from 1.")
@click.option("--step", type=int, metavar="N", help="Go this many frames on, or back if negative.")
@click.option("--zoom", type=click.IntRange(0, 64), metavar="N", help="1 is pixel for pixel, and 0 fits it whole.")
@click.option("--pan", type=PAN, metavar="X,Y", help="Look this many of a zoomed picture's pixels right and down.")
@json_option
@socket_option
def command(as_json: bool, **change: Any) -> None:
    """Change which values and which frame of the picture are shown; with no option, say which are.

    Returns once the change is on the screens and saved. Values are in the file's own units, such as Hounsfield's.
    """
    with connect() as client:
        window = client.window(**change)
    if as_json:
        click.echo(json.dumps(window, indent=2))
        return
    click.echo(describe_window(window))
    for number, (center, width) in enumerate(window["presets"], 1):
        click.echo(f"preset {number}: centre {center:.7g}, width {width:.7g}")
