"""`dispctl next`."""

import json

import click

from ...common.text import printable
from ..options import connect, json_option, socket_option
from ..status import describe_item


@click.command("next")
@json_option
@socket_option
def command(as_json: bool) -> None:
    """Go on to the playlist's next item. Returns once that is on the screens."""
    with connect() as client:
        playlist = client.next()
    click.echo(json.dumps(playlist, indent=2) if as_json else printable(describe_item(playlist)))
