"""The service, as its children see it. `child` is the other end."""

import contextlib
import ctypes
import os
import select
import signal
import socket
import sys
from collections.abc import Sequence
from pathlib import Path

import msgspec

from ..client.wire import Channel, Message
from .messages import Note

_PR_SET_PDEATHSIG = 1
_NICENESS = 4  # frames come first, but a software renderer that fills every core must not starve a load


def give_way() -> None:
    """Puts this process behind the renderer for the processor, and ahead of it for the out-of-memory killer."""
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    os.nice(_NICENESS)


def end_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


class Parent:
    """A child ends with its parent: by the kernel's hand, or here if the channel closes first."""

    def __init__(self, connection: socket.socket | None = None) -> None:
        end_with_parent()
        connection = connection or socket.socket(fileno=int(sys.argv[1]))
        self.fileno = connection.fileno
        connection.set_inheritable(False)
        self._channel = Channel(connection)
        self._poll = select.poll()
        self._poll.register(connection, select.POLLIN)

    def has_message(self, timeout: float = 0.0) -> bool:
        return bool(self._channel.inbox or self._poll.poll(timeout * 1000))

    def receive(self) -> Message:
        try:
            return self._channel.receive()
        except (EOFError, ConnectionError):
            sys.exit(0)

    def send(self, note: Note, fds: Sequence[int] = ()) -> None:
        try:
            self._channel.send(msgspec.to_builtins(note), fds)
        except ConnectionError:
            sys.exit(0)
