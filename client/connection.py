"""Calls and replies on one connection to the service."""

import contextlib
import threading
from collections.abc import Iterator, Sequence
from typing import Any

from .address import Address, connect
from .errors import Unreachable, refusal
from .wire import INTERFACE, Channel, Message, ProtocolError

_PROMPT_SECONDS = 15.0  # for calls that the service answers at once; it limits the slow ones itself


class Connection:
    """A thread holds `turn` for as long as its calls must not be mixed with another's."""

    def __init__(self, socket: Address) -> None:
        connection, self.socket = connect(socket, _PROMPT_SECONDS)
        self.turn = threading.RLock()
        self._channel = Channel(connection)

    @property
    def is_closed(self) -> bool:
        return self._channel.socket.fileno() < 0

    def close(self) -> None:
        self._channel.close()

    def call(
        self,
        method: str,
        parameters: dict[str, Any] | None = None,
        fds: Sequence[int] = (),
        timeout: float | None = _PROMPT_SECONDS,
    ) -> dict[str, Any]:
        with contextlib.closing(self.exchange(method, parameters, fds, timeout)) as reply:
            return reply.body

    def exchange(
        self,
        method: str,
        parameters: dict[str, Any] | None = None,
        fds: Sequence[int] = (),
        timeout: float | None = _PROMPT_SECONDS,
    ) -> Message:
        with self.turn:
            self.send(method, parameters, fds)
            return self.receive(timeout)

    def send(
        self, method: str, parameters: dict[str, Any] | None = None, fds: Sequence[int] = (), more: bool = False
    ) -> None:
        call = {"method": f"{INTERFACE}.{method}", "parameters": parameters or {}, **({"more": True} if more else {})}
        with self._talking(None), contextlib.suppress(BrokenPipeError):  # a service that hangs up may have said why
            self._channel.send(call, fds)

    def receive(self, timeout: float | None = None) -> Message:
        """The next reply's parameters and descriptors. Raises Refused if it is an error."""
        with self._talking(timeout):
            reply = self._channel.receive()
        return _parameters(reply)

    @contextlib.contextmanager
    def _talking(self, timeout: float | None) -> Iterator[None]:
        with self.turn:
            if self.is_closed:
                raise Unreachable("this connection is closed", "Make a new Client.")
            try:
                self._channel.socket.settimeout(timeout)
                yield
            except BaseException as error:
                self.close()  # a late reply would be taken for the next call's
                if isinstance(error, TimeoutError):
                    raise Unreachable(f"the service at {self.socket} does not answer", "Restart it.") from None
                if isinstance(error, OSError | EOFError):
                    cause = f"the service at {self.socket} closed the connection"
                    raise Unreachable(cause, "Check that it is running, and see its log.") from None
                if isinstance(error, ProtocolError):
                    raise Unreachable(f"{self.socket} is not dispd's socket: {error}", "Check the path.") from None
                raise


def _parameters(reply: Message) -> Message:
    if reply.body.get("error"):
        reply.close()
        raise refusal(reply.body)
    return Message(reply.body.get("parameters") or {}, reply.fds)
