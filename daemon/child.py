"""A child process, as the service sees it. `parent` is the other end."""

import asyncio
import contextlib
import os
import signal
import socket
import subprocess
import sys
from collections.abc import Sequence

import msgspec

from ..client.wire import MAX_REPLY_BYTES, ProtocolError
from .link import Link
from .messages import Answer, Note


class Died(Exception):
    """The child has ended, or has closed its channel."""


class Child:
    """Runs a module of this package, with a channel to it."""

    def __init__(self, module: str) -> None:
        ours, theirs = socket.socketpair()
        self._link = self._link_to(ours)
        with theirs:
            # -P keeps the working folder off the import path. In a group of its own, the child misses Ctrl-C.
            command = [sys.executable, "-P", "-m", f"{__package__}.{module}", str(theirs.fileno())]
            # BLAS threads cost start-up time, and spin on cores that the frames need.
            environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
            try:
                self._process = subprocess.Popen(
                    command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()], env=environment, process_group=0
                )
            except OSError:
                ours.close()
                raise
        self.pid = self._process.pid

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    async def send(self, note: Note, fds: Sequence[int] = ()) -> None:
        try:
            await self._link.send(msgspec.to_builtins(note), fds)
        except OSError:
            raise Died from None

    async def receive(self) -> tuple[Answer, list[int]]:
        try:
            message = await self._link.receive()
        except (EOFError, OSError, ProtocolError):
            raise Died from None
        return msgspec.convert(message.body, Answer), message.fds

    def hang_up(self) -> None:
        """Asks the child to end. What it has sent can still be read; then `send` and `receive` raise Died."""
        with contextlib.suppress(OSError):
            self._link.socket.shutdown(socket.SHUT_RDWR)

    async def end(self, grace: float = 0.0) -> str:
        """Kills the child unless it ends within `grace` seconds, and says how it ended."""
        self.hang_up()
        try:
            await self._exit(grace)
        finally:
            self._process.kill()
            self._link.close()
        await self._exit(2.0)  # one that is stuck in a driver is left for subprocess to reap later
        status = self._process.returncode or 0
        if status >= 0:
            return f"exited with status {status}"
        return f"was ended by signal {-status} ({signal.strsignal(-status)})"

    @staticmethod
    def _link_to(connection: socket.socket) -> Link:
        return Link(connection, MAX_REPLY_BYTES, stall_seconds=None)

    async def _exit(self, seconds: float) -> None:
        for _ in range(round(seconds / 0.01)):
            if not self.alive:
                return
            await asyncio.sleep(0.01)
