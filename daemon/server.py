"""A varlink server: connections, the order of replies, and limits. It knows nothing of what the methods do."""

import asyncio
import contextlib
import logging
import re
import select
import socket
from collections.abc import Awaitable, Callable, Coroutine, Mapping, Sequence
from typing import Any, TypeVar

import msgspec

from ..client.wire import MAX_CALL_BYTES, ProtocolError
from .faults import BadMessage, Fault, Unavailable, VarlinkError, invalid
from .link import Link
from .rights import Rights

MAX_CONNECTIONS = 256

log = logging.getLogger(__name__)
_T = TypeVar("_T")


class Gone(Exception):
    """The client has closed the connection, or has stopped reading."""


class Peer:
    """One client. What is pushed on `cleanup` runs when its connection ends."""

    def __init__(self, connection: socket.socket) -> None:
        self.rights = Rights.of(connection)
        self.link = Link(connection, MAX_CALL_BYTES)
        self.hung_up = asyncio.Event()
        self.cleanup = contextlib.ExitStack()
        self.has_called = False


class _Envelope(msgspec.Struct):
    method: str
    parameters: dict[str, Any] | None = None
    more: bool | None = None
    oneway: bool | None = None


class Call:
    """One call. Its descriptors are closed when the method returns."""

    def __init__(self, peer: Peer, envelope: _Envelope, fds: list[int]) -> None:
        self.peer = peer
        self.method = envelope.method
        self.more = bool(envelope.more and not envelope.oneway)
        self.fds = fds
        self._envelope = envelope

    def parameters(self, kind: type[_T]) -> _T:
        try:
            return msgspec.convert(self._envelope.parameters or {}, kind)
        except (msgspec.ValidationError, UnicodeError) as error:
            place = re.search(r"at `\$\.(\w+)", str(error)) or re.search(r"field `(.*)`", str(error))
            raise invalid(place[1] if place else "parameters") from None

    async def reply(self, parameters: Mapping[str, object], fds: Sequence[int] = (), continues: bool = False) -> None:
        await self.send({"parameters": parameters, **({"continues": True} if continues else {})}, fds)

    async def send(self, body: Mapping[str, object], fds: Sequence[int] = ()) -> None:
        if not self._envelope.oneway:
            try:
                await self.peer.link.send(body, fds)
            except OSError:
                raise Gone from None

    async def unless_abandoned(self, work: Coroutine[Any, Any, _T]) -> _T:
        """Cancels the work if the client, who was to wait for it, closes the connection."""
        if self._envelope.oneway:
            return await work
        task, hang_up = asyncio.create_task(work), asyncio.create_task(self.peer.hung_up.wait())
        try:
            await asyncio.wait([task, hang_up], return_when=asyncio.FIRST_COMPLETED)
        finally:
            hang_up.cancel()
            if task.cancel():
                await asyncio.wait([task])
        if task.cancelled():
            raise Gone
        return task.result()


class Server:
    def __init__(self, listener: socket.socket, answer: Callable[[Call], Awaitable[None]]) -> None:
        self._listener = listener
        self._answer = answer
        self._peers: dict[int, Peer] = {}
        # asyncio cannot tell a closed connection from one that has only finished sending, as socat's does.
        self._hang_ups = select.epoll()

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        self._listener.setblocking(False)
        loop.add_reader(self._hang_ups, self._note_hang_ups)
        try:
            async with asyncio.TaskGroup() as conversations:
                while True:
                    try:
                        connection, _ = await loop.sock_accept(self._listener)
                    except OSError:  # out of descriptors or memory, for now
                        await asyncio.sleep(0.1)
                        continue
                    conversations.create_task(self._converse(Peer(connection)))
                    await asyncio.sleep(0)
        finally:
            loop.remove_reader(self._hang_ups)
            self._hang_ups.close()

    def _note_hang_ups(self) -> None:
        for fd, _ in self._hang_ups.poll(0):
            self._peers[fd].hung_up.set()

    async def _converse(self, peer: Peer) -> None:
        fd = peer.link.socket.fileno()
        self._peers[fd] = peer
        self._hang_ups.register(fd, select.EPOLLHUP | select.EPOLLONESHOT)
        try:
            with peer.cleanup, contextlib.suppress(EOFError, OSError, Gone):
                await peer.link.send((await self._serve(peer)).reply())
        finally:
            self._hang_ups.unregister(fd)
            del self._peers[fd]
            peer.link.close()

    async def _serve(self, peer: Peer) -> Fault:
        """Answers calls in order, and returns the fault that ends the connection."""
        if len(self._peers) > MAX_CONNECTIONS and not self._drop_a_silent_one(peer):
            return Unavailable(f"the service has {MAX_CONNECTIONS} clients already", "Close some connections.")
        try:
            while True:
                with contextlib.closing(await peer.link.receive()) as message:
                    peer.has_called = True
                    await self._dispatch(Call(peer, msgspec.convert(message.body, _Envelope), message.fds))
        except (ProtocolError, msgspec.ValidationError, UnicodeError) as error:
            return BadMessage(str(error), 'Send {"method": …, "parameters": …} and a NUL byte.')

    def _drop_a_silent_one(self, newcomer: Peer) -> bool:
        """The oldest, so that connections which a program has leaked cannot lock `dispctl` out."""
        for peer in self._peers.values():
            if not (peer.has_called or peer.hung_up.is_set() or peer is newcomer):
                peer.hung_up.set()
                with contextlib.suppress(OSError):
                    peer.link.socket.shutdown(socket.SHUT_RDWR)
                return True
        return False

    async def _dispatch(self, call: Call) -> None:
        try:
            await self._answer(call)
        except (Fault, VarlinkError) as error:
            await call.send(error.reply())
        except Gone:
            raise
        except Exception as error:
            log.exception("%s failed", call.method)
            await call.send(Unavailable(f"the service failed: {error!r}", "See its log.").reply())
