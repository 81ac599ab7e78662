"""Makes the key to the bare X server: `python -m dispd.daemon.x_authority FOLDER NUMBER USER`, run by its unit."""

import os
import pwd
import socket
import struct
import sys
from pathlib import Path

_FAMILY_LOCAL = 256
_FAMILY_WILD = 65535


def main() -> None:
    folder, number, user = sys.argv[1:]
    cookie = os.urandom(16)
    # The wildcard outlasts a change of host name; some client libraries know only the named form.
    entries = _entry(_FAMILY_LOCAL, socket.gethostname(), number, cookie) + _entry(_FAMILY_WILD, "", number, cookie)
    # The server has a copy of its own, since it admits everyone if its file is ever empty.
    _write(Path(folder, "server"), entries, os.geteuid())
    _write(Path(folder, "authority"), entries, pwd.getpwnam(user).pw_uid)


def _entry(family: int, host: str, number: str, cookie: bytes) -> bytes:
    parts = (host.encode(), number.encode(), b"MIT-MAGIC-COOKIE-1", cookie)
    return struct.pack(">H", family) + b"".join(struct.pack(">H", len(part)) + part for part in parts)


def _write(path: Path, data: bytes, owner: int) -> None:
    path.unlink(missing_ok=True)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o400), "wb") as file:
        file.write(data)
        os.fchown(file.fileno(), owner, -1)


if __name__ == "__main__":
    main()
