"""The files that a client has sent so far, for one change."""

import asyncio
import contextlib
import os
import stat
from collections.abc import Mapping

from ..client.files import Opened
from ..common.bundle import normalised
from ..common.errors import DispdError
from ..common.patients import MARK_BYTES, public_name
from .state import Files, Store

MAX_FILES = 10_000
MAX_BYTES = 8 << 30  # of a file and all that it refers to


class Upload:
    def __init__(self, store: Store, name: str) -> None:
        self.received = Files(name=name)
        self._store = store

    async def add(self, files: Mapping[str, Opened]) -> None:
        """Copies files into the state folder, so that what is parsed is what is saved."""
        if files:
            await asyncio.to_thread(self._add, files)

    def discard(self) -> asyncio.Future[None]:
        """Removes the copies, unless they have been saved."""
        return asyncio.get_running_loop().run_in_executor(None, self._store.remove, self.received.copies)

    def _add(self, files: Mapping[str, Opened]) -> None:
        received = self.received
        for name, fd in files.items():
            name = name if name == received.name else normalised(name)
            public = _public_name(name, fd)
            if name == received.name:
                name = received.name = public
            if name in received.files:
                continue
            if len(received.files) >= MAX_FILES:
                raise DispdError(f"{received.name} refers to more than {MAX_FILES:,} files", "Export it as one file.")
            if isinstance(fd, str):
                received.unreadable[name] = fd
            copy = self._store.copy_in(public, fd, self._size(public, fd)) if isinstance(fd, int) else None
            received.files[name] = copy

    def _size(self, name: str, fd: int) -> int:
        facts = os.fstat(fd)
        if not stat.S_ISREG(facts.st_mode):
            raise DispdError(f"{name} is not an ordinary file", "Send a file or a memfd.")
        if (total := self.received.size + facts.st_size) > MAX_BYTES:
            cause = f"{self.received.name} takes {total:,} bytes, and the limit is {MAX_BYTES:,}"
            raise DispdError(cause, "Is it the right file?")
        return facts.st_size


def _public_name(name: str, fd: Opened) -> str:
    with contextlib.suppress(OSError):  # reported when it is copied
        if isinstance(fd, int) and stat.S_ISREG(os.fstat(fd).st_mode):
            return public_name(name, os.pread(fd, MARK_BYTES, 0))
    return public_name(name)
