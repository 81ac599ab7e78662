"""A PJLink class 1 projector on loopback, with either digest."""

import contextlib
import hashlib
import re
import secrets
import socket
import socketserver
import threading
import time
from dataclasses import dataclass, field
from typing import Self

from ...common.errors import DispdError
from ...drivers.trackers.network import LOOPBACK

_IDLE_SECONDS = 30.0
_LONGEST_LINE = 256
_COMMAND = re.compile(r"%1([A-Za-z0-9]{4}) (.*)")


@dataclass
class Device:
    """Its fields may be changed while it is served."""

    password: str | None = None
    sha256: bool = False  # it takes only the digest of PJLink 2.10, and not MD5
    lamp_hours: list[int] = field(default_factory=lambda: [1234])
    errors: str = "000000"  # fan, lamp, temperature, cover, filter, other: 1 warns, and 2 is a fault
    change_seconds: float = 3.0  # to warm up or cool down
    is_silent: bool = False  # it accepts connections, and says nothing
    is_on: bool = False
    _switched_at: float = float("-inf")

    @property
    def is_changing(self) -> bool:
        return time.monotonic() < self._switched_at + self.change_seconds

    def answer(self, command: str, parameter: str) -> str:
        if command == "POWR" and parameter in ("0", "1"):
            if self.is_changing:
                return "ERR3"
            if self.is_on != (parameter == "1"):
                self.is_on, self._switched_at = not self.is_on, time.monotonic()
            return "OK"
        answers = {
            "POWR": str(self.is_on + 2 * self.is_changing),
            "LAMP": " ".join(f"{hours} {self.is_on:d}" for hours in self.lamp_hours),
            "ERST": self.errors,
            "NAME": "dispd emulator",
            "CLSS": "1",
        }
        if not answers.get(command):
            return "ERR1"
        return answers[command] if parameter == "?" else "ERR2"

    def converse(self, connection: socket.socket) -> None:
        connection.settimeout(_IDLE_SECONDS)

        def say(line: str) -> None:
            if not self.is_silent:
                connection.sendall(line.encode() + b"\r")

        salt, nonce, is_trusted = secrets.token_hex(4), secrets.token_hex(16), not self.password
        say("PJLINK 0" if is_trusted else f"PJLINK 1 {salt}")
        with connection.makefile("r", encoding="ascii", errors="replace", newline="\r") as lines:
            while line := lines.readline(_LONGEST_LINE).strip():
                if not is_trusted and self.sha256 and line == "PJLINK 2":
                    say(f"PJLINK 2 {nonce}")
                    continue
                proof, mark, rest = line.partition("%")
                if not (is_trusted := is_trusted or self._accepts(proof, salt, nonce)):
                    return say("PJLINK ERRA")
                if (found := _COMMAND.fullmatch(mark + rest)) and not self.is_silent:
                    say(f"%1{found[1].upper()}={self.answer(found[1].upper(), found[2])}")
        return None

    def _accepts(self, proof: str, salt: str, nonce: str) -> bool:
        if not self.sha256:
            return proof == hashlib.md5(f"{salt}{self.password}".encode(), usedforsecurity=False).hexdigest()
        if not re.fullmatch("[0-9a-f]{96}", proof):
            return False
        mixed = int(nonce, 16) ^ int(proof[:32], 16)
        return proof[32:] == hashlib.sha256(f"{mixed:032x}{self.password}".encode()).hexdigest()


class Server(socketserver.ThreadingTCPServer):
    """Serves a device for the length of a `with`. Port 0 takes a free one."""

    allow_reuse_address = daemon_threads = True

    def __init__(self, device: Device, port: int = 0) -> None:
        class Handler(socketserver.BaseRequestHandler):
            def handle(self) -> None:
                with contextlib.suppress(OSError):
                    device.converse(self.request)

        try:
            super().__init__((LOOPBACK, port), Handler)
        except OSError as error:
            raise DispdError(f"cannot listen at port {port}: {error.strerror}", "Choose another with --port.") from None
        self.device, self.address = device, f"{LOOPBACK}:{self.server_address[1]}"

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.shutdown()
        self.server_close()
