"""`dispctl status`."""

import click

from ..options import connect, json_option, socket_option
from ..status import print_status


@click.command("status")
@json_option
@socket_option
def command(as_json: bool) -> None:
    """Say what the service is doing, and what is wrong, if anything."""
    print_status(connect(), as_json)
