"""Decides what is on the screens: it puts programmes on, moves playlists along, and replaces what fails."""

import asyncio
import contextlib
import logging
import time
from typing import NoReturn

from msgspec.structs import replace

from ..client import replies
from ..common.errors import DispdError
from ..render.content.options import DEFAULT_CONTENT, ShowOptions
from .acts import Act
from .events import Events
from .faults import BadContent, Fault, NotSaved, Unavailable
from .messages import Refresh, SetClock
from .opener import Opener
from .playlist import Playlist
from .programme import Programme
from .state import SavedContent, Store
from .supervisor import Supervisor
from .window import WindowChange, changed_options, window_status

_BUILTIN = SavedContent(name=DEFAULT_CONTENT)
_PLACE_SECONDS = 60.0  # between saves of a playlist's place, within one item
_RETRY_SECONDS = 60.0  # after nothing at all could take the place of what failed


class Director:
    """Whoever changes `programme`, or anything in it, holds `turn`."""

    def __init__(self, store: Store, opener: Opener, supervisor: Supervisor, events: Events) -> None:
        self.programme: Programme | None = None
        self.turn = asyncio.Lock()
        self._store, self._opener, self._supervisor, self._events = store, opener, supervisor, events
        self._news = asyncio.Event()
        self._reported: set[str] = set()
        self._place_saved_at = self._retry_at = 0.0

    async def run(self) -> NoReturn:
        while True:
            self._news.clear()
            async with self.turn:
                seconds = await self._tend()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._news.wait()

    async def close(self) -> None:
        if self.programme:
            await self._save_place()
            await self.programme.close()

    def playback(self) -> replies.Playback | None:
        if not self.programme:
            return None
        act = self.programme.act
        seconds = act.clock.shown() % act.duration if act.duration else act.clock.shown()
        return {"time": round(seconds, 3), "duration": act.duration, "paused": act.clock.paused}

    def playlist(self) -> replies.Playlist | None:
        return self.programme.status() if isinstance(self.programme, Playlist) else None

    def start_with(self, programme: Programme) -> None:
        """With no trial, since there is nothing to go back to."""
        self._supervisor.keep("content", programme.act)
        self.programme = programme
        self._announce(programme)

    async def put(self, programme: Programme, saved: SavedContent | None = None) -> bool:
        """Shows, and only then saves. It takes `programme` over, and says whether that is on a screen."""
        await self._save_place()
        on_screen = await self._try(programme)
        if saved:
            saved.place = programme.place() if isinstance(programme, Playlist) else None
            previous = self._store.state.content if programme.may_fail_later else None
            try:
                await asyncio.to_thread(self._store.save, content=saved, previous=previous)
            except NotSaved:
                await self._take_back(programme)
                raise
            self._events.resolve("saved content")
            self._events.resolve("state")
        await self._adopt(programme)
        self._events.resolve("content")
        return on_screen

    async def change_act(self, act: Act) -> bool:
        act.on_news = self._news.set
        return await self._supervisor.change("content", act)

    async def refresh(self, news: Refresh) -> bool:
        return await self._supervisor.tell(news)

    def abandon(self, live: Programme) -> None:
        """Its client has gone, so what is saved returns."""
        live.is_abandoned = True
        self._news.set()

    async def end(self, live: Programme) -> None:
        """Like `abandon`, but returns once that is on the screens."""
        async with self.turn:
            self.abandon(live)
            if self.programme is live:
                await self._go_back()

    async def set_clock(self, seconds: float | None = None, paused: bool | None = None) -> None:
        """Returns once the screens show that time."""
        async with self.turn:
            if not self.programme:
                raise Unavailable("nothing is showing", "Use `dispctl show`.")
            act = self.programme.act
            act.clock = act.clock.changed(seconds, paused)
            self._news.set()
            await self._supervisor.tell(SetClock(act.clock))
            state = "paused" if act.clock.paused else "playing"
            self._events.publish("playback", f"{state} at {act.clock.shown():.2f} s")

    def window(self) -> replies.Window | None:
        return window_status(self.programme.act) if self.programme else None

    async def set_window(self, change: WindowChange) -> replies.Window | None:
        """Returns once the screens show the change, and it is saved if the picture is."""
        async with self.turn:
            if not (programme := self.programme) or not (act := programme.act).windows:
                raise Unavailable("no picture is showing", "A window is for pictures and video; use `dispctl show`.")
            if change.auto:
                await asyncio.to_thread(act.measure)
            before = act.options
            try:
                options = changed_options(before, act.windows, change)
            except DispdError as error:
                raise BadContent(error.cause, error.remedy) from None
            if options != before:
                try:
                    await self._look_again(programme, options)
                except DispdError as error:
                    act.options = before
                    with contextlib.suppress(DispdError):
                        await self._supervisor.tell(act)
                    raise error if isinstance(error, Fault) else BadContent(error.cause, error.remedy) from None
                self._events.publish("window", "changed", logging.DEBUG)
            return self.window()

    async def _look_again(self, programme: Programme, options: ShowOptions) -> None:
        """The renderer has the picture's samples at hand, so no file is read."""
        programme.act.options, saved = options, self._store.state.content
        await self._supervisor.tell(programme.act)
        if saved and saved.name == programme.name and not (programme.live_status() or isinstance(programme, Playlist)):
            await asyncio.to_thread(self._store.save, content=replace(saved, options=options))

    async def next_item(self) -> replies.Playlist:
        playlist = self.programme
        if not isinstance(playlist, Playlist):
            raise Unavailable("no playlist is showing", "Show one with `dispctl show playlist.toml`.")
        act = playlist.act
        while self.programme is playlist and playlist.act is act:
            await asyncio.wait([playlist.upcoming()])  # others keep their turns meanwhile
            async with self.turn:
                if self.programme is playlist and playlist.act is act and playlist.upcoming().done():
                    self._news.set()
                    if not await self._advance(playlist):
                        raise Unavailable(f"no item of {playlist.name} can be shown", "See `dispctl status`.")
        if self.programme is not playlist:
            raise Unavailable(f"{playlist.name} is no longer showing", "See `dispctl status`.")
        return playlist.status()

    async def _tend(self) -> float | None:
        """Does what is due, and gives the seconds until more is."""
        programme = self.programme
        if (wait := self._retry_at - time.monotonic()) > 0:
            return wait
        if programme and programme.is_abandoned:
            await self._go_back()
            return 0.0
        if not isinstance(programme, Playlist):
            if programme and programme.act.fault:
                await self._replace(programme, programme.act.fault)
                return 0.0
            return None
        seconds = programme.seconds_to_change() if programme.upcoming().done() else None
        if seconds == 0:
            await self._advance(programme)
            return 0.0
        if self._report_items() or time.monotonic() - self._place_saved_at >= _PLACE_SECONDS:
            await self._save_place()
            return 0.0
        return _PLACE_SECONDS if seconds is None else min(seconds, _PLACE_SECONDS)

    async def _advance(self, playlist: Playlist) -> bool:
        """False if no item is left, and nothing else can be shown either."""
        try:
            if await playlist.advance(self.change_act):
                self._announce_item(playlist)
        except DispdError as exhaustion:
            await self._save_place()
            return await self._replace(playlist, exhaustion)
        self._report_items()
        await self._save_place()
        return True

    async def _replace(self, failed: Programme, fault: DispdError) -> bool:
        """Goes back from what has failed, and says whether there was anything to go back to."""
        if failed.live_status() is None:
            await self._save(self._store.state.previous, None)
        instead = None if failed.name == DEFAULT_CONTENT else await self._go_back()
        if not instead:
            self._retry_at = time.monotonic() + _RETRY_SECONDS
        note = f"{instead.name} is shown in its place. " if instead else ""
        self._events.report("content", DispdError(fault.cause, f"{note}{fault.remedy}".strip()))
        return instead is not None

    async def _go_back(self) -> Programme | None:
        """Puts on the first that works of the saved content, the one before it, and the built-in scene."""
        state = self._store.state
        for saved in filter(None, (state.content, state.previous, _BUILTIN)):
            try:
                programme = await self._opener.reopen(saved)
                await self._try(programme)
            except DispdError as error:
                self._events.report("content", error.within(f"cannot go back to {saved.name}"))
                continue
            if state.content and saved is not state.content:
                await self._save(saved, None)
            await self._adopt(programme)
            return programme
        self._retry_at = time.monotonic() + _RETRY_SECONDS
        return None

    async def _try(self, programme: Programme) -> bool:
        try:
            while True:
                try:
                    return await self.change_act(programme.act)
                except DispdError as error:
                    await programme.pass_over(error)
        except BaseException:
            await programme.close()
            raise

    async def _take_back(self, new: Programme) -> None:
        if not self.programme:
            return await self._adopt(new)  # there is nothing to go back to
        try:
            await self.change_act(self.programme.act)
        except DispdError:
            self._supervisor.keep("content", self.programme.act)
        return await new.close()

    async def _adopt(self, programme: Programme) -> None:
        old, self.programme = self.programme, programme
        self._announce(programme)
        if old:
            await old.close()

    def _announce(self, programme: Programme) -> None:
        self._retry_at = 0.0
        programme.act.on_news = self._news.set
        self._events.publish("content", programme.name)
        if isinstance(programme, Playlist):
            programme.on_news = self._news.set
            self._announce_item(programme)
        self._report_items()
        self._news.set()

    def _announce_item(self, playlist: Playlist) -> None:
        self._events.publish("item", "{item} of {items}: {name}".format_map(playlist.status()))

    def _report_items(self) -> bool:
        """Brings the problems into line with the playlist's failures, and says whether any is new."""
        failures = self.programme.problems() if isinstance(self.programme, Playlist) else {}
        problems = {f"item {index}": error for index, error in failures.items()}
        for key in self._reported - problems.keys():
            self._events.resolve(key)
        self._reported = set(problems)
        return bool([key for key, error in problems.items() if self._events.report("content", error, key)])

    async def _save_place(self) -> None:
        self._place_saved_at = time.monotonic()
        saved, playlist = self._store.state.content, self.programme
        if not (isinstance(playlist, Playlist) and saved and saved.name == playlist.name):
            return
        if (place := playlist.place()) != saved.place:
            await self._save(replace(saved, place=place), self._store.state.previous)

    async def _save(self, content: SavedContent | None, previous: SavedContent | None) -> None:
        """Nobody waits for these, so a full disk stops nothing."""
        try:
            await asyncio.to_thread(self._store.save, content=content, previous=previous)
        except NotSaved as error:
            self._events.report("state", error, "upkeep")
        else:
            self._events.resolve("upkeep")
