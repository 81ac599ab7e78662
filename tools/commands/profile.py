"""`dispctl profile`."""

import json
from pathlib import Path

import click

from ...common.bundle import FolderBundle
from ...common.errors import DispdError
from ...common.ready import profile_path, ready_profiles
from ...common.text import printable, suggestion
from ..options import connect, json_option, socket_option
from .show import report


@click.group("profile")
@socket_option
def command() -> None:
    """List, check and apply profiles. A PROFILE is a file, or the name of a ready one."""


@command.command("check")
@click.argument("profile")
@json_option
@socket_option
def check(profile: str, as_json: bool) -> None:
    """Check PROFILE and say what it describes. Needs no service."""
    from ...daemon.profile import load_profile  # brings in NumPy, which the other subcommands do without

    loaded = load_profile(FolderBundle(profile_path(profile), allow_outside=True))
    if as_json:
        summary = {"profile": loaded.name, "description": loaded.describe(), "warnings": loaded.warnings}
        click.echo(json.dumps(summary, indent=2))
        return
    for warning in loaded.warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
    click.echo(f"{printable(loaded.name)} is valid.")
    for line in loaded.describe():
        click.echo(f"  {printable(line)}")


@command.command("apply")
@click.argument("profile")
@json_option
@socket_option
def apply(profile: str, as_json: bool) -> None:
    """Run PROFILE now, and after every restart."""
    with connect() as client:
        applied = client.apply_profile(profile)
    report(applied, applied["profile"], "Applied", as_json)


@command.command("list")
@json_option
@socket_option
def list_ready(as_json: bool) -> None:
    """List the ready profiles."""
    summaries = {name: _summary(path) for name, path in ready_profiles().items()}
    if as_json:
        click.echo(json.dumps([{"name": name, "summary": summary} for name, summary in summaries.items()], indent=2))
        return
    width = max(map(len, summaries), default=0)
    for name, summary in summaries.items():
        click.echo(f"{name:<{width}}  {summary}")


@command.command("show")
@click.argument("name")
@socket_option
def show_ready(name: str) -> None:
    """Print the ready profile NAME, to copy and edit."""
    ready = ready_profiles()
    if name not in ready:
        raise DispdError(f'"{name}" is not a ready profile', suggestion(name, ready))
    click.echo(ready[name].read_bytes(), nl=False)


def _summary(path: Path) -> str:
    """The comment line that a ready profile opens with."""
    first_line = path.read_text(encoding="utf-8").partition("\n")[0]
    return first_line.lstrip("# ").rstrip(".:")
