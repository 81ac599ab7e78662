"""A serial port as a link."""

import contextlib
import errno
import grp
import stat
import termios
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...common.errors import DispdError

_WRITE_SECONDS = 0.5
_READ_SECONDS = 0.05


class Line(NamedTuple):
    baud: int
    parity: str = "N"


class Forbidden(DispdError):
    """This user may not open the device."""


class Busy(DispdError):
    """Another program, or another tracker, has the device."""


def forbidden(path: str) -> Forbidden:
    remedy = "Install dispd's udev rules, or give the service's user access to it."
    with contextlib.suppress(OSError, KeyError):
        if group := Path(path).stat().st_gid:
            remedy = f'Add the service\'s user to the group "{grp.getgrgid(group).gr_name}".'
    return Forbidden(f"cannot open {path}: permission denied", remedy)


class SerialLink:
    """Opening raises DTR, without which some boards stay silent. It writes nothing by itself."""

    def __init__(self, path: str, line: Line) -> None:
        import serial

        self.device = path
        try:
            if not stat.S_ISCHR(Path(path).stat().st_mode):
                raise OSError(errno.ENOTTY, "")
            self._port = serial.Serial(path, timeout=_READ_SECONDS, write_timeout=_WRITE_SECONDS, exclusive=True)
        except (OSError, termios.error) as error:
            raise _explained(path, error.errno if isinstance(error, OSError) else None) from None
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self.close)
            self.tune(line)
            on_failure.pop_all()

    def tune(self, line: Line) -> None:
        self.line = line
        with self._unless_gone():
            try:
                self._port.baudrate = line.baud
            except (ValueError, termios.error):
                raise DispdError(f"{self.device} cannot run at {line.baud} baud", "Correct baud.") from None
            try:
                self._port.parity = line.parity
            except termios.error:  # a pseudo-terminal has none
                self._port.parity = "N"

    def read(self, timeout: float) -> list[bytes]:
        deadline = time.monotonic() + timeout
        with self._unless_gone():
            while not (first := self._port.read(1)):
                if time.monotonic() >= deadline:
                    return []
        with contextlib.suppress(OSError):  # the next read reports it
            return [first + self._port.read(self._port.in_waiting)]
        return [first]

    def write(self, data: bytes) -> None:
        with self._unless_gone():
            self._port.write(data)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._port.close()

    @contextlib.contextmanager
    def _unless_gone(self) -> Iterator[None]:
        try:
            yield
        except (OSError, termios.error):
            raise _explained(self.device, errno.ENOENT) from None


def _explained(path: str, number: int | None) -> DispdError:
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EIO):
        return DispdError(f"{path} is not connected", "Plug it in; `dispctl detect` lists the ports.")
    if number in (errno.EACCES, errno.EPERM):
        return forbidden(path)
    if number in (errno.EBUSY, errno.EWOULDBLOCK):
        return Busy(f"{path} is in use", "Stop the program that has it open.")
    return DispdError(f"{path} is not a serial port", "`dispctl detect` lists the ports.")
