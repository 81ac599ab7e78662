"""`dispctl power`."""

import json

import click

from ...common.errors import DispdError
from ...common.text import printable
from ..options import connect, json_option, socket_option
from ..status import describe_projector


@click.command("power")
@click.argument("action", type=click.Choice(["on", "off", "status"], case_sensitive=False), default="status")
@click.argument("names", nargs=-1)
@json_option
@socket_option
def command(action: str, names: tuple[str, ...], as_json: bool) -> None:
    """Switch the profile's PJLink projectors on or off, or ask them how they are: all, or those with these NAMES."""
    with connect() as client:
        projectors = client.power(None if action == "status" else action == "on", names)
    if not projectors:
        raise DispdError("the profile has no projector to control", "Add a [[pjlink]] table for each.")
    lines = [printable(describe_projector(each)) for each in projectors]
    click.echo(json.dumps(projectors, indent=2) if as_json else "\n".join(lines))
    # One that is warming up or cooling down is sure to take the order later.
    late = [each for each in projectors if each["pending"] and (each["reason"] or each["power"] == "unknown")]
    if late and action != "status":
        first = late[0]
        cause = f"{', '.join(each['name'] for each in late)} did not take the order: {first['reason'] or 'no answer'}"
        raise DispdError(cause, f"{first['remedy'] or 'Check the address and the cable.'} The service keeps trying.")
