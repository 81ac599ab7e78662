"""Messages over a socket, for asyncio, whose own streams cannot carry descriptors."""

import asyncio
import socket
from collections.abc import Callable, Sequence

from ..client.wire import Inbox, Message, ProtocolError, encode, send_some

STALL_SECONDS = 10.0  # a peer that reads nothing for this long, or takes longer over one message, is dropped


class Link:
    """Reads only when asked to, so a peer that floods it fills its own buffer and not ours."""

    def __init__(self, connection: socket.socket, max_bytes: int, stall_seconds: float | None = STALL_SECONDS) -> None:
        connection.setblocking(False)
        self.socket = connection
        self._inbox = Inbox(connection, max_bytes)
        self._stall_seconds = stall_seconds
        self._sending = asyncio.Lock()
        self._loop = asyncio.get_running_loop()

    async def receive(self) -> Message:
        await asyncio.sleep(0)  # others get their turn between pipelined messages
        while not (self._inbox or self._inbox.is_in_a_message):
            await self._fill()
        try:
            async with asyncio.timeout(None if self._inbox else self._stall_seconds):
                while not self._inbox:
                    await self._fill()
        except TimeoutError:
            raise ProtocolError(f"a message was not finished within {self._stall_seconds:g} s") from None
        return self._inbox.pop()

    async def _fill(self) -> None:
        try:
            self._inbox.fill()
        except BlockingIOError:
            await self._ready(self._loop.add_reader, self._loop.remove_reader)

    async def send(self, body: object, fds: Sequence[int] = ()) -> None:
        data = memoryview(encode(body))
        async with self._sending:
            while data:
                try:
                    data, fds = data[send_some(self.socket, data, fds) :], ()
                except BlockingIOError:
                    async with asyncio.timeout(self._stall_seconds):
                        await self._ready(self._loop.add_writer, self._loop.remove_writer)

    async def _ready(self, watch: Callable[[int, Callable[[], None]], None], unwatch: Callable[[int], bool]) -> None:
        ready, fd = asyncio.Event(), self.socket.fileno()
        watch(fd, ready.set)
        try:
            await ready.wait()
        finally:
            unwatch(fd)

    def close(self) -> None:
        self._inbox.close()
        self.socket.close()
