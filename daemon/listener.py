"""The listening socket: the one that systemd passes, or else one of our own, and its file."""

import contextlib
import errno
import os
import socket
from collections.abc import Iterator
from pathlib import Path

from ..client.address import MAX_PATH_BYTES, chosen_socket, is_own, own_socket
from ..common.errors import DispdError

_ELSEWHERE = "Choose another place with --socket."
_FIRST_PASSED_FD = 3


def listen(given: str | None) -> contextlib.AbstractContextManager[socket.socket]:
    return _passed_socket() or _own_socket(given)


def _passed_socket() -> socket.socket | None:
    """Its file is systemd's, and stays. Children get neither the descriptor nor the variables."""
    pid, count, _ = (os.environ.pop(name, "") for name in ("LISTEN_PID", "LISTEN_FDS", "LISTEN_FDNAMES"))
    if pid != str(os.getpid()) or count in ("", "0"):
        return None
    remedy = "Give dispd.socket one ListenStream= with a path, and no Accept=."
    if count != "1":
        raise DispdError(f"systemd passed {count} sockets", remedy)
    try:
        listener = socket.socket(fileno=_FIRST_PASSED_FD)
    except OSError:
        raise DispdError("what systemd passed is not a socket", remedy) from None
    # Only a file's permissions keep strangers out: a port or an abstract name would be open to all.
    is_file = listener.family == socket.AF_UNIX and isinstance(listener.getsockname(), str)
    is_listening = listener.type == socket.SOCK_STREAM and listener.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN)
    if not (is_file and is_listening):
        listener.close()
        raise DispdError("the socket that systemd passed does not listen at a path", remedy)
    listener.set_inheritable(False)
    return listener


@contextlib.contextmanager
def _own_socket(given: str | None) -> Iterator[socket.socket]:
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
