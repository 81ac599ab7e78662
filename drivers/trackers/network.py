"""UDP and TCP links."""

import contextlib
import errno
import ipaddress
import re
import socket
from collections.abc import Iterator
from typing import NamedTuple

from ...common.errors import DispdError
from .base import Feed
from .readings import Parser

LOOPBACK = "127.0.0.1"
_ADDRESS = re.compile(r"(?:\[([\dA-Fa-f:.]+(?:%\w+)?)\]|((?:[\w-]{1,63}(?![\w-])\.?)*))(?::(\d{1,5}))?", re.ASCII)
_CONNECT_SECONDS = 2.0
_MAX_BYTES = 65_536
_MAX_BURST = 64  # datagrams in one read, so that a flood cannot keep a tracker from stopping


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def read_address(text: str | int, usual_port: int | None = None) -> Address:
    """Reads "host:port", "[::1]:port", a host, or a port. With no host it is loopback."""
    spelt = f":{text}" if str(text).isdecimal() else str(text)
    match = _ADDRESS.fullmatch(spelt)
    port = match and (int(match[3]) if match[3] else usual_port)
    if not match or not port or port > 65_535:
        example = f"{LOOPBACK}:{usual_port or 5000}"
        raise DispdError(f'"{text}" is not an address', f'Give a host and a port from 1 to 65535, like "{example}".')
    return Address(match[1] or match[2] or LOOPBACK, port)


def _reason(error: OSError) -> str:
    return str(error.strerror or error).lower()


class UdpLink:
    def __init__(self, address: Address) -> None:
        self.device = f"udp {address}"
        try:
            family, kind, _, _, place = socket.getaddrinfo(*address, type=socket.SOCK_DGRAM)[0]
            with contextlib.ExitStack() as on_failure:
                self._socket = on_failure.enter_context(socket.socket(family, kind))
                self._socket.bind(place)
                on_failure.pop_all()
        except OSError as error:
            remedy = {
                errno.EADDRINUSE: "Stop the program that has this port, or choose another.",
                errno.EACCES: "Choose a port above 1023.",
            }.get(error.errno or 0, "Give an address of this machine, or 0.0.0.0 for all of them.")
            raise DispdError(f"cannot listen at {address}: {_reason(error)}", remedy) from None
        self.is_local = ipaddress.ip_address(self._socket.getsockname()[0]).is_loopback

    def read(self, timeout: float) -> list[bytes]:
        datagrams: list[bytes] = []
        with contextlib.suppress(TimeoutError, BlockingIOError):
            while len(datagrams) < _MAX_BURST:
                self._socket.settimeout(0 if datagrams else timeout)
                datagrams.append(self._socket.recv(_MAX_BYTES))
        return datagrams

    def write(self, data: bytes) -> None:
        raise DispdError(f"{self.device} only listens")

    def close(self) -> None:
        self._socket.close()


@contextlib.contextmanager
def udp_feed(address: Address, parser: Parser) -> Iterator[Feed]:
    with contextlib.closing(UdpLink(address)) as link:
        remedy = f"Have the tracker send to UDP port {address.port}."
        if link.is_local:
            remedy += f' If it is on another machine, set listen = "0.0.0.0:{address.port}".'
        yield Feed(link, parser, remedy)


class TcpLink:
    def __init__(self, address: Address) -> None:
        self.device = f"tcp {address}"
        self._address = address
        with self._explained():
            self._socket = socket.create_connection(address, _CONNECT_SECONDS)
        # A server that loses power says no goodbye; these notice within about five seconds.
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in ((socket.TCP_KEEPIDLE, 2), (socket.TCP_KEEPINTVL, 1), (socket.TCP_KEEPCNT, 3)):
            self._socket.setsockopt(socket.IPPROTO_TCP, option, value)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def read(self, timeout: float) -> list[bytes]:
        with self._explained():
            self._socket.settimeout(timeout)
            try:
                data = self._socket.recv(_MAX_BYTES)
            except TimeoutError as error:
                if error.errno:  # the connection's, not ours
                    raise
                return []
            if not data:
                raise ConnectionResetError
            return [data]

    def write(self, data: bytes) -> None:
        with self._explained():
            self._socket.settimeout(_CONNECT_SECONDS)
            self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        remedy = "Check the address, and that the server is running."
        try:
            yield
        except (ConnectionResetError, BrokenPipeError):
            raise DispdError(f"{self._address} closed the connection", remedy) from None
        except OSError as error:
            raise DispdError(f"cannot reach {self._address}: {_reason(error)}", remedy) from None
