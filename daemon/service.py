"""The service's state, and the changes that clients make to it."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Coroutine
from dataclasses import dataclass
from importlib import metadata
from typing import Any, NoReturn, Protocol, TypeVar

from ..client.replies import Output, Status
from ..common.errors import DispdError
from ..render.content import pack
from ..render.content.options import ShowOptions
from .chooser import Chooser
from .director import Director
from .events import Events
from .faults import NotSaved, Unavailable
from .loader import Loader, Parsed
from .messages import Captured, ReadProfile
from .opener import Opener
from .projectors import Projectors
from .restore import Restorer, profile_argument
from .rights import Rights
from .shared_block import SharedBlock
from .state import Files, SavedContent, SavedProfile, Store
from .supervisor import Supervisor
from .tracking import Tracking
from .viewer import Viewer

_T = TypeVar("_T")


class Patience(Protocol):
    """Runs a slow step for a client, and cancels it if the client leaves."""

    def __call__(self, work: Coroutine[Any, Any, _T]) -> Awaitable[_T]: ...


@dataclass(frozen=True)
class Settings:
    profile: str | None
    headless: bool
    hang_seconds: float


@dataclass(frozen=True)
class Outcome:
    on_screen: bool
    warnings: list[str]


class Service:
    def __init__(self, settings: Settings, store: Store) -> None:
        self.version = metadata.version("dispd")
        self.store = store
        self.events = Events(self.status)
        self.has_started = asyncio.Event()  # the profile is known, or known to be wrong
        self.has_restored = asyncio.Event()  # and so is the content
        self._settings = settings
        self._started_at = time.monotonic()
        self._block = SharedBlock()
        self.viewer = Viewer(self._block, lambda message: self.events.publish("viewer", message, logging.DEBUG))
        self._tracking = Tracking(self.viewer, self.events)
        self.projectors = Projectors(self.events)
        self._loader = Loader(settings.hang_seconds)
        self._chooser = Chooser(settings.profile, self._loader)
        self._supervisor = Supervisor(self._block, self.events, settings.headless, settings.hang_seconds)
        self._opener = Opener(store, self._loader)
        self.director = Director(store, self._opener, self._supervisor, self.events)
        self._changing = asyncio.Lock()
        self._profile: Parsed | None = None  # the supervisor is ahead of this while a change is being saved
        self._restoring: str | None = None

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._supervisor.run())
                await self._restore()
                tasks.create_task(self.director.run())
                await self._follow_displays()
        finally:
            self._chooser.lookout.close()
            await self.director.close()
            await self._loader.close()
            await self._tracking.close()
            await self.projectors.close()

    def status(self) -> Status:
        content, profile = self.director.programme, self._profile
        return {
            "version": self.version,
            "uptime": round(time.monotonic() - self._started_at, 3),
            "frames": self._block.frames,
            "content": content.name if content else self._restoring,
            "playback": self.director.playback(),
            "playlist": self.director.playlist(),
            "live": content.live_status() if content else None,
            "window": self.director.window(),
            "profile": profile.name if profile else None,
            "outputs": self._supervisor.outputs(),
            "viewer": self.viewer.status(),
            "trackers": self._tracking.status(),
            "projectors": self.projectors.status(),
            "renderer": self._supervisor.status(),
            "wall": self._supervisor.wall_status(),
            "timing": self._supervisor.timing,
            "problems": list(self.events.problems.values()),
        }

    def profile(self) -> Parsed:
        if self._profile:
            return self._profile
        problem = self.events.problems.get("profile")
        cause = f"no profile is running: {problem['cause']}" if problem else "the service is still starting"
        raise Unavailable(cause, "Use `dispctl profile apply`." if problem else "Try again.")

    def idle_reason(self) -> str | None:
        """Why no frames are due, or None if they are."""
        if self._profile:
            return self._supervisor.idle_reason()
        problem = self.events.problems.get("profile")
        return str(DispdError(problem["cause"], problem["remedy"])) if problem else "the profile is being read"

    async def capture(self) -> tuple[Captured, int]:
        await self.has_started.wait()
        self.profile()
        try:
            return await self._supervisor.capture()
        except DispdError as error:
            raise Unavailable(error.cause, error.remedy) from None

    async def identify(self, seconds: float) -> list[Output]:
        await self.has_started.wait()
        self.profile()
        await self._supervisor.identify(seconds)
        return self._supervisor.outputs()

    async def show(self, files: Files, options: ShowOptions, patience: Patience) -> Outcome:
        """Parse, show, and only then save: what fails on the way is never restored at a start."""
        saved = SavedContent(name=files.name, files=files.files, unreadable=files.unreadable, options=options)
        async with self._changing:
            programme = await patience(self._opener.open_new(saved))
            async with self.director.turn:
                return Outcome(await self.director.put(programme, saved), programme.warnings)

    async def apply_profile(self, files: Files, rights: Rights, patience: Patience) -> Outcome:
        argument = await asyncio.to_thread(profile_argument, self._settings.profile)
        saved = SavedProfile(name=files.name, files=files.files, unreadable=files.unreadable, argument=argument)
        async with self._changing:
            item = await patience(self._loader.read(ReadProfile(self.store.source(files)), saved.size))
            try:
                rights.check_ports(pack.load(item.fds[2]))
            except DispdError as error:
                item.close()
                raise error.within(item.name) from None
            return await self._put(item, saved)

    async def reload(self) -> None:
        """Like `choose_profile`, for a signal, which has no answer: a fault becomes a problem."""
        try:
            await self.choose_profile()
        except DispdError as error:
            self.events.resolve("profile")  # so that each reload that fails is logged
            self.events.report("profile", error.within("not reloaded"))

    async def choose_profile(self) -> tuple[str, Outcome]:
        """Runs what --profile stands for now, and forgets an applied profile."""
        await self.has_started.wait()
        async with self._changing:
            item = await self._chooser.read(self._chosen())
            outcome = await self._put(item, None)
            self._warn_of(item.summary.warnings)
            return item.name, outcome

    def _chosen(self) -> str | None:
        """The running profile's name, unless a client applied it."""
        running = self._profile
        return running.name if running and not self.store.state.profile else None

    async def _follow_displays(self) -> NoReturn:
        while True:
            await self._chooser.lookout.changed.wait()
            async with self._changing:
                self._chooser.lookout.changed.clear()
                try:
                    if not self.store.state.profile and (item := await self._chooser.reconsider(self._chosen())):
                        await self._put(item, None)
                        self._warn_of(item.summary.warnings)
                except DispdError as error:
                    self.events.report("profile", error)

    async def _put(self, item: Parsed, saved: SavedProfile | None) -> Outcome:
        """Runs a profile, and only then saves it."""
        try:
            on_screen = await self._supervisor.change("profile", item)
        except DispdError:
            item.close()
            raise
        try:
            if saved or self.store.state.profile:  # a plain reload works on a full disk
                await asyncio.to_thread(self.store.save, profile=saved)
        except NotSaved:
            await self._take_back(item)
            raise
        self._adopt(item)
        for key in ("profile", "saved profile", "state"):
            self.events.resolve(key)
        return Outcome(on_screen, item.summary.warnings)

    async def _take_back(self, item: Parsed) -> None:
        if old := self._profile:
            try:
                await self._supervisor.change("profile", old)
            except DispdError:
                self._supervisor.keep("profile", old)
            item.close()
        else:
            self._adopt(item)  # there is nothing to go back to

    def _adopt(self, item: Parsed) -> None:
        if self._profile:
            self._profile.close()
        self._profile = item
        if item.summary.rest:
            self.viewer.configure(item.summary.rest, item.summary.hold_seconds, item.summary.ease_seconds)
            self._tracking.configure(pack.load(item.fds[2]))
            self.projectors.configure(pack.load(item.fds[3]))
        self.events.publish("profile", item.name)

    async def _restore(self) -> None:
        async with self._changing:
            restorer = Restorer(self.store, self._loader, self._chooser, self.events)
            await restorer.open()
            self._restoring = restorer.content_name()
            if profile := await restorer.profile(self._settings.profile):
                self._supervisor.keep("profile", profile)
                self._adopt(profile)
                self._warn_of(profile.summary.warnings)
            self.has_started.set()
            content, self._restoring = await restorer.content(self._opener), None
            if content:
                self.director.start_with(content)
                self._warn_of(content.warnings)
            self.has_restored.set()

    def _warn_of(self, warnings: list[str]) -> None:
        for warning in warnings:
            self.events.publish("problem", warning, logging.WARNING)
