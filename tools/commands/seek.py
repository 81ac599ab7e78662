"""`dispctl seek`."""

import json
import re

import click

from ..options import LEADING_MINUS, connect, json_option, socket_option
from ..status import describe_playback


def _seconds(ctx: click.Context, param: click.Parameter, text: str) -> float:
    if not re.fullmatch(r"(\d+:){0,2}(\d+\.?\d*|\.\d+)", text.strip()):
        remedy = "Write a decimal point, not a comma." if "," in text else "Give one like 90, 12.5 or 1:30."
        raise click.BadParameter(f"{text!r} is not a time from the start. {remedy}")
    return sum(float(part) * 60.0**place for place, part in enumerate(reversed(text.split(":"))))


@click.command("seek", context_settings=LEADING_MINUS)
@click.argument("time", callback=_seconds)
@json_option
@socket_option
def command(time: float, as_json: bool) -> None:
    """Go to TIME in an animation or a video: seconds, M:SS or H:MM:SS. Returns once that is on the screens."""
    with connect() as client:
        playback = client.seek(time)
    click.echo(json.dumps(playback, indent=2) if as_json else describe_playback(playback))
