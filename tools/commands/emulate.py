"""`dispctl emulate`."""

import contextlib
import json
import signal
import threading
from pathlib import Path

import click

from ...common.errors import DispdError
from ...common.text import suggestion
from ...drivers.projectors.keys import PORT
from ...drivers.trackers.trackir_pose import CLIPS
from ..emulators.base import Emulator, Head, swaying
from ..emulators.carriers import Carrier, Pty, TcpServer, UdpSender, play
from ..emulators.kinds import EMULATORS
from ..emulators.pjlink import Device, Server
from ..emulators.streams import SerialFreeD
from ..emulators.trackir import TrackIR
from ..options import NUMBER, POINT, json_option, socket_option

_FARTHEST = 20.0  # metres; every protocol has room for this


@click.command("emulate", epilog="KIND is one of: " + ", ".join(EMULATORS) + "; or pjlink, a projector.")
@click.argument("kind")
@click.option("--port", type=click.IntRange(1, 65_535), help="The UDP or TCP port, on loopback. [default: the usual]")
@click.option("--link", type=click.Path(path_type=Path), help="Make this path a link to the serial port.")
@click.option("--serial", is_flag=True, help="For freed: use a serial port, and not UDP.")
@click.option("--clip", type=click.Choice(list(CLIPS)), help="For trackir: the clip that the head wears.")
@click.option("--password", help="For pjlink: the password that the projector asks for.")
@click.option("--at", type=POINT, help="Hold the head still, here.")
@click.option("--rate", type=click.IntRange(1, 1000), default=60, show_default=True, help="Frames a second.")
@click.option("--seconds", type=NUMBER, help="Stop after this long. [default: at Ctrl-C]")
@json_option
@socket_option
def command(
    kind: str,
    port: int | None,
    link: Path | None,
    serial: bool,
    clip: str | None,
    password: str | None,
    at: tuple[float, float, float] | None,
    rate: int,
    seconds: float | None,
    as_json: bool,
) -> None:
    """Play a moving head as a tracker of this KIND does, and print the [[tracker]] table that follows it."""
    if seconds is not None and seconds < 0:
        raise click.UsageError("--seconds cannot be negative.")
    if kind == "pjlink":
        if link or serial or clip or at:
            raise click.UsageError("--link, --serial, --clip and --at are for trackers.")
        _projector(port or PORT, password, seconds, as_json)
        return
    if password is not None:
        raise click.UsageError("--password is only for pjlink.")
    emulator = _emulator(kind, serial or link is not None, clip)
    if at and max(map(abs, at)) > _FARTHEST:
        raise click.UsageError(f"--at is in metres, within ±{_FARTHEST:g}.")

    def head(elapsed: float) -> Head | None:
        if seconds is not None and elapsed >= seconds:
            return None
        return Head(at) if at else swaying(elapsed)

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the link is removed
    with contextlib.suppress(KeyboardInterrupt), contextlib.closing(_carrier(emulator, port, link)) as carrier:
        table = {"kind": kind, **emulator.keys(carrier.place)}
        lines = ["[[tracker]]", *(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.items())]
        click.echo(json.dumps(table) if as_json else "\n".join(lines))
        if not as_json:
            click.echo("# Add this table to a profile, and use `dispctl profile apply`. Ctrl-C stops.", err=True)
            if link:
                click.echo(f"# The appliance has a /tmp of its own, and no /home: give it {link.readlink()}.", err=True)
        play(emulator, carrier, head, rate)


def _projector(port: int, password: str | None, seconds: float | None, as_json: bool) -> None:
    with contextlib.suppress(KeyboardInterrupt), Server(Device(password), port) as server:
        table = {"address": server.address} | ({"password": password} if password else {})
        lines = ["[[pjlink]]", *(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.items())]
        click.echo(json.dumps(table) if as_json else "\n".join(lines))
        threading.Event().wait(seconds and min(seconds, threading.TIMEOUT_MAX))


def _emulator(kind: str, serial: bool, clip: str | None) -> Emulator:
    if kind == "replay":
        raise DispdError("replay plays a file, and has no device to emulate", "Make the file with `dispctl record`.")
    if kind not in EMULATORS:
        raise DispdError(f'"{kind}" is not a kind of tracker', suggestion(kind, EMULATORS))
    if clip and kind != "trackir":
        raise click.UsageError("--clip is only for trackir.")
    emulator = TrackIR(clip) if clip else SerialFreeD() if serial and kind == "freed" else EMULATORS[kind]()
    if serial and emulator.carrier != "pty":
        raise click.UsageError(f"--serial and --link are for serial trackers, and {kind} is not one.")
    return emulator


def _carrier(emulator: Emulator, port: int | None, link: Path | None) -> Carrier:
    if emulator.carrier != "pty":
        return (UdpSender if emulator.carrier == "udp" else TcpServer)(port or emulator.port)
    if port:
        raise click.UsageError("--port is for network trackers. Name a serial one's port with --link.")
    return Pty(link)
