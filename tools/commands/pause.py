"""`dispctl pause`."""

import json

import click

from ..options import connect, json_option, socket_option
from ..status import describe_playback


@click.command("pause")
@json_option
@socket_option
def command(as_json: bool) -> None:
    """Stop an animation, a video or a playlist where it is. The picture still follows the viewer."""
    with connect() as client:
        playback = client.pause()
    click.echo(json.dumps(playback, indent=2) if as_json else describe_playback(playback))
