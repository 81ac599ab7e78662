"""`dispctl resume`."""

import json

import click

from ..options import connect, json_option, socket_option
from ..status import describe_playback


@click.command("resume")
@json_option
@socket_option
def command(as_json: bool) -> None:
    """Go on after a pause."""
    with connect() as client:
        playback = client.resume()
    click.echo(json.dumps(playback, indent=2) if as_json else describe_playback(playback))
