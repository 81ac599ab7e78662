"""In the service: one run of mpiexec. It stands in for a child process, with the head rank at the other end."""

import asyncio
import contextlib
import logging
import os
import re
import secrets
import shutil
import signal
import socket
import struct
import subprocess
import tempfile
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from ...common.text import printable
from ..child import Child
from .commands import Setup
from .keys import Node

_LOST_HOST = re.compile(r"Remote daemon:.* on node (\S+)")
_GLANCE_SECONDS = 0.01

log = logging.getLogger(__name__)


class Job(Child):
    """`connect` comes first. `last_words` are the last lines that it printed."""

    def __init__(self, setup: Setup, nodes: Sequence[Node], interface: str, hang_seconds: float) -> None:
        self.nodes = list(nodes)
        self.last_words: deque[str] = deque(maxlen=40)
        address = f"dispd-wall-{secrets.token_hex(8)}"
        with contextlib.ExitStack() as undo:
            self._listener = undo.enter_context(socket.socket(socket.AF_UNIX))  # mpiexec passes on no descriptors
            self._listener.bind(f"\0{address}")
            self._listener.listen()
            self._listener.setblocking(False)
            undo.callback(shutil.rmtree, folder := tempfile.mkdtemp(prefix="dispd-mpi-"), ignore_errors=True)
            self._process = subprocess.Popen(
                setup.mpiexec(nodes, interface, hang_seconds, address, folder),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                cwd="/",
                start_new_session=True,
            )
            self._leftovers = undo.pop_all()
        assert self._process.stdout
        self._output, self._unfinished = self._leftovers.enter_context(self._process.stdout).fileno(), b""
        os.set_blocking(self._output, False)
        asyncio.get_running_loop().add_reader(self._output, self._read)
        self._link = self._link_to(socket.socket(socket.AF_UNIX))  # to nobody, until the head calls
        self.pid = self._process.pid

    @property
    def lost_hosts(self) -> set[str]:
        """Those whose daemon mpiexec says that it has lost."""
        return set(_LOST_HOST.findall("\n".join(self.last_words)))

    async def connect(self) -> bool:
        """Waits for the head rank, which calls once all the ranks have started. False if mpiexec ends first."""
        while self.alive:
            try:
                connection, _ = self._listener.accept()
            except BlockingIOError:
                await asyncio.sleep(_GLANCE_SECONDS)
                continue
            pid, uid, _ = struct.unpack("iII", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
            if uid == os.geteuid():
                self._link.close()
                self._link, self.pid = self._link_to(connection), pid
                return True
            connection.close()
        return False

    async def end(self, grace: float = 0.0) -> str:
        """Ranks on other machines end when their daemon loses mpiexec, or else when they no longer hear the head."""
        self.hang_up()
        try:
            await self._exit(min(grace, 0.2))
        finally:
            self._kill_all()
            self._link.close()
            self._read()
            asyncio.get_running_loop().remove_reader(self._output)
            self._leftovers.close()
        await super().end()
        return "has ended, with all the ranks of the wall"  # the status of mpiexec says nothing of the cause

    def _kill_all(self) -> None:
        """mpiexec gives each rank and each ssh a process group of its own, but they stay in its session."""
        self._process.kill()
        for entry in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                if os.getsid(pid := int(entry.name)) == self._process.pid:
                    os.kill(pid, signal.SIGKILL)

    def _read(self) -> None:
        with contextlib.suppress(BlockingIOError):
            if not (data := os.read(self._output, 1 << 16)):
                asyncio.get_running_loop().remove_reader(self._output)
            *lines, self._unfinished = (self._unfinished[-4096:] + data).split(b"\n")
            for line in (printable(each.decode(errors="replace").strip()) for each in lines):
                if line.strip("-") and "setpgid" not in line:  # a race of its own, which does no harm
                    self.last_words.append(line)
                    log.info("mpiexec: %s", line)
