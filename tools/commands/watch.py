"""`dispctl watch`."""

import json
import time

import click

from ...common.text import printable
from ..options import connect, socket_option
from ..status import describe


@click.command("watch")
@click.option("--json", "as_json", is_flag=True, help="Print each event as one line of JSON.")
@socket_option
def command(as_json: bool) -> None:
    """Print the service's state, then its events as they happen, until Ctrl-C."""
    with connect() as client:
        for event in client.watch():
            if as_json:
                click.echo(json.dumps(event))
            elif event["kind"] == "state":
                click.echo(describe(event["status"]))
            else:
                clock = time.strftime("%H:%M:%S", time.localtime(event["time"]))
                click.echo(f"{clock}  {event['kind']:<9} {printable(event['message'])}")
