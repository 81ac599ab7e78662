"""`dispctl doctor`."""

import json
from dataclasses import asdict

import click

from ...common.text import printable
from ..checkup import examine
from ..options import connect, json_option, socket_option


@click.command("doctor")
@click.option("--profile", metavar="P", help="Check this profile, or all in this folder. [default: the running one]")
@json_option
@socket_option
def command(profile: str | None, as_json: bool) -> int:
    """Check OpenGL, permissions, X, devices, the service, the profile and its nodes. Exits 1 if there is a fault."""
    findings = list(examine(connect, profile))
    faults = sum(finding.state == "fault" for finding in findings)
    if as_json:
        click.echo(json.dumps({"ok": not faults, "checks": [asdict(finding) for finding in findings]}, indent=2))
    else:
        for finding in findings:
            state = "FAULT" if finding.state == "fault" else finding.state
            click.echo(f"{state:<8} {finding.check:<12} {printable(finding.message)}")
            if finding.remedy:
                click.echo(f"{'':<21} {printable(finding.remedy)}")
    if faults:
        click.echo(f"dispctl: {faults} fault{'s' if faults > 1 else ''} found.", err=True)
    return 1 if faults else 0
