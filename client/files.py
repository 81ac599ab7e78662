"""Opens a user's files for the service, which may not read them itself."""

import contextlib
import os
from collections.abc import Iterator, Sequence

from ..common.bundle import FolderBundle, MissingFile
from ..common.errors import DispdError
from .wire import MAX_DESCRIPTORS


class Offer:
    """A file and whatever it turns out to refer to."""

    def __init__(self, file: str | os.PathLike[str], allow_outside: bool) -> None:
        self._bundle = FolderBundle(file, allow_outside)
        self.name = os.fsencode(self._bundle.name).decode(errors="replace")  # JSON carries only Unicode

    @contextlib.contextmanager
    def opened(self, names: Sequence[str]) -> Iterator[dict[str, int | None]]:
        """Descriptors for as many of the names as one message takes; None for a reference that is missing."""
        with contextlib.ExitStack() as stack:
            files = {}
            for name in names[:MAX_DESCRIPTORS]:
                files[name] = fd = self._open(self._bundle.name) if name == self.name else self._open_reference(name)
                if fd is not None:
                    stack.callback(os.close, fd)
            yield files

    def _open_reference(self, name: str) -> int | None:
        try:
            return self._open(name)
        except MissingFile:
            return None  # the loader knows whether it can do without
        except DispdError as error:
            raise error.within(self.name) from None

    def _open(self, name: str) -> int:
        path = self._bundle.path(name)
        try:
            return os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise MissingFile(f"cannot read {path}: {str(error.strerror).lower()}", "Check the file.") from None
