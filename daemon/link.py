"""Messages over a socket, for asyncio, whose own streams cannot carry descriptors."""

import asyncio
import socket
from collections.abc import Callable, Sequence

from ..client.wire import Inbox, Message, encode, send_some

SEND_SECONDS = 10.0  # a peer that reads nothing for this long is dropped


class Link:
    """Reads only when asked to, so a peer that floods it fills its own buffer and not ours."""

    def __init__(self, connection: socket.socket, max_bytes: int, send_seconds: float | None = SEND_SECONDS) -> None:
        connection.setblocking(False)
        self.socket = connection
        self._inbox = Inbox(connection, max_bytes)
        self._send_seconds = send_seconds
        self._sending = asyncio.Lock()
        self._loop = asyncio.get_running_loop()

    async def receive(self) -> Message:
        await asyncio.sleep(0)  # others get their turn between pipelined messages
        while not self._inbox:
            try:
                self._inbox.fill()
            except BlockingIOError:
                await self._ready(self._loop.add_reader, self._loop.remove_reader)
        return self._inbox.pop()

    async def send(self, body: object, fds: Sequence[int] = ()) -> None:
        data = memoryview(encode(body))
        async with self._sending:
            while data:
                try:
                    data, fds = data[send_some(self.socket, data, fds) :], ()
                except BlockingIOError:
                    async with asyncio.timeout(self._send_seconds):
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
