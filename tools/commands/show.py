"""`dispctl show`."""

import json

import click
import msgspec

from ...client import Applied, Shown
from ...common.text import printable
from ...render.content.options import ShowOptions
from ..options import connect, content_options, json_option, socket_option


@click.command("show")
@click.argument("content")
@content_options
@json_option
@socket_option
def command(content: str, options: ShowOptions, allow_outside: bool, allow_urls: bool, as_json: bool) -> None:
    """Put CONTENT on the screens: a scene, a picture, a video, a playlist, or builtin:demo.

    Returns once it is on the screens and saved, so that it comes back after a restart.
    """
    with connect() as client:
        shown = client.show(content, allow_outside=allow_outside, allow_urls=allow_urls, **msgspec.to_builtins(options))
    report(shown, shown["content"], "Showing", as_json)


def report(change: Shown | Applied, name: str, verb: str, as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(change, indent=2))
        return
    for warning in change["warnings"]:
        click.echo(f"warning: {printable(warning)}", err=True)
    if change["on_screen"]:
        click.echo(f"{verb} {printable(name)}.")
    else:
        click.echo(f"Saved {printable(name)}, but no output is connected. `dispctl status` says why.")
