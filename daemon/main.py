"""The `dispd` command."""

import asyncio
import contextlib
import faulthandler
import logging
import math
import os
import resource
import signal
import socket
import sys
import time
from pathlib import Path
from typing import NoReturn

import click

from ..common.errors import DispdError
from ..common.text import printable
from .journal import start_logging
from .listener import listen
from .methods import Methods
from .notify import Notifier
from .server import Server
from .service import Service, Settings
from .state import Store, default_state_folder
from .watchdog import Watchdog

_HANG_SECONDS = 30.0  # a frame on software GL may take seconds
_START_SECONDS = 5.0
_DESCRIPTORS = 65_536

log = logging.getLogger(__name__)


@click.command(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.option(
    "--profile",
    metavar="P",
    help="A profile's file, a ready profile's name, or a folder to choose from by what is attached. [default: desk]",
)
@click.option("--headless", is_flag=True, help="Draw with no display server; see the frames with dispctl.")
@click.option("--socket", "socket_path", metavar="PATH", help="Where to listen. [default: where dispctl looks]")
@click.option(
    "--state-dir",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Where to save the content and profile. [default: ~/.local/state/dispd, or /var/lib/dispd for root]",
)
@click.version_option(package_name="dispd", message="dispd %(version)s")
def main(profile: str | None, headless: bool, socket_path: str | None, state_dir: Path | None) -> None:
    """The display service. Control it with dispctl."""
    start_logging()
    faulthandler.enable()  # the watchdog's SIGABRT then logs where the service was
    _allow_many_descriptors()
    try:
        settings = Settings(profile, headless, _hang_seconds())
        with listen(socket_path) as listener:
            store = Store(state_dir or default_state_folder())
            log.info("listening at %s, with its state in %s", listener.getsockname(), store.folder)
            asyncio.run(_serve(settings, store, listener))
    except DispdError as error:
        log.error("%s", printable(str(error)))
        sys.exit(1)


async def _serve(settings: Settings, store: Store, listener: socket.socket) -> None:
    stop, reload = asyncio.Event(), asyncio.Event()
    for number, event in ((signal.SIGTERM, stop), (signal.SIGINT, stop), (signal.SIGHUP, reload)):
        asyncio.get_running_loop().add_signal_handler(number, event.set)
    notifier = Notifier()
    service = Service(settings, store)
    jobs = [service.run(), _answer_clients(service, listener, notifier)]
    if settings.profile is not None:  # otherwise there is nothing to read again, and an applied profile must stay
        jobs.append(_reload_on(reload, service, notifier))
    if notifier.is_heard:
        jobs.append(Watchdog(notifier, service.status, service.idle_reason).run())
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(job) for job in jobs]
        await stop.wait()
        notifier.send(STOPPING=1)
        for task in tasks:
            task.cancel()


async def _answer_clients(service: Service, listener: socket.socket, notifier: Notifier) -> None:
    # Early clients wait in the socket's queue, so that the first status already says whether the profile is right.
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(_START_SECONDS):
            await service.has_started.wait()
    notifier.send(READY=1)
    await Server(listener, Methods(service).answer).run()


async def _reload_on(asked: asyncio.Event, service: Service, notifier: Notifier) -> NoReturn:
    while True:
        await asked.wait()
        asked.clear()
        notifier.send(RELOADING=1, MONOTONIC_USEC=time.monotonic_ns() // 1000)
        await service.reload()
        notifier.send(READY=1)


def _hang_seconds() -> float:
    text = os.environ.get("DISPD_HANG_SECONDS") or str(_HANG_SECONDS)
    with contextlib.suppress(ValueError):
        if 2 <= float(text) < math.inf:  # the renderer gives a sign of life each second
            return float(text)
    raise DispdError(f'DISPD_HANG_SECONDS is "{text}"', "Give a number of seconds, 2 or more.")


def _allow_many_descriptors() -> None:
    """The usual 1,024 are too few for every client to send its share at once."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, _DESCRIPTORS)), hard))
