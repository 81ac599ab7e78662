"""One renderer process, from its start to its death, as the service sees it."""

import asyncio
import itertools
from collections.abc import Callable, Sequence

from ..client.wire import Message
from ..common.errors import DispdError
from .child import Child, Died
from .messages import Answer, Dying, Failed, RendererRequest, Report

_CRASH_REMEDY = (
    "It is started again. If this goes on, see the service's log, and check the X server and the GPU driver."
)


class Renderer:
    """`child` is the head of a wall; by default a renderer process is started."""

    def __init__(self, hang_seconds: float, on_report: Callable[[Report], None], child: Child | None = None) -> None:
        self.on_report = on_report
        self._child = child or Child("renderer_process")
        self.pid = self._child.pid
        self._hang_seconds = hang_seconds
        self._ids = itertools.count(1)
        self._calls: dict[int, asyncio.Future[tuple[Answer, list[int]] | None]] = {}
        self._last_words: Dying | None = None
        self._listening = asyncio.create_task(self._listen())

    async def call(self, request: RendererRequest, fds: Sequence[int] = ()) -> tuple[Answer, list[int]]:
        """Raises DispdError if the renderer refuses, and Died if it dies first."""
        if self._listening.done():
            raise Died
        request.id = next(self._ids)
        self._calls[request.id] = asyncio.get_running_loop().create_future()
        try:
            await self._child.send(request, fds)
            result = await self._calls[request.id]
        finally:
            del self._calls[request.id]
        if result is None:
            raise Died
        if isinstance(result[0], Failed):
            raise DispdError(result[0].cause, result[0].remedy)
        return result

    async def idle_until(self, event: asyncio.Event) -> None:
        """Raises Died if the renderer dies first."""
        waiting = asyncio.create_task(event.wait())
        try:
            await asyncio.wait([waiting, self._listening], return_when=asyncio.FIRST_COMPLETED)
        finally:
            waiting.cancel()
        if self._listening.done():
            raise Died

    async def end(self) -> Dying:
        """Makes sure that it is dead, and says why it died."""
        self._child.hang_up()
        try:
            await asyncio.wait([self._listening])  # it reads on to the last words
        finally:
            ending = await self._child.end(grace=0.0 if self._last_words else 1.0)
        return self._last_words or Dying(f"the renderer {ending}", _CRASH_REMEDY)

    async def _listen(self) -> None:
        try:
            while not self._last_words:
                async with asyncio.timeout(self._hang_seconds):
                    answer, fds = await self._child.receive()
                if isinstance(answer, Report):
                    self.on_report(answer)
                elif isinstance(answer, Dying):
                    self._last_words = answer
                elif (call := self._calls.get(answer.id)) and not call.done():
                    call.set_result((answer, fds))
                else:
                    Message({}, fds).close()
        except Died:
            pass
        except TimeoutError:
            remedy = "If a frame really takes that long, raise DISPD_HANG_SECONDS."
            self._last_words = Dying(f"the renderer hung for {self._hang_seconds:g} s, and was killed", remedy)
        finally:
            self._child.hang_up()
            for call in self._calls.values():
                if not call.done():
                    call.set_result(None)
