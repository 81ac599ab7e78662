"""A playlist as it runs: which item is on, which comes next and when, and which have failed."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from msgspec.structs import replace

from ..client import replies
from ..common.errors import DispdError
from .acts import Act
from .messages import Item
from .programme import Programme
from .state import FailedItem, Place

STILL_SECONDS = 10.0  # for an item with neither a duration nor a length of its own
_REST_SECONDS = 600.0  # before an item that failed is tried again; it doubles each time
_LAST_FRAME_SECONDS = 0.002  # before the end of a loop

ReadItem = Callable[[Item, float], Awaitable[Act]]


@dataclass
class _Failure:
    error: DispdError
    times: int
    at: float

    @property
    def rests(self) -> bool:
        return bool(time.monotonic() < self.at + _REST_SECONDS * 2 ** (self.times - 1))


class Playlist(Programme):
    """It has an `act` once `begin` returns. `on_news` is called when the next is ready, or an item has failed."""

    def __init__(self, name: str, items: list[Item], read: ReadItem, place: Place) -> None:
        self.name, self.warnings = name, []
        self.on_news: Callable[[], None] = lambda: None
        self._items, self._read = items, read
        self._index = place.item % len(items)
        self._failures = {
            failed.item: _Failure(DispdError(failed.cause, failed.remedy), failed.times, time.monotonic())
            for failed in place.failed
            if failed.item < len(items)
        }
        self._load_seconds: dict[int, float] = {}
        self._upcoming: asyncio.Task[tuple[int, Act] | None] | None = None

    @property
    def may_fail_later(self) -> bool:
        return True

    async def begin(self, seconds: float = 0.0) -> None:
        if not (found := await self._find(self._index, seconds)):
            raise self.exhaustion()
        self._index, self.act = found

    async def pass_over(self, error: DispdError) -> None:
        self._note(self._index, error)
        await self.act.close()
        await self.begin()

    def upcoming(self) -> asyncio.Task[tuple[int, Act] | None]:
        """The loading of the next item that works, which starts now if it has not yet."""
        if self._upcoming is None:
            self._upcoming = asyncio.create_task(self._find(self._index + 1))
            self._upcoming.add_done_callback(lambda _: self.on_news())
        return self._upcoming

    def seconds_to_change(self) -> float | None:
        """Until the next item must go to the renderer; None while the clock stands. It needs `upcoming` done."""
        if self.act.fault:
            return 0.0
        if not self.act.clock.runs:
            return None
        found, length = self.upcoming().result(), self._length()
        lead = min(self._load_seconds.get(found[0], 0.0), length / 2) if found else 0.0
        return max(length - lead - self.act.clock.elapsed(), 0.0)

    async def advance(self, change: Callable[[Act], Awaitable[bool]]) -> bool:
        """Tries the upcoming item, and says whether it is on. Raises DispdError when none is left."""
        found, self._upcoming = self.upcoming().result(), None
        if self.act.fault and not self._rests(self._index):
            self._note(self._index, self.act.fault)
        if found is None:
            raise self.exhaustion()
        index, act = found
        try:
            if act.fault or self._rests(index):
                raise act.fault or self._failures[index].error
            act.clock = replace(act.clock, paused=self.act.clock.paused)
            await change(act)
        except DispdError as error:
            await act.close()
            if not self._rests(index):
                self._note(index, error)
            return False
        except BaseException:
            await act.close()
            raise
        if not self.act.fault and not self._rests(self._index):
            self._failures.pop(self._index, None)  # it has played to its end
        self._load_seconds[index] = act.load_seconds
        old, self._index, self.act = self.act, index, act
        await old.close()
        return True

    def problems(self) -> dict[int, DispdError]:
        return {
            index: failure.error.within(f"{self.name}: item {index + 1} is skipped")
            for index, failure in self._failures.items()
        }

    def exhaustion(self) -> DispdError:
        first = self._failures[min(self._failures)].error
        return first.within(f"{self.name}: none of its items can be shown")

    def place(self) -> Place:
        failed = [
            FailedItem(index, failure.error.cause, failure.error.remedy, failure.times)
            for index, failure in self._failures.items()
        ]
        return Place(self._index, round(min(self.act.clock.elapsed(), self._length()), 3), failed)

    def status(self) -> replies.Playlist:
        length = self._length()
        return {
            "item": self._index + 1,
            "items": len(self._items),
            "name": self.act.name,
            "duration": length,
            "remaining": round(max(length - self.act.clock.elapsed(), 0.0), 3),
        }

    async def close(self) -> None:
        if upcoming := self._upcoming:
            upcoming.cancel()
            await asyncio.wait([upcoming])
            if not upcoming.cancelled() and (found := upcoming.result()):
                await found[1].close()
        await super().close()

    def _length(self) -> float:
        return self._items[self._index].duration or self.act.duration or STILL_SECONDS

    async def _find(self, first: int, seconds: float = 0.0) -> tuple[int, Act] | None:
        """`seconds` are where the item `first` starts."""
        for step in range(len(self._items)):
            index = (first + step) % len(self._items)
            if self._rests(index):
                continue
            item = self._items[index]
            try:
                act = await self._read(item, 0.0 if step else seconds)
            except DispdError as error:
                self._note(index, error)
                continue
            if act.duration and not item.duration:
                act.clock = replace(act.clock, last=max(act.duration - _LAST_FRAME_SECONDS, 0.0))
            return index, act
        return None

    def _rests(self, index: int) -> bool:
        return index in self._failures and self._failures[index].rests

    def _note(self, index: int, error: DispdError) -> None:
        times = self._failures[index].times + 1 if index in self._failures else 1
        self._failures[index] = _Failure(error, min(times, 8), time.monotonic())
        self.on_news()
