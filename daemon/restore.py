"""Chooses and loads what the service starts with."""

import asyncio
import contextlib
import hashlib
from pathlib import Path

from ..common.bundle import FilesNeeded
from ..common.errors import DispdError
from ..common.ready import ready_profiles
from ..render.content.options import DEFAULT_CONTENT
from .chooser import Chooser
from .events import Events
from .faults import NotSaved
from .loader import Interrupted, Loader, Parsed
from .messages import LoaderRequest, ReadProfile
from .opener import Opener
from .programme import Programme
from .state import ProfileArgument, SavedContent, SavedProfile, Store


def profile_argument(argument: str | None) -> ProfileArgument | None:
    """What --profile stands for now. A ready profile goes by name alone, so that an upgrade changes nothing."""
    if argument is None:
        return None
    path = Path(argument)
    if argument in ready_profiles() and not path.is_file():
        return ProfileArgument(argument)
    digest = None
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
    return ProfileArgument(str(path.absolute()), digest)


def _has_changed(now: ProfileArgument | None, then: ProfileArgument | None) -> bool:
    """Leaving --profile out is no change, and neither is a file that has gone."""
    if now is None or then is None:
        return now is not None
    return now.name != then.name or now.sha256 not in (None, then.sha256)


class Restorer:
    """Nothing here stops the service: each fault becomes a problem in the status, and the next best is used."""

    def __init__(self, store: Store, loader: Loader, chooser: Chooser, events: Events) -> None:
        self._chooser = chooser
        self._store = store
        self._loader = loader
        self._events = events

    async def open(self) -> None:
        try:
            await asyncio.to_thread(self._store.open)
        except DispdError as error:
            await self._set_aside("state", error.cause)

    def content_name(self) -> str:
        saved = self._store.state.content
        return saved.name if saved else DEFAULT_CONTENT

    async def profile(self, argument: str | None) -> Parsed | None:
        applied = self._store.state.profile
        if applied and _has_changed(profile_argument(argument), applied.argument):
            if parsed := await self._named_profile():
                with contextlib.suppress(NotSaved):  # then the next start decides the same way again
                    await asyncio.to_thread(self._store.save, profile=None)
            return parsed or await self._saved_profile(applied)
        return (applied and await self._saved_profile(applied)) or await self._named_profile()

    async def content(self, opener: Opener) -> Programme | None:
        state = self._store.state
        for saved, instead in ((state.content, state.previous), (state.previous, None)):
            try:
                if saved:
                    return await opener.reopen(saved)
            except DispdError as error:
                cause = f"the saved content cannot be restored: {error.cause}"
                await self._set_aside("saved content", cause, content=instead, previous=None)
        try:
            return await opener.reopen(SavedContent(name=DEFAULT_CONTENT))
        except DispdError as error:
            self._events.report("content", error)
            return None

    async def _named_profile(self) -> Parsed | None:
        try:
            return await self._chooser.read()
        except DispdError as error:
            remedy = f"{error.remedy} Then reload the service, or use `dispctl profile apply`.".lstrip()
            self._events.report("profile", DispdError(error.cause, remedy))
            return None

    async def _saved_profile(self, saved: SavedProfile) -> Parsed | None:
        try:
            return await self._read(ReadProfile(self._store.source(saved)), saved.size)
        except FilesNeeded as needed:
            cause = f"{saved.name} needs {needed.names[0]}, which was not saved"
        except DispdError as error:
            cause = error.cause
        await self._set_aside("saved profile", f"the saved profile cannot be restored: {cause}", profile=None)
        return None

    async def _read(self, request: LoaderRequest, size: int = 0) -> Parsed:
        try:
            return await self._loader.read(request, size)
        except Interrupted:  # nobody is there to try again
            return await self._loader.read(request, size)

    async def _set_aside(self, key: str, cause: str, **parts: SavedContent | None) -> None:
        try:
            aside = await asyncio.to_thread(self._store.set_aside, **parts)
            remedy = f"It is set aside in {aside}. Show the content or apply the profile again."
        except NotSaved as error:
            remedy = f"It is left where it is: {error}"
        self._events.report("state", DispdError(cause, remedy), key)
