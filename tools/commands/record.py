"""`dispctl record`."""

import contextlib
import json
import os
import signal
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

import click

from ...client import Sample, Unreachable
from ...client.wire import MAX_RECORD_RATE, RECORD_RATE
from ...common.errors import DispdError
from ...common.text import printable
from ...drivers.trackers.trace import HEADER, MAX_BYTES, format_row
from ..options import NUMBER, connect, json_option, socket_option


@click.command("record")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--seconds", type=NUMBER, help="Stop after this long. [default: at Ctrl-C]")
@click.option("--rate", type=click.IntRange(1, MAX_RECORD_RATE), default=RECORD_RATE, help="Poses a second.")
@json_option
@socket_option
def command(file: Path, seconds: float | None, rate: int, as_json: bool) -> None:
    """Save the viewer's movements in FILE, for a [[tracker]] with kind = "replay"."""
    if seconds is not None and seconds <= 0:
        raise click.UsageError("--seconds must be more than 0.")
    target = file.resolve()
    if target.exists() and not target.is_file():
        raise DispdError(f"{file} is not an ordinary file", "Name a file.")
    draft = target.with_name(f".dispd-trace-{os.getpid()}")  # an older trace stays until this one is whole
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with connect() as client, contextlib.ExitStack() as stack:
        try:
            stream = stack.enter_context(draft.open("x", encoding="ascii"))
        except OSError as error:
            raise DispdError(f"cannot write {file}: {str(error.strerror).lower()}", "Check its folder.") from None
        stack.callback(draft.unlink, missing_ok=True)
        if seconds is None and not as_json:
            click.echo("Recording. Ctrl-C stops.", err=True)
        poses, length = _write(client.record(rate), stream, seconds)
        if not poses:
            raise DispdError("nobody was tracked, so nothing is saved", "See the trackers in `dispctl status`.")
        stream.close()
        draft.replace(target)
    summary = json.dumps({"file": str(file), "poses": poses, "seconds": round(length, 3)})
    click.echo(summary if as_json else f"Saved {poses:,} poses over {length:.1f} s in {printable(str(file))}.")


def _write(samples: Iterable[Sample], stream: TextIO, seconds: float | None) -> tuple[int, float]:
    """Gives the number of poses, and the seconds that the trace lasts."""
    poses, length, size = 0, 0.0, stream.write(HEADER)
    try:
        for sample in samples:
            tracked = sample["source"] != "rest"
            row = format_row(sample["time"], sample["position"] if tracked else None, sample["orientation"])
            if (size := size + len(row)) > MAX_BYTES:
                click.echo("warning: the trace is as long as one can be, so it ends here", err=True)
                break
            stream.write(row)
            poses, length = poses + tracked, sample["time"]
            if seconds is not None and length >= seconds:
                break
    except KeyboardInterrupt:
        pass
    except Unreachable as error:
        if not poses:
            raise
        click.echo(f"warning: {printable(error.cause)}, so the trace ends here", err=True)
    return poses, length
