"""Opens a user's files for the service, which may not read them itself."""

import contextlib
import os
from collections.abc import Iterator, Sequence

from ..common.bundle import FolderBundle, MissingFile, UnreadableFile, read_fault
from ..common.errors import DispdError
from .wire import MAX_DESCRIPTORS, MAX_REASON

Opened = int | str | None  # a descriptor; or why the file cannot be read; or None if it is absent


class Offer:
    """A file and whatever it turns out to refer to."""

    def __init__(self, file: str | os.PathLike[str], allow_outside: bool, allow_urls: bool = False) -> None:
        self._bundle = FolderBundle(file, allow_outside, allow_urls)
        self.name = os.fsencode(self._bundle.name).decode(errors="replace")  # JSON carries only Unicode

    @contextlib.contextmanager
    def opened(self, names: Sequence[str]) -> Iterator[dict[str, Opened]]:
        """Descriptors for as many of the names as one message takes."""
        with contextlib.ExitStack() as stack:
            files: dict[str, Opened] = {}
            for name in names[:MAX_DESCRIPTORS]:
                files[name] = fd = self._open(self._bundle.name) if name == self.name else self._open_reference(name)
                if isinstance(fd, int):
                    stack.callback(os.close, fd)
            yield files

    def _open_reference(self, name: str) -> Opened:
        try:
            return self._open(name)
        except MissingFile:
            return None  # the loader knows whether it can do without
        except UnreadableFile as error:
            return error.reason[:MAX_REASON]
        except DispdError as error:
            raise error.within(self.name) from None

    def _open(self, name: str) -> int:
        path = self._bundle.path(name)
        try:
            return os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise read_fault(path, error) from None
