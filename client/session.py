"""What a live scene and a live stream have in common."""

import contextlib
from typing import Any, Self

from ..common.errors import DispdError
from .address import Address
from .connection import Connection
from .wire import Message


class Session:
    """It has a connection of its own, and is on the screens until it is closed or other content replaces it."""

    def __init__(self, socket: Address) -> None:
        self._connection = Connection(socket)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def is_closed(self) -> bool:
        return self._connection.is_closed

    def close(self) -> None:
        """Returns once the saved content is back on the screens."""
        with contextlib.closing(self._connection), contextlib.suppress(DispdError):
            self._connection.call("EndLive", timeout=None)

    def _start(self, method: str, parameters: dict[str, Any]) -> Message:
        try:
            return self._connection.exchange(method, parameters, timeout=None)
        except BaseException:
            self._connection.close()
            raise
