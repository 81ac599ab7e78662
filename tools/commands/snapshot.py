"""`dispctl snapshot`."""

import json
from pathlib import Path

import click

from ...common.text import printable
from ..frames import write_png
from ..options import connect, json_option, socket_option


@click.command("snapshot")
@click.option("--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="The folder to write to.")
@json_option
@socket_option
def command(out: Path, as_json: bool) -> None:
    """Save the very codes being sent to each output, as DIR/<output>.png."""
    with connect() as client:
        snapshot = client.snapshot()
    files = {name: str(out / f"{name}.png") for name in snapshot.frames}
    for name, frame in snapshot.frames.items():
        write_png(files[name], frame.array())
    if as_json:
        click.echo(json.dumps({"eye": snapshot.eye, "files": files}, indent=2))
    else:
        click.echo("\n".join(map(printable, files.values())))
