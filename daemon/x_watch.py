"""Notices that an X server has come back, at less cost than starting a renderer to find out."""

import re
import socket


class XWatch:
    """`display` is a value of DISPLAY. One on another machine is never contacted, and so never seen to return."""

    def __init__(self, display: str) -> None:
        local = re.fullmatch(r"(?:unix)?:([0-9]+)(?:\.[0-9]+)?", display)
        self._addresses = [f"{prefix}/tmp/.X11-unix/X{int(local[1])}" for prefix in ("\0", "")] if local else []
        self._was_absent = False

    def has_returned(self) -> bool:
        """Whether the server listens now, and did not when this was last asked."""
        was_absent, self._was_absent = self._was_absent, not any(map(_listens, self._addresses))
        return was_absent and not self._was_absent


def _listens(address: str) -> bool:
    try:
        with socket.socket(socket.AF_UNIX) as probe:
            probe.setblocking(False)  # a frozen server must not hold up the service
            probe.connect(address)
    except OSError:
        return False
    return True
