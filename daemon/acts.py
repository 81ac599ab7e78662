"""One piece of content, ready for any renderer, with its clock and whatever it needs to keep going."""

import asyncio
import contextlib
import os
import socket
import time
from collections.abc import Callable, Sequence

from ..common.errors import DispdError
from ..render.content.options import ShowOptions, Windows
from .child import Child, Died
from .clock import Clock
from .loader import Loader
from .messages import Connect, Decode, Done, Failed, Load, ReadContent, Ring
from .renderer import Renderer

_DAMAGED = "The file may be damaged. Encode it again."


class Act:
    """It owns `fds`. `on_news` is called when it comes on the screens, and when it gets a `fault`."""

    def __init__(self, name: str, options: ShowOptions, fds: list[int], warnings: Sequence[str] = ()) -> None:
        self.name, self.options, self.warnings = name, options, list(warnings)
        self.clock = Clock()
        self.duration: float | None = None  # of one loop
        self.windows: Windows | None = None  # of a picture
        self.load_seconds = 0.0
        self.fault: DispdError | None = None
        self.on_news: Callable[[], None] = lambda: None
        self._fds = fds

    async def load_into(self, renderer: Renderer) -> Done:
        """Raises DispdError if it is refused, and Died if the renderer dies."""
        began = time.monotonic()
        with contextlib.ExitStack() as stack:
            done, _ = await renderer.call(*await self._request(stack))
        assert isinstance(done, Done) and done.since is not None
        self.clock, self.load_seconds = self.clock.started(done.since), time.monotonic() - began
        self.on_news()
        return done

    def measure(self) -> None:
        """Brings `windows` up to date with the picture, where a client changes that. It blocks."""

    def fail(self, fault: DispdError) -> None:
        self.fault = self.fault or fault
        self.on_news()

    async def close(self) -> None:
        while self._fds:
            os.close(self._fds.pop())

    async def _request(self, stack: contextlib.ExitStack) -> tuple[Load, list[int]]:
        return Load(self.options, self.clock), self._fds


class NodesAct(Act):
    """Its `fds` are those of a SharedScene, which is kept up to date in place."""

    async def _request(self, stack: contextlib.ExitStack) -> tuple[Load, list[int]]:
        return Load(self.options, self.clock, "nodes"), self._fds


class StreamAct(Act):
    """Its `fds` are the packed picture and a client's ring. `slot` holds the newest frame."""

    def __init__(self, name: str, options: ShowOptions, fds: list[int], warnings: Sequence[str], ring: Ring) -> None:
        super().__init__(name, options, fds, warnings)
        self.ring, self.slot = ring, 0
        top = 2**ring.depth - 1
        self.windows = Windows(usual=(top / 2, top), auto=(0, 1))

    def measure(self) -> None:
        from ..render.content.model import Picture
        from ..render.content.windowing import windows_of
        from .ring import map_frames

        self.windows = windows_of(Picture(map_frames(self._fds[1], self.ring)[self.slot]))

    async def _request(self, stack: contextlib.ExitStack) -> tuple[Load, list[int]]:
        return Load(self.options, self.clock, "stream", self.ring, self.slot), self._fds


class VideoAct(Act):
    """It has a decoder process, from `start` until it is closed."""

    _decoder: Child | None = None
    _watching: asyncio.Task[None] | None = None

    async def start(self, request: Decode, hang_seconds: float) -> None:
        """Returns once a frame has been decoded."""
        self._ring = request.ring
        try:
            self._fds.append(os.memfd_create("dispd-video"))
            os.ftruncate(self._fds[1], request.ring.size)
            self._decoder = decoder = Child("decoder_process")
        except OSError as error:
            raise DispdError(f"{self.name}: cannot start its decoder: {error.strerror}", "Free some memory.") from None
        with contextlib.suppress(Died):
            await decoder.send(request, self._fds[1:])
        if fault := await self._next_fault(decoder, hang_seconds):
            raise fault
        self._watching = asyncio.create_task(self._watch(decoder, hang_seconds))

    async def close(self) -> None:
        await super().close()
        if self._watching and self._watching.cancel():
            await asyncio.wait([self._watching])
        if self._decoder:
            await self._decoder.end()

    async def _request(self, stack: contextlib.ExitStack) -> tuple[Load, list[int]]:
        if self._watching is None or self._watching.done():
            raise self.fault or DispdError("its decoder has stopped", _DAMAGED)
        assert self._decoder
        decoders, renderers = map(stack.enter_context, socket.socketpair(type=socket.SOCK_SEQPACKET))
        with decoders, contextlib.suppress(Died):  # then the renderer finds the link closed
            await self._decoder.send(Connect(), [decoders.fileno()])
        return Load(self.options, self.clock, "video", self._ring), [*self._fds, renderers.fileno()]

    async def _watch(self, decoder: Child, hang_seconds: float) -> None:
        while not (fault := await self._next_fault(decoder, hang_seconds)):
            pass
        self.fail(fault)

    async def _next_fault(self, decoder: Child, hang_seconds: float) -> DispdError | None:
        """None for a sign of life. After anything else the decoder is gone."""
        try:
            async with asyncio.timeout(hang_seconds):
                answer, _ = await decoder.receive()
        except Died:
            return DispdError(f"{self.name}: its decoder {await decoder.end(grace=1.0)}", _DAMAGED)
        except TimeoutError:
            answer = Failed(f"its decoder hung for {hang_seconds:g} s, and was killed", _DAMAGED)
        if not isinstance(answer, Failed):
            return None
        await decoder.end()
        return DispdError(answer.cause, answer.remedy).within(self.name)


async def read_act(loader: Loader, request: ReadContent, size: int, seconds: float = 0.0) -> Act:
    """Content that starts at a time. Raises FilesNeeded or DispdError."""
    parsed = await loader.read(request, size)
    read = parsed.summary
    act = (VideoAct if read.video else Act)(parsed.name, request.options, parsed.fds, read.warnings)
    act.clock, act.duration, act.windows = Clock(seconds), read.duration, read.windows
    if isinstance(act, VideoAct) and read.video:
        try:
            await act.start(Decode(*read.video, seconds), loader.hang_seconds)
        except BaseException:
            await act.close()
            raise
    return act
