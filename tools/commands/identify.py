"""`dispctl identify`."""

import json

import click

from ...client.wire import IDENTIFY_SECONDS, MAX_IDENTIFY_SECONDS
from ...common.text import printable
from ..options import connect, json_option, socket_option


@click.command("identify")
@click.option(
    "--seconds",
    type=click.FloatRange(0, MAX_IDENTIFY_SECONDS),
    default=IDENTIFY_SECONDS,
    metavar="N",
    help=f"For how long; 0 ends it now. [default: {IDENTIFY_SECONDS:g}]",
)
@json_option
@socket_option
def command(seconds: float, as_json: bool) -> None:
    """Show each output's name on it. Returns once the names are up; the content comes back by itself."""
    with connect() as client:
        outputs = client.identify(seconds)
    if as_json:
        click.echo(json.dumps({"seconds": seconds, "outputs": outputs}, indent=2))
        return
    for output in outputs:
        place = f"on {output['connector']}" if output["connector"] else "headless"
        state = place if output["connected"] else f"not connected: {output['reason']}"
        click.echo(printable(f"{output['name']}: {state}"))
