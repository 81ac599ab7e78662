"""Messages to systemd: readiness, the status line and the watchdog. Outside systemd they go nowhere."""

import contextlib
import os
import socket


class Notifier:
    """Takes its variables out of the environment, so that no child speaks for the service."""

    def __init__(self) -> None:
        address = os.environ.pop("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds = os.environ.pop("WATCHDOG_USEC", "")
        is_ours = os.environ.pop("WATCHDOG_PID", "") in ("", str(os.getpid()))
        self.watchdog_seconds = int(microseconds) / 1e6 if is_ours and microseconds.isdecimal() else None

    @property
    def is_heard(self) -> bool:
        return bool(self._address)

    def send(self, **fields: object) -> None:
        if not self._address:
            return
        message = "\n".join(f"{name}={value}" for name, value in fields.items()).encode(errors="replace")
        # A manager that is busy or restarting must not hold up the service.
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.settimeout(0.5)
            channel.sendto(message, self._address)
