"""The methods of the interface file and of org.varlink.service: parameters in, replies out."""

import asyncio
import contextlib
import functools
import logging
import os
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated, NoReturn

import msgspec

from ..client import wire
from ..client.files import Offer, Opened
from ..client.wire import (
    IDENTIFY_SECONDS,
    INTERFACE,
    MAX_EYE_METRES,
    MAX_IDENTIFY_SECONDS,
    MAX_REASON,
    MAX_RECORD_RATE,
    MAX_SEEK_SECONDS,
    RECORD_RATE,
)
from ..common.bundle import FilesNeeded
from ..common.errors import DispdError
from ..common.patients import public_name
from ..common.ready import ready_profiles
from ..render.content.options import BUILTIN_PREFIX
from .faults import BadContent, BadProfile, Fault, Unavailable, VarlinkError, invalid
from .live_methods import LiveMethods
from .parameters import Name, Options, Parameters, show_options
from .server import Call, Peer
from .service import Outcome, Service
from .state import Files
from .upload import Upload
from .window import WindowChange

_STANDARD = "org.varlink.service"

_Metres = Annotated[float, msgspec.Meta(ge=-MAX_EYE_METRES, le=MAX_EYE_METRES)]
_Change = Callable[[Files], Awaitable[Outcome]]


class _Describe(Parameters):
    interface: str


class _SetEye(Parameters):
    position: tuple[_Metres, _Metres, _Metres] | None = None
    while_connected: bool | None = None


class _Identify(Parameters):
    seconds: Annotated[float, msgspec.Meta(ge=0, le=MAX_IDENTIFY_SECONDS)] | None = None


class _SetPower(Parameters):
    on: bool | None = None
    names: list[Name] | None = None


class _Record(Parameters):
    rate: Annotated[float, msgspec.Meta(ge=1, le=MAX_RECORD_RATE)] | None = None


class _Seek(Parameters):
    time: Annotated[float, msgspec.Meta(ge=0, le=MAX_SEEK_SECONDS)]


class _File(Parameters):
    name: Name
    fd: int | None = None
    error: Annotated[str, msgspec.Meta(min_length=1, max_length=MAX_REASON)] | None = None


class _Given(Parameters):
    name: Name | None = None
    files: list[_File] | None = None
    path: Name | None = None


class _Show(_Given):
    allow_outside: bool | None = None
    options: Options | None = None


class Methods:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._unfinished: dict[Peer, Upload] = {}  # those that were answered with FilesNeeded
        self._known: set[Peer] = set()
        self._descriptions = {
            name: Path(wire.__file__).with_name(f"{name}.varlink").read_text(encoding="utf-8")
            for name in (_STANDARD, INTERFACE)
        }
        self._methods: dict[str, Callable[[Call], Awaitable[None]]] = {
            f"{_STANDARD}.GetInfo": self._get_info,
            f"{_STANDARD}.GetInterfaceDescription": self._get_interface_description,
            f"{INTERFACE}.GetStatus": self._get_status,
            f"{INTERFACE}.Show": self._show,
            f"{INTERFACE}.ApplyProfile": self._apply_profile,
            f"{INTERFACE}.ChooseProfile": self._choose_profile,
            f"{INTERFACE}.Identify": self._identify,
            f"{INTERFACE}.GetProfile": self._get_profile,
            f"{INTERFACE}.SetPower": self._set_power,
            f"{INTERFACE}.SetEye": self._set_eye,
            f"{INTERFACE}.Snapshot": self._snapshot,
            f"{INTERFACE}.Watch": self._watch,
            f"{INTERFACE}.Record": self._record,
            f"{INTERFACE}.GetPose": self._get_pose,
            f"{INTERFACE}.Pause": functools.partial(self._set_paused, True),
            f"{INTERFACE}.Resume": functools.partial(self._set_paused, False),
            f"{INTERFACE}.Seek": self._seek,
            f"{INTERFACE}.SetWindow": self._set_window,
            f"{INTERFACE}.Next": self._next,
            **LiveMethods(service).methods,
        }

    async def answer(self, call: Call) -> None:
        if call.peer not in self._known:
            self._known.add(call.peer)
            call.peer.cleanup.callback(self._forget, call.peer)
        if method := self._methods.get(call.method):
            return await method(call)
        interface = call.method.rpartition(".")[0]
        if interface in self._descriptions:
            raise VarlinkError("MethodNotFound", method=call.method)
        raise VarlinkError("InterfaceNotFound", interface=interface)

    def _forget(self, peer: Peer) -> None:
        self._known.remove(peer)
        self._service.viewer.release(peer)
        if upload := self._unfinished.pop(peer, None):
            upload.discard()

    async def _get_info(self, call: Call) -> None:
        call.parameters(Parameters)
        about = {"vendor": "dispd", "product": "dispd", "version": self._service.version, "url": ""}
        await call.reply({**about, "interfaces": list(self._descriptions)})

    async def _get_interface_description(self, call: Call) -> None:
        interface = call.parameters(_Describe).interface
        if interface not in self._descriptions:
            raise VarlinkError("InterfaceNotFound", interface=interface)
        await call.reply({"description": self._descriptions[interface]})

    async def _get_status(self, call: Call) -> None:
        call.parameters(Parameters)
        await call.reply({"status": self._service.status()})

    async def _get_profile(self, call: Call) -> None:
        call.parameters(Parameters)
        await self._service.has_started.wait()
        profile = self._service.profile()
        files = [{"name": name, "offset": offset, "length": length} for name, offset, length in profile.summary.files]
        await _reply_with(call, {"name": profile.name, "files": files}, profile.fds[1])

    async def _choose_profile(self, call: Call) -> None:
        call.parameters(Parameters)
        try:
            name, outcome = await self._service.choose_profile()
        except Fault:
            raise
        except DispdError as error:
            raise BadProfile(error.cause, error.remedy) from None
        await call.reply({"profile": name, "on_screen": outcome.on_screen, "warnings": outcome.warnings})

    async def _identify(self, call: Call) -> None:
        seconds = call.parameters(_Identify).seconds
        await call.reply({"outputs": await self._service.identify(IDENTIFY_SECONDS if seconds is None else seconds)})

    async def _set_power(self, call: Call) -> None:
        given = call.parameters(_SetPower)
        await self._service.has_started.wait()
        await call.reply({"projectors": await self._service.projectors.switch(given.on, given.names)})

    async def _set_eye(self, call: Call) -> None:
        eye = call.parameters(_SetEye)
        if eye.while_connected:
            self._service.viewer.hold(call.peer, eye.position)
        else:
            self._service.viewer.set(eye.position)
        await call.reply({})

    async def _snapshot(self, call: Call) -> None:
        call.parameters(Parameters)
        captured, fd = await self._service.capture()
        try:
            await _reply_with(call, {"eye": captured.eye, "frames": msgspec.to_builtins(captured.frames)}, fd)
        finally:
            os.close(fd)

    async def _watch(self, call: Call) -> None:
        call.parameters(Parameters)
        if not call.more:
            raise VarlinkError("ExpectedMore")

        async def stream() -> NoReturn:
            with self._service.events.subscribe() as subscription:
                while True:
                    await call.reply({"event": await subscription.get()}, continues=True)

        await call.unless_abandoned(stream())

    async def _record(self, call: Call) -> None:
        period = 1 / (call.parameters(_Record).rate or RECORD_RATE)
        if not call.more:
            raise VarlinkError("ExpectedMore")

        async def stream() -> NoReturn:
            start = time.monotonic()
            while True:
                await call.reply({"sample": self._sample(start)}, continues=True)
                await asyncio.sleep(period - (time.monotonic() - start) % period)

        await call.unless_abandoned(stream())

    async def _get_pose(self, call: Call) -> None:
        call.parameters(Parameters)
        await call.reply({"sample": self._sample(0.0)})

    def _sample(self, start: float) -> dict[str, object]:
        now = time.monotonic()
        pose, source = self._service.viewer.pose(now)
        if pose is None:
            raise Unavailable("no profile is running, so there is no viewer", "Use `dispctl profile apply`.")
        return {"time": now - start, **pose._asdict(), "source": source}

    async def _set_paused(self, paused: bool, call: Call) -> None:
        call.parameters(Parameters)
        await self._set_clock(call, None, paused)

    async def _seek(self, call: Call) -> None:
        await self._set_clock(call, call.parameters(_Seek).time, None)

    async def _set_clock(self, call: Call, seconds: float | None, paused: bool | None) -> None:
        await self._service.has_restored.wait()
        await self._service.director.set_clock(seconds, paused)
        await call.reply({"playback": self._service.director.playback()})

    async def _set_window(self, call: Call) -> None:
        change = call.parameters(WindowChange)
        await self._service.has_restored.wait()
        await call.reply({"window": await self._service.director.set_window(change)})

    async def _next(self, call: Call) -> None:
        call.parameters(Parameters)
        await self._service.has_restored.wait()
        await call.reply({"playlist": await self._service.director.next_item()})

    async def _show(self, call: Call) -> None:
        given = call.parameters(_Show)
        options = show_options(given.options)

        def show(files: Files) -> Awaitable[Outcome]:
            return self._service.show(files, options, call.unless_abandoned)

        await self._change(call, given, "content", show, bool(given.allow_outside))

    async def _apply_profile(self, call: Call) -> None:
        given = call.parameters(_Given)
        if given.path in ready_profiles():
            given.path = str(ready_profiles()[given.path])

        def apply(files: Files) -> Awaitable[Outcome]:
            return self._service.apply_profile(files, call.peer.rights, call.unless_abandoned)

        await self._change(call, given, "profile", apply, True)

    async def _change(self, call: Call, given: _Given, what: str, change: _Change, allow_outside: bool) -> None:
        try:
            if given.path is not None:
                name, outcome = await self._from_path(_offer(call, given, allow_outside), change)
            elif given.name is None:
                raise invalid("name")
            elif what == "content" and given.name.startswith(BUILTIN_PREFIX) and not given.files:
                name, outcome = given.name, await change(Files(name=given.name))
            else:
                name, outcome = given.name, await self._from_descriptors(call, given.name, given.files or [], change)
        except FilesNeeded as needed:
            cause, remedy = f"{given.name} refers to other files", "Repeat the call with them in files."
            raise VarlinkError(f"{INTERFACE}.FilesNeeded", names=needed.names, cause=cause, remedy=remedy) from None
        except DispdError as error:
            asked_for = given.path or given.name or ""
            refusal = str(error).replace(asked_for, public_name(asked_for))
            self._service.events.publish("problem", f"refused: {refusal}", logging.WARNING)
            if isinstance(error, Fault):
                raise
            raise (BadContent if what == "content" else BadProfile)(error.cause, error.remedy) from None
        await call.reply({what: name, "on_screen": outcome.on_screen, "warnings": outcome.warnings})

    async def _from_descriptors(self, call: Call, name: str, files: list[_File], change: _Change) -> Outcome:
        if not all(file.fd is None or 0 <= file.fd < len(call.fds) for file in files):
            raise invalid("files")
        sent: dict[str, Opened] = {file.name: file.error if file.fd is None else call.fds[file.fd] for file in files}
        if isinstance(sent.get(name), str):
            raise invalid("files")
        earlier = self._unfinished.get(call.peer)
        if sent.get(name) is None and not (earlier and earlier.received.name == name):
            raise invalid("files")
        upload = earlier if earlier and sent.get(name) is None else Upload(self._service.store, name)
        self._unfinished.pop(call.peer, None)
        try:
            if earlier and earlier is not upload:
                await earlier.discard()
            await upload.add(sent)
            return await change(upload.received)
        except FilesNeeded:
            self._unfinished[call.peer] = upload
            raise
        finally:
            if call.peer not in self._unfinished:
                await upload.discard()

    async def _from_path(self, offer: Offer, change: _Change) -> tuple[str, Outcome]:
        upload, needed = Upload(self._service.store, offer.name), [offer.name]
        try:
            while True:
                with contextlib.ExitStack() as stack:
                    await upload.add(await asyncio.to_thread(stack.enter_context, offer.opened(needed)))
                try:
                    return offer.name, await change(upload.received)
                except FilesNeeded as more:
                    needed = more.names
        finally:
            await upload.discard()


def _offer(call: Call, given: _Given, allow_outside: bool) -> Offer:
    if not call.peer.rights.match_the_service:  # others must not read with the service's rights
        raise VarlinkError("PermissionDenied")
    if not given.path or given.name or given.files or not Path(given.path).is_absolute():
        raise invalid("path")
    return Offer(given.path, allow_outside)


async def _reply_with(call: Call, parameters: dict[str, object], memfd: int) -> None:
    """Each client gets a read-only descriptor with an offset of its own, since others may hold the same memfd."""
    os.fchmod(memfd, 0o444)  # or a client could open it again, for writing
    fd = os.open(f"/proc/self/fd/{memfd}", os.O_RDONLY)
    try:
        await call.reply({**parameters, "fd": 0}, [fd])
    finally:
        os.close(fd)
