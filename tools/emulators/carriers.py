"""Carries an emulator's bytes: on a pseudo-terminal, or on loopback. None of them waits for a slow reader."""

import contextlib
import os
import select
import shutil
import socket
import time
import tty
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from ...common.errors import DispdError
from ...drivers.trackers.network import LOOPBACK
from .base import Emulator, Head

_SERVICE_GROUP = "dispd"


class Carrier(Protocol):
    place: str

    def serve(self, emulator: Emulator, seconds: float) -> None:
        """Waits for at most `seconds`, and has the emulator answer whatever arrives."""

    def send(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Pty:
    def __init__(self, link: Path | None = None) -> None:
        self._link = link
        if link and os.path.lexists(link):
            if not (link.is_symlink() and link.readlink().parent == Path("/dev/pts")):
                raise DispdError(f"{link} exists", "Remove it, or give another path.")
            link.unlink()  # an earlier emulator's
        self._master, self._slave = os.openpty()  # holding both ends lets readers come and go
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self._node = Path(os.ttyname(self._slave))
        with contextlib.suppress(LookupError, OSError):  # an installed service has a user of its own
            shutil.chown(self._node, group=_SERVICE_GROUP)
            self._node.chmod(0o660)
        try:
            if link:
                link.symlink_to(self._node)
        except OSError as error:
            self.close()
            raise DispdError(f"cannot make {link}: {str(error.strerror).lower()}", "Check its folder.") from None
        self.place = str(link.absolute() if link else self._node)

    def serve(self, emulator: Emulator, seconds: float) -> None:
        if select.select([self._master], [], [], seconds)[0]:
            self.send(emulator.receive(os.read(self._master, 4096)))

    def send(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(self._master, data)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            if self._link and self._link.readlink() == self._node:
                self._link.unlink()
        os.close(self._master)
        os.close(self._slave)


class UdpSender:
    def __init__(self, port: int) -> None:
        self.place = f"{LOOPBACK}:{port}"
        self._port = port
        self._socket = socket.socket(type=socket.SOCK_DGRAM)

    def serve(self, emulator: Emulator, seconds: float) -> None:
        time.sleep(seconds)

    def send(self, data: bytes) -> None:
        self._socket.sendto(data, (LOOPBACK, self._port))

    def close(self) -> None:
        self._socket.close()


class TcpServer:
    """Serves its newest client."""

    def __init__(self, port: int) -> None:
        try:
            self._listener = socket.create_server((LOOPBACK, port))
        except OSError as error:
            cause = f"cannot listen at {LOOPBACK}:{port}: {os.strerror(error.errno or 0).lower()}"
            raise DispdError(cause, "Choose another port with --port.") from None
        self.place = f"{LOOPBACK}:{self._listener.getsockname()[1]}"
        self._client: socket.socket | None = None

    def serve(self, emulator: Emulator, seconds: float) -> None:
        ready = select.select([each for each in (self._listener, self._client) if each], [], [], seconds)[0]
        try:
            if self._client in ready:
                if not (data := self._client.recv(4096)):
                    raise ConnectionResetError
                self.send(emulator.receive(data))
            elif ready:
                self._hang_up()
                self._client = self._listener.accept()[0]
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.send(emulator.connected())
        except OSError:
            self._hang_up()

    def send(self, data: bytes) -> None:
        try:
            if self._client:
                self._client.sendall(data)
        except OSError:
            self._hang_up()

    def close(self) -> None:
        self._hang_up()
        self._listener.close()

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None


def play(emulator: Emulator, carrier: Carrier, head: Callable[[float], Head | None], rate: float) -> None:
    """Sends `head(seconds)` at a steady rate, until that is None."""
    start = due = time.monotonic()
    while now := head(time.monotonic() - start):
        if frame := emulator.frame(now):
            carrier.send(frame)
        due = max(due + 1 / rate, time.monotonic())
        carrier.serve(emulator, 0)
        while (left := due - time.monotonic()) > 0:
            carrier.serve(emulator, left)
