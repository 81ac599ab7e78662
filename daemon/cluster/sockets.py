"""Watches the TCP sockets that Open MPI has opened. Nothing is ever read from them or written to them here.

MPI's own waits spin, and a sleep between its tests would either cost a core's share or add to every barrier.
"""

import contextlib
import os
import select
import socket
import struct
from collections.abc import Iterator

_BYTES_ACKED = struct.Struct("=120xQ")  # within Linux's tcp_info


class Sockets:
    """Make it once the ranks have all spoken to each other. `bell` is an eventfd that also ends a wait."""

    def __init__(self, bell: int) -> None:
        self._bell = bell
        self._poll = select.poll()
        self._fds = [int(name) for name in os.listdir("/proc/self/fd") if _is_tcp(int(name))]  # noqa: PTH208
        for fd in (bell, *self._fds):
            self._poll.register(fd, select.POLLIN)

    def wait(self, seconds: float) -> bool:
        """Says whether a socket has spoken."""
        ready = self._poll.poll(1000 * seconds)
        for fd, events in ready:
            if fd == self._bell:
                os.eventfd_read(fd)
            elif events != select.POLLIN:  # its peer has gone, as MPI will say
                self._poll.unregister(fd)
        return any(fd != self._bell for fd, _ in ready)

    def sent(self) -> int:
        """Bytes, as the kernel counts them."""
        total = 0
        for fd in self._fds:
            with contextlib.suppress(OSError), _borrowed(fd) as connection:
                total += _BYTES_ACKED.unpack(connection.getsockopt(socket.SOL_TCP, socket.TCP_INFO, _BYTES_ACKED.size))[
                    0
                ]
        return total


def _is_tcp(fd: int) -> bool:
    with contextlib.suppress(OSError), _borrowed(fd) as connection:
        return connection.family == socket.AF_INET and connection.type == socket.SOCK_STREAM
    return False


@contextlib.contextmanager
def _borrowed(fd: int) -> Iterator[socket.socket]:
    connection = socket.socket(fileno=fd)
    try:
        yield connection
    finally:
        connection.detach()
