"""The listening socket and its file."""

import contextlib
import errno
import os
import socket
from collections.abc import Iterator
from pathlib import Path

from ..client.address import MAX_PATH_BYTES, chosen_socket, is_own, own_socket
from ..common.errors import DispdError

_ELSEWHERE = "Choose another place with --socket."


@contextlib.contextmanager
def listen(given: str | None) -> Iterator[socket.socket]:
    """A socket for the service's user and group, whose file is removed afterwards."""
    chosen = chosen_socket(given)
    path = chosen or own_socket()
    if len(os.fsencode(path)) > MAX_PATH_BYTES:
        raise DispdError(f"the socket's path, {path}, is longer than {MAX_PATH_BYTES} bytes", _ELSEWHERE)
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            path.parent.mkdir(mode=0o755, parents=True, exist_ok=True)
            if not chosen and os.geteuid() != 0 and not is_own(path.parent):
                raise DispdError(f"{path.parent} belongs to another user", _ELSEWHERE)
            _remove_stale(path)
            listener.bind(os.fspath(path))
            path.chmod(0o660)
            ours = path.stat()
            listener.listen(socket.SOMAXCONN)
        except OSError as error:
            raise DispdError(f"cannot listen at {path}: {str(error.strerror).lower()}", _ELSEWHERE) from None
        try:
            yield listener
        finally:
            with contextlib.suppress(OSError):
                if os.path.samestat(path.stat(), ours):
                    path.unlink()


def _remove_stale(path: Path) -> None:
    if not os.path.lexists(path):
        return
    if not path.is_socket():
        raise DispdError(f"{path} exists and is not a socket", _ELSEWHERE)
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        result = probe.connect_ex(os.fspath(path))
    if result in (0, errno.EAGAIN):
        raise DispdError(f"a service is already listening at {path}", "Stop it, or give this one another --socket.")
    if result != errno.ECONNREFUSED:
        raise OSError(result, os.strerror(result))
    path.unlink()
