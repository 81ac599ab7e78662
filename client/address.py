"""Where the socket is, so that a plain `dispd` and a plain `dispctl` find each other."""

import os
import socket
from pathlib import Path

from .errors import Unreachable
from .wire import INTERFACE

SYSTEM_SOCKET = Path("/run/dispd") / INTERFACE
MAX_PATH_BYTES = 107  # the kernel's limit

Address = str | os.PathLike[str] | None


def chosen_socket(given: Address) -> Path | None:
    """The socket that the user named, as an argument or in DISPD_SOCKET."""
    name = os.fspath(given or os.environ.get("DISPD_SOCKET", ""))
    return Path(name.removeprefix("unix:")) if name else None


def own_socket() -> Path:
    """Where a service started by this user listens by default."""
    uid = os.geteuid()
    if uid == 0:
        return SYSTEM_SOCKET
    for folder in (os.environ.get("XDG_RUNTIME_DIR"), f"/run/user/{uid}"):
        if folder and is_own(Path(folder)):
            return Path(folder, "dispd", INTERFACE)
    return Path(f"/tmp/dispd-{uid}", INTERFACE)


def is_own(folder: Path) -> bool:
    try:
        return folder.lstat().st_uid == os.geteuid()
    except OSError:
        return False


def connect(given: Address, timeout: float) -> tuple[socket.socket, Path]:
    """Connects to the named socket; or else to this user's service, and failing that to the system's."""
    path = chosen_socket(given)
    if path is None and (own := own_socket()) != SYSTEM_SOCKET and is_own(own.parent):
        try:
            return _connect(own, timeout), own
        except Unreachable:
            pass
    path = path or SYSTEM_SOCKET
    return _connect(path, timeout), path


def _connect(path: Path, timeout: float) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    connection.settimeout(timeout)
    try:
        connection.connect(os.fspath(path))
    except OSError as error:
        connection.close()
        if isinstance(error, FileNotFoundError | ConnectionRefusedError):
            remedy = "Start dispd, or name its socket with --socket or DISPD_SOCKET."
            raise Unreachable(f"no service is listening at {path}", remedy) from None
        denied = isinstance(error, PermissionError)
        remedy = _how_to_get_in(path) if denied else "Check the socket's path."
        raise Unreachable(f"cannot connect to {path}: {str(error.strerror or error).lower()}", remedy) from None
    return connection


def _how_to_get_in(path: Path) -> str:
    import grp  # only errors need it

    try:
        group = grp.getgrgid(path.stat().st_gid)
    except (OSError, KeyError):
        group = None
    if group is None or group.gr_gid == 0:
        return "Run as the service's user, or join the socket's group."
    return f"Use sudo, or join the socket's group and log in again: sudo usermod -aG {group.gr_name} $USER"
