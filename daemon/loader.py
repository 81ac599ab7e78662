"""Has files parsed in the loader process, and keeps one ready."""

import asyncio
import contextlib
import os
from dataclasses import dataclass

from ..common.bundle import FilesNeeded
from ..common.errors import DispdError
from .child import Child, Died
from .messages import Failed, LoaderRequest, Needs, Read

_LOADS_PER_PROCESS = 200  # bounds whatever a parser leaks
_PATIENCE_FACTOR = 4  # of the renderer's limit: a large file takes longer than any frame
_SLOWEST_BYTES_PER_SECOND = 1e6


class Interrupted(DispdError):
    """The loader crashed or hung, which need not be the file's fault."""


@dataclass(eq=False)
class Parsed:
    """A profile or content in memfds, which the service passes on. It opens only a profile's trackers."""

    request: LoaderRequest
    summary: Read
    fds: list[int]

    @property
    def name(self) -> str:
        return self.request.source.name

    def close(self) -> None:
        while self.fds:
            os.close(self.fds.pop())


class Loader:
    """Requests take turns."""

    def __init__(self, hang_seconds: float) -> None:
        self.hang_seconds = hang_seconds
        self._turn = asyncio.Lock()
        self._seconds = _PATIENCE_FACTOR * hang_seconds
        self._child: Child | None = None
        self._loads = 0

    async def read(self, request: LoaderRequest, size: int = 0) -> Parsed:
        """Raises FilesNeeded or DispdError. `size` is that of the files, in bytes."""
        async with self._turn:
            return await self._read(request, size)

    async def _read(self, request: LoaderRequest, size: int) -> Parsed:
        name, seconds = request.source.name, self._seconds + size / _SLOWEST_BYTES_PER_SECOND
        if self._child and not self._child.alive:
            await self.close()
        child = self._started()
        try:
            async with asyncio.timeout(seconds):
                await child.send(request)
                answer, fds = await child.receive()
        except Died:
            cause = f"{name}: the loader {await self._replace(grace=1.0)} while reading it"
            raise Interrupted(cause, "The file may be damaged, or too large for this machine's memory.") from None
        except TimeoutError:
            await self._replace()
            cause = f"{name}: reading it took more than {seconds:.0f} s"
            raise Interrupted(cause, "The file may be damaged. Export it again, or simplify it.") from None
        except asyncio.CancelledError:
            await self.close()
            raise
        self._loads += 1
        if self._loads >= _LOADS_PER_PROCESS or (isinstance(answer, Read) and answer.worn):
            await self._replace()
        if isinstance(answer, Needs):
            raise FilesNeeded(answer.names)
        if isinstance(answer, Failed):
            raise DispdError(answer.cause, answer.remedy)
        assert isinstance(answer, Read)
        return Parsed(request, answer, fds)

    async def close(self, grace: float = 0.0) -> str:
        child, self._child = self._child, None
        return await child.end(grace) if child else ""

    def _started(self) -> Child:
        if self._child is None:
            try:
                self._child, self._loads = Child("loader_process"), 0
            except OSError as error:
                raise Interrupted(f"cannot start the loader: {error.strerror}", "Free some memory.") from None
        return self._child

    async def _replace(self, grace: float = 0.0) -> str:
        ending = await self.close(grace)
        with contextlib.suppress(Interrupted):
            self._started()
        return ending
