"""The methods for live content. It belongs to the connection that started it, and ends with that."""

import asyncio
import contextlib
import os
from collections.abc import Awaitable, Callable, Iterator
from typing import Annotated, Literal, TypeVar

import msgspec

from ..client.wire import INTERFACE, MAX_FRAME_SIDE, MAX_LIVE_VALUE, MAX_SLOTS
from ..common.errors import DispdError
from ..render.content.options import ShowOptions
from .changes import Change
from .faults import BadContent, Fault, NotLive, invalid
from .messages import Ring
from .parameters import Name, Options, Parameters, show_options
from .programme import Programme
from .server import Call, Peer
from .service import Service

_UNSEEN_SECONDS = 1 / 60  # paces a client while no screen does
_UNIT_BOX = (-1.0, -1.0, -1.0), (1.0, 1.0, 1.0)

_VIEWING = ("window", "auto_window", "frame", "transfer", "zoom", "pan")
_Live = TypeVar("_Live", bound=Programme)
_Value = Annotated[float, msgspec.Meta(ge=-MAX_LIVE_VALUE, le=MAX_LIVE_VALUE)]
_Corner = tuple[_Value, _Value, _Value]
_Side = Annotated[int, msgspec.Meta(ge=1, le=MAX_FRAME_SIDE)]


class _StartScene(Parameters):
    name: Name
    box: tuple[_Corner, _Corner] | None = None
    options: Options | None = None


class _ChangeScene(Parameters):
    changes: list[Change]
    fd: int | None = None
    hold: bool | None = None


class _StartStream(Parameters):
    name: Name
    width: _Side
    height: _Side
    channels: Literal[1, 3, 4] | None = None
    depth: Literal[8, 16] | None = None
    slots: Annotated[int, msgspec.Meta(ge=2, le=MAX_SLOTS)] | None = None
    options: Options | None = None


class _PresentFrame(Parameters):
    slot: Annotated[int, msgspec.Meta(ge=0)]


class LiveMethods:
    """The module `live` is imported on first use, so that a service with no live client never loads NumPy."""

    def __init__(self, service: Service) -> None:
        self._service, self._director = service, service.director
        self._owned: dict[Peer, Programme | None] = {}
        self.methods: dict[str, Callable[[Call], Awaitable[None]]] = {
            f"{INTERFACE}.StartScene": self._start_scene,
            f"{INTERFACE}.ChangeScene": self._change_scene,
            f"{INTERFACE}.StartStream": self._start_stream,
            f"{INTERFACE}.PresentFrame": self._present_frame,
            f"{INTERFACE}.EndLive": self._end_live,
        }

    async def _start_scene(self, call: Call) -> None:
        given = call.parameters(_StartScene)
        options = _options(given.options, "a scene", "fit", "quilt", "layout", "relief", "animation", *_VIEWING)
        if given.box and (given.box[0] == given.box[1] or any(a > b for a, b in zip(*given.box, strict=True))):
            raise BadContent("the box is empty", "Give its lowest corner, then its highest.")

        def make() -> Programme:
            from .live import LiveScene

            placed = msgspec.structs.replace(options, fit=given.box is not None)
            return LiveScene(given.name, placed, given.box or _UNIT_BOX)

        with _as_bad_content(given.name):
            scene = await asyncio.to_thread(make)
            await self._service.has_restored.wait()
            async with self._director.turn:
                on_screen = await self._put(call.peer, scene)
        await call.reply({"on_screen": on_screen})

    async def _change_scene(self, call: Call) -> None:
        given = call.parameters(_ChangeScene)
        if given.fd is not None and not 0 <= given.fd < len(call.fds):
            raise invalid("fd")
        self._own(call.peer, Programme)
        from .live import LiveScene

        scene, on_screen = self._own(call.peer, LiveScene), False
        with _as_bad_content(scene.name):
            await asyncio.to_thread(scene.hold, given.changes, None if given.fd is None else call.fds[given.fd])
            if not given.hold:
                async with self._director.turn:
                    on_screen = await self._own(call.peer, LiveScene).commit(self._director)
        await _reply_in_pace(call, on_screen)

    async def _start_stream(self, call: Call) -> None:
        given = call.parameters(_StartStream)
        options = _options(given.options, "a stream", "fit", "up", "animation", "frame")
        ring = Ring(given.width, given.height, given.channels or 3, given.depth or 8, given.slots or 3)

        def make() -> tuple[Programme, int]:
            from .live import LiveStream

            stream = LiveStream(given.name, options, ring)
            return stream, os.dup(stream.fd)  # other content may close the stream's own before the reply is sent

        with _as_bad_content(given.name):
            stream, fd = await asyncio.to_thread(make)
        try:
            await self._service.has_restored.wait()
            with _as_bad_content(given.name):
                async with self._director.turn:
                    on_screen = await self._put(call.peer, stream)
            await call.reply({"fd": 0, "on_screen": on_screen, "warnings": stream.warnings}, [fd])
        finally:
            os.close(fd)

    async def _present_frame(self, call: Call) -> None:
        slot = call.parameters(_PresentFrame).slot
        self._own(call.peer, Programme)
        from .live import LiveStream

        async with self._director.turn:
            stream = self._own(call.peer, LiveStream)
            with _as_bad_content(stream.name):
                on_screen = await stream.present(slot, self._director)
        await _reply_in_pace(call, on_screen)

    async def _end_live(self, call: Call) -> None:
        call.parameters(Parameters)
        if live := self._owned.get(call.peer):
            self._owned[call.peer] = None
            await self._director.end(live)
        await call.reply({})

    async def _put(self, peer: Peer, live: Programme) -> bool:
        on_screen = await self._director.put(live)
        if peer not in self._owned:
            peer.cleanup.callback(self._forget, peer)
        self._owned[peer] = live
        return on_screen

    def _forget(self, peer: Peer) -> None:
        if live := self._owned.pop(peer):
            self._director.abandon(live)

    def _own(self, peer: Peer, kind: type[_Live]) -> _Live:
        live, showing = self._owned.get(peer), self._director.programme
        if not isinstance(live, kind):
            raise NotLive("this connection has no live content of that kind", "Call StartScene or StartStream first.")
        if live is not showing:
            cause = f"{live.name} has been replaced by {showing.name if showing else 'other content'}"
            raise NotLive(cause, "Start it again to take the screens back.")
        return live


def _options(given: Options | None, what: str, *foreign: str) -> ShowOptions:
    for key in foreign:
        if given and getattr(given, key) is not None:
            raise BadContent(f"{key} does not apply to {what} that is live", "Leave it out.")
    return show_options(given)


async def _reply_in_pace(call: Call, on_screen: bool) -> None:
    if not on_screen:
        await asyncio.sleep(_UNSEEN_SECONDS)
    await call.reply({"on_screen": on_screen})


@contextlib.contextmanager
def _as_bad_content(name: str) -> Iterator[None]:
    try:
        yield
    except Fault:
        raise
    except DispdError as error:
        raise BadContent(
            error.cause if error.cause.startswith(name) else f"{name}: {error.cause}", error.remedy
        ) from None
    except (MemoryError, OSError):
        raise BadContent(f"{name}: there is not enough memory for it", "Make it smaller.") from None
