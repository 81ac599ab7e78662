"""Varlink's framing, with descriptors: each message is one JSON object and a NUL byte."""

import array
import json
import os
import socket
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

INTERFACE = "io.dispd.Display"
MAX_DESCRIPTORS = 128  # in one message
MAX_CALL_BYTES = 1 << 20
MAX_REPLY_BYTES = 64 << 20
MAX_REASON = 200  # characters that say why a file cannot be read
MAX_EYE_METRES = 10_000
RECORD_RATE = 60  # samples a second
MAX_RECORD_RATE = 500
SPIN_RATE = 20.0  # degrees a second, for a spin that gives no rate
IDENTIFY_SECONDS = 5.0
MAX_IDENTIFY_SECONDS = 3600
MAX_SEEK_SECONDS = 10_000_000
MAX_NODES = 10_000
MAX_NODE_NAME = 64  # characters
MAX_LIVE_VERTICES = 10_000_000
MAX_LIVE_TRIANGLES = 10_000_000
MAX_LIVE_VALUE = 1e9  # products of a few of them still fit float32
MAX_GROUP_BYTES = 1 << 30  # of the arrays in one group of changes
MAX_GROUP_CHANGES = 100_000
MAX_FRAME_SIDE = 16_384
MAX_SLOTS = 8
MAX_RING_BYTES = 2 << 30


class ProtocolError(Exception):
    """The peer sent something that is not a message, or is past a limit."""


class Message(NamedTuple):
    """Whoever receives a message closes it."""

    body: dict[str, Any]
    fds: list[int]

    def close(self) -> None:
        while self.fds:
            os.close(self.fds.pop())


def encode(body: object) -> bytes:
    return json.dumps(body, separators=(",", ":"), allow_nan=False).encode() + b"\0"


def send_some(connection: socket.socket, data: bytes | memoryview, fds: Sequence[int]) -> int:
    """Sends the descriptors and as much of the data as fits, and says how much that was."""
    rights = [(socket.SOL_SOCKET, socket.SCM_RIGHTS, array.array("i", fds))] if fds else []
    return connection.sendmsg([data], rights, socket.MSG_NOSIGNAL)


class Inbox:
    """Cuts what a socket delivers into messages, and gives each the descriptors that came with it."""

    def __init__(self, connection: socket.socket, max_bytes: int) -> None:
        self._connection = connection
        self._max_bytes = max_bytes
        self._whole: deque[tuple[bytearray, list[int]]] = deque()
        self._text = bytearray()
        self._fds: list[int] = []

    def __bool__(self) -> bool:
        return bool(self._whole)

    @property
    def is_in_a_message(self) -> bool:
        return bool(self._text)

    def fill(self) -> None:
        """Reads once. Raises EOFError when the peer has no more to say."""
        fds = array.array("i")
        room = socket.CMSG_LEN(MAX_DESCRIPTORS * fds.itemsize)
        data, extras, flags, _ = self._connection.recvmsg(1 << 16, room, socket.MSG_CMSG_CLOEXEC)
        for level, kind, payload in extras:
            if (level, kind) == (socket.SOL_SOCKET, socket.SCM_RIGHTS):
                fds.frombytes(payload)
        if not data:
            raise EOFError
        *ends, rest = data.split(b"\0")
        longest = len(self._text) + len(ends[0] if ends else rest)
        for end in ends:
            self._whole.append((self._text + end, self._fds))
            self._text, self._fds = bytearray(), []
        self._text += rest
        # The kernel ends a read with the bytes that carry descriptors, so they belong to the last message in it.
        owner = self._fds if rest else self._whole[-1][1]
        owner.extend(fds)
        if flags & socket.MSG_CTRUNC or len(owner) > MAX_DESCRIPTORS:
            raise ProtocolError(f"a message has more than {MAX_DESCRIPTORS} descriptors")
        if longest > self._max_bytes:
            raise ProtocolError(f"a message has more than {self._max_bytes:,} bytes")

    def pop(self) -> Message:
        text, fds = self._whole.popleft()
        try:
            body = json.loads(text.decode())
        except (ValueError, RecursionError):
            body = None
        if not isinstance(body, dict):
            Message({}, fds).close()
            raise ProtocolError("a message is not a JSON object")
        return Message(body, fds)

    def close(self) -> None:
        for _, fds in (*self._whole, (self._text, self._fds)):
            Message({}, fds).close()
        self._whole.clear()


class Channel:
    """Messages over a blocking socket."""

    def __init__(self, connection: socket.socket) -> None:
        self.socket = connection
        self.inbox = Inbox(connection, MAX_REPLY_BYTES)

    def send(self, body: object, fds: Sequence[int] = ()) -> None:
        data = memoryview(encode(body))
        while data:
            data, fds = data[send_some(self.socket, data, fds) :], ()

    def receive(self) -> Message:
        while not self.inbox:
            self.inbox.fill()
        return self.inbox.pop()

    def close(self) -> None:
        self.inbox.close()
        self.socket.close()
