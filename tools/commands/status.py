"""`dispctl status`."""

import json
from collections.abc import Iterator

import click

from ...client import Output, Status
from ...common.errors import DispdError
from ...common.text import printable
from ..options import connect, json_option, socket_option


@click.command("status")
@json_option
@socket_option
def command(as_json: bool) -> None:
    """Say what the service is doing, and what is wrong, if anything."""
    with connect() as client:
        status = client.status()
    click.echo(json.dumps(status, indent=2) if as_json else describe(status))


def describe(status: Status) -> str:
    return "\n".join(f"{label:<9} {printable(text)}" for label, text in _rows(status))


def _rows(status: Status) -> Iterator[tuple[str, str]]:
    viewer, renderer = status["viewer"], status["renderer"]
    yield "content", status["content"] or "none"
    yield "profile", status["profile"] or "none"
    for output in status["outputs"]:
        yield "output", f"{output['name']}: {_output(output)}"
    if viewer["position"]:
        yield "viewer", ",".join(f"{value:g}" for value in viewer["position"]) + f" ({viewer['source']})"
    yield "frames", f"{status['frames']:,}"
    process = f", pid {renderer['pid']}" if renderer["pid"] else ""
    restarts = f", restarts: {renderer['restarts']}" if renderer["restarts"] else ""
    yield "renderer", renderer["state"] + process + restarts
    for problem in status["problems"]:
        yield "problem", f"{problem['topic']}: {DispdError(problem['cause'], problem['remedy'])}"


def _output(output: Output) -> str:
    if not output["connected"] or not output["size"]:
        return f"not connected: {output['reason']}"
    width, height = output["size"]
    connector = f" on {output['connector']}" if output["connector"] else ""
    rate = "" if output["fps"] is None else f", {output['fps']:g} fps"
    return f"{width}×{height} at {output['refresh']:.5g} Hz{connector}, paced by {output['pacing']}{rate}"
