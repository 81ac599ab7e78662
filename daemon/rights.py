"""Keeps a client from reaching, through a profile, a port that it may not open itself.

Files need no such check: the client opens them, and sends descriptors.
"""

import grp
import os
import re
import socket
import stat
import struct
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, Protocol, Self, runtime_checkable

from ..common.errors import DispdError
from ..drivers.trackers.base import AnyTracker

_SO_PEERGROUPS = 59
_MAX_GROUP_BYTES = 1024  # the most that Python asks for
_SERIAL_GROUP = "dialout"
# Only root makes names in these folders, so a client cannot swap a link once it has been checked.
_FIXED_NAME = re.compile(r"/dev/(pts/|serial/by-id/|serial/by-path/)?[^/*?\[]+")
# Names and patterns whose ports udev gives to the serial group.
_SERIAL_NAME = re.compile(r"/dev/(tty[A-Z]|serial/by-id/|serial/by-path/)[^/]+")


@runtime_checkable
class _SerialKeys(Protocol):
    @property
    def port(self) -> str | None: ...

    @property
    def probe(self) -> tuple[str, ...] | None: ...


class Rights(NamedTuple):
    uid: int
    groups: frozenset[int]

    @classmethod
    def of(cls, connection: socket.socket) -> Self:
        """Those that the other end had when it connected."""
        _, uid, gid = struct.unpack("iII", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
        try:
            others = memoryview(connection.getsockopt(socket.SOL_SOCKET, _SO_PEERGROUPS, _MAX_GROUP_BYTES)).cast("I")
        except OSError:  # it is in more groups than that
            return cls(uid, frozenset([gid]))
        return cls(uid, frozenset([gid, *others]))

    @property
    def match_the_service(self) -> bool:
        return self.uid in (0, os.geteuid())

    def check_ports(self, trackers: Iterable[AnyTracker]) -> None:
        """Raises DispdError if a tracker would open a port that is beyond these rights."""
        if self.match_the_service:
            return
        remedy = f'Use sudo, or join the group "{_SERIAL_GROUP}" and name the port as `dispctl detect` does.'
        for tracker in trackers:
            if not isinstance(tracker.table, _SerialKeys) or str(tracker.device).startswith("udp "):
                continue
            port, probe = tracker.table.port, tracker.table.probe
            if not port and not self._has_serial_group():
                raise DispdError(f"tracker {tracker.name} searches serial ports, which you may not open", remedy)
            for path in [port] if port else probe or ():
                if not self._may_open(path):
                    raise DispdError(f"tracker {tracker.name} names {path}, which is not a port of yours", remedy)

    def _may_open(self, path: str) -> bool:
        try:
            facts = Path(path).stat() if _FIXED_NAME.fullmatch(path) else None
        except OSError:
            facts = None
        if facts is None:
            return bool(_SERIAL_NAME.fullmatch(path)) and self._has_serial_group()
        shift = 6 if facts.st_uid == self.uid else 3 if facts.st_gid in self.groups else 0
        return stat.S_ISCHR(facts.st_mode) and (facts.st_mode >> shift) & 0o6 == 0o6

    def _has_serial_group(self) -> bool:
        try:
            return grp.getgrnam(_SERIAL_GROUP).gr_gid in self.groups
        except KeyError:
            return False
