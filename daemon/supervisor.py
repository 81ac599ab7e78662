"""Keeps a renderer running with the current profile and content, and tries new ones on it."""

import asyncio
import contextlib
import logging
import os
import time
from dataclasses import dataclass
from typing import Literal, NoReturn

from ..client import replies
from ..common.errors import DispdError
from .acts import Act
from .child import Died
from .cluster.keys import Cluster
from .events import Events
from .faults import Unavailable
from .launcher import Launcher
from .loader import Parsed
from .messages import (
    Answer,
    Capture,
    Captured,
    Configure,
    Done,
    Dying,
    Identify,
    Refresh,
    Report,
    SetClock,
    unconnected,
)
from .renderer import Renderer
from .shared_block import SharedBlock
from .x_watch import XWatch

Slot = Literal["profile", "content"]

_SLOTS: tuple[Slot, ...] = ("profile", "content")
_DELAYS = (0.0, 0.0, 0.25, 0.5, 1.0, 2.0, 5.0)  # before a restart, by the number of failures in a row
_DELAY_AFTER_A_PICTURE = 0.5  # at most: a renderer that got that far will probably do so again
_STEADY_SECONDS = 5.0  # a renderer that has run this long ends the row of failures
_LOOK_SECONDS = 0.1  # between looks for the X server during a delay
_DEATHS = 2  # that one change may meet with

log = logging.getLogger(__name__)


@dataclass
class _Trial:
    slot: Slot
    item: Parsed | Act
    on_screen: asyncio.Future[bool]
    under_way: bool = False
    deaths_caused: int = 0
    other_deaths: int = 0


class Supervisor:
    """`current` is what every new renderer is given. Its owner closes what it puts there."""

    def __init__(self, block: SharedBlock, events: Events, headless: bool, hang_seconds: float) -> None:
        self.current: dict[Slot, Parsed | Act] = {}
        self.timing: replies.Timing | None = None
        self._events = events
        self._hang_seconds = hang_seconds
        self._renderer: Renderer | None = None
        self._trial: _Trial | None = None
        self._trying = asyncio.Lock()
        self._work = asyncio.Event()
        self._outputs: list[replies.Output] = []
        self._launcher = Launcher(block, events, headless, hang_seconds, self._work.set)
        self._x = XWatch("" if headless else os.environ.get("DISPLAY", ""))
        self._running_since: float | None = None
        self._restarts = 0
        self._failures = 0
        self._failed_starts = 0
        self._last_fault: DispdError | None = None
        self._has_opened = False  # this renderer has its X server and its GL context
        self._cannot_open: DispdError | None = None
        self._owes_a_picture = False  # one that had them has died, and none has run since

    def status(self) -> replies.Renderer:
        state = "running" if self._running_since else "starting" if self._renderer else "waiting"
        return {"state": state, "pid": self._renderer.pid if self._renderer else None, "restarts": self._restarts}

    def wall_status(self) -> replies.Wall | None:
        return self._launcher.wall_status()

    def outputs(self) -> list[replies.Output]:
        profile = self.current.get("profile")
        if self._outputs or not isinstance(profile, Parsed):
            return self._outputs
        reason = self._last_fault.cause if self._last_fault else "the renderer is starting"
        return [unconnected(name, reason) for name in profile.summary.outputs]

    def idle_reason(self) -> str | None:
        """Why no frames are due, or None if they are. A renderer that falls silent meanwhile is replaced as ever."""
        if self._cannot_open:
            return str(self._cannot_open)
        if not self._running_since:
            return None if self._owes_a_picture else "the content is being loaded"
        outputs = self.outputs()
        if any(output["connected"] for output in outputs):
            return None
        return "; ".join(["no display", *map(_describe, outputs)])

    def keep(self, slot: Slot, item: Parsed | Act) -> None:
        """Makes an item current with no trial: it was saved, or the command line named it."""
        self.current[slot] = item
        self._work.set()

    async def change(self, slot: Slot, item: Parsed | Act) -> bool:
        """Makes an item current and says whether it is on a screen, or raises DispdError. Changes take turns."""
        async with self._trying:
            self._trial = trial = _Trial(slot, item, asyncio.get_running_loop().create_future())
            self._work.set()
            return await asyncio.shield(trial.on_screen)

    async def tell(self, news: SetClock | Refresh | Act) -> bool:
        """Passes on a change that the current act already holds, and says whether it is on a screen.

        Given that act itself, the renderer loads it again.
        """
        try:
            done, _ = await self._ask(news)
        except Unavailable:
            if self._has_opened:
                raise
            return False  # the next renderer gets it with the act
        return isinstance(done, Done) and done.on_screen

    async def capture(self) -> tuple[Captured, int]:
        """The next frame and its memfd."""
        answer, fds = await self._ask(Capture())
        assert isinstance(answer, Captured)
        return answer, fds[0]

    async def identify(self, seconds: float) -> None:
        """Returns once the outputs' names are on them."""
        await self._ask(Identify(seconds))

    async def _ask(self, request: Capture | Identify | SetClock | Refresh | Act) -> tuple[Answer, list[int]]:
        """Waits for a renderer that is on its way."""
        deadline = time.monotonic() + self._hang_seconds
        while (self._failed_starts < _DEATHS or self._has_opened) and time.monotonic() < deadline:
            if self._renderer and self._running_since:
                with contextlib.suppress(Died):
                    if isinstance(request, Act):
                        return await request.load_into(self._renderer), []
                    return await self._renderer.call(request)
            await asyncio.sleep(0.01)
        fault = self._last_fault or DispdError("the renderer is still starting", "Try again.")
        raise Unavailable(f"there is no picture: {fault.cause}", fault.remedy)

    async def run(self) -> NoReturn:
        try:
            while True:
                if death := await self._one_life():
                    await self._recover(death)
                else:
                    self._forget_renderer()
        finally:
            await self._launcher.close()

    async def _recover(self, death: Dying) -> None:
        delay = self._mourn(death)
        if await self._launcher.mourn(death):
            delay = self._failures = self._failed_starts = 0  # the cause is left out
        self._work.clear()
        if delay and not self._trial:
            await self._wait_for_a_cure(delay)
        self._restarts += 1

    async def _wait_for_a_cure(self, seconds: float) -> None:
        """A change may be one, and so may the X server's return."""
        deadline = time.monotonic() + seconds
        while not self._work.is_set() and (left := deadline - time.monotonic()) > 0:
            if self._x.has_returned():
                self._failures = min(self._failures, _DEATHS + 1)  # short delays again, and still a quiet log
                return
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(min(left, _LOOK_SECONDS)):
                    await self._work.wait()

    async def _one_life(self) -> Dying | None:
        """None if it has made way for a renderer on other nodes."""
        trial = self._trial if self._trial and self._trial.slot == "profile" else None
        try:
            self._renderer = renderer = await self._launcher.start(cluster := self._cluster())
        except DispdError as error:
            if not (trial and cluster):
                return Dying(error.cause, error.remedy)
            self._refuse(trial, error.within(trial.item.name))
            return None
        renderer.on_report, has_died = self._take_report, True
        try:
            with contextlib.suppress(Died):
                await self._launcher.open(renderer)
                self._has_opened, self._cannot_open = True, None
                await self._supply(renderer)
                has_died = False
        finally:
            death = await renderer.end()
        return death if has_died else None

    def _wanted(self) -> dict[Slot, Parsed | Act]:
        return self.current | ({self._trial.slot: self._trial.item} if self._trial else {})

    def _cluster(self) -> Cluster | None:
        profile = self._wanted().get("profile")
        return profile.summary.cluster if isinstance(profile, Parsed) else None

    async def _supply(self, renderer: Renderer) -> None:
        """Sends the renderer whatever it lacks, for as long as it lives and runs on the right nodes."""
        sent: dict[Slot, Parsed | Act] = {}
        while True:
            self._work.clear()
            if self._trial and self._trial.slot == "profile":
                try:
                    self._launcher.check(self._cluster())
                except DispdError as error:
                    self._refuse(self._trial, error.within(self._trial.item.name))
            if not self._launcher.suits(self._cluster()):
                return
            wanted = self._wanted()
            slot = next((slot for slot in _SLOTS if slot in wanted and wanted[slot] is not sent.get(slot)), None)
            if slot is None:
                if "content" in sent and not self._running_since:
                    self._note_running(renderer)
                await renderer.idle_until(self._work)
            elif await self._send(renderer, slot, wanted[slot]):
                sent[slot] = wanted[slot]

    async def _send(self, renderer: Renderer, slot: Slot, item: Parsed | Act) -> bool:
        """Says whether the renderer is done with this slot."""
        trial = self._trial if self._trial and self._trial.item is item else None
        if trial:
            trial.under_way = True
        done: Answer
        try:
            if isinstance(item, Act):
                done = await item.load_into(renderer)
            else:
                done, _ = await renderer.call(Configure(trial is not None), item.fds[:1])
        except DispdError as error:
            error = error if error.cause.startswith(item.name) else error.within(item.name)
            if trial:
                self._refuse(trial, error)
                return False
            if isinstance(item, Act):
                item.fail(error)
            else:
                self._events.report(slot, error)
            return True
        assert isinstance(done, Done)
        if trial:
            self._accept(trial, done.on_screen)
        return True

    def _accept(self, trial: _Trial, on_screen: bool) -> None:
        self.current[trial.slot], self._trial = trial.item, None
        trial.on_screen.set_result(on_screen)

    def _refuse(self, trial: _Trial, error: DispdError) -> None:
        self._trial = None
        trial.on_screen.set_exception(error)

    def _note_running(self, renderer: Renderer) -> None:
        self._running_since, self._failed_starts = time.monotonic(), 0
        self._owes_a_picture = False
        self._launcher.note_running()
        self._events.publish("renderer", f"running, pid {renderer.pid}", self._news_level())
        if self._failures < _DEATHS:
            self._events.resolve("renderer")

    def _news_level(self) -> int:
        """A renderer that fails over and over must not fill the log."""
        return logging.INFO if self._failures <= _DEATHS else logging.DEBUG

    def _take_report(self, report: Report) -> None:
        before = {output["name"]: _describe(output) for output in self._outputs}
        self._outputs, self.timing = report.outputs, report.timing
        self._launcher.take_report(report)
        for output in report.outputs:
            if (news := _describe(output)) != before.get(output["name"]):
                self._events.publish("output", news, self._news_level(), output=output["name"])
        if report.misfit:
            self._events.report("profile", DispdError(*report.misfit), "misfit")
        else:
            self._events.resolve("misfit")
        if self._running_since and time.monotonic() - self._running_since > _STEADY_SECONDS:
            self._failures, self._last_fault = 0, None
            self._events.resolve("renderer")

    def _forget_renderer(self) -> None:
        self._renderer, self._running_since, self._outputs, self.timing = None, None, [], None

    def _mourn(self, death: Dying) -> float:
        """Accounts for a death, and gives the seconds to wait before the next start."""
        had_picture = self._running_since is not None
        self._forget_renderer()
        who = "".join(f'node "{name}" ' for name in death.nodes[:1])
        self._last_fault = fault = DispdError(who + death.cause, death.remedy)
        self._cannot_open = None if self._has_opened else fault
        self._owes_a_picture, self._has_opened = self._has_opened, False
        delay = _DELAYS[min(self._failures, len(_DELAYS) - 1)]
        self._failures += 1
        self._failed_starts += not had_picture
        self._events.publish("renderer", "stopped", self._news_level())
        if not death.nodes and self._events.report("renderer", fault) and death.traceback:
            log.error("%s", death.traceback.rstrip())
        if self._trial and self._judge(self._trial, fault):
            self._failures = self._failed_starts = 0  # the cause is gone
            return 0.0
        return min(delay, _DELAY_AFTER_A_PICTURE) if had_picture else delay

    def _judge(self, trial: _Trial, fault: DispdError) -> bool:
        """Decides what a death means for the change that it interrupted, and says whether that is refused."""
        if trial.under_way:
            trial.under_way = False
            trial.deaths_caused += 1
            if trial.deaths_caused >= _DEATHS:
                cause = f"{trial.item.name} stopped the renderer twice: {fault.cause}"
                self._refuse(trial, DispdError(cause, f"The previous {trial.slot} returns. Try a simpler one."))
                return True
        else:
            trial.other_deaths += 1
            if trial.other_deaths >= _DEATHS:  # no X server, say: it is saved for when there is one
                self._accept(trial, False)
        return False


def _describe(output: replies.Output) -> str:
    if output["connected"] and output["size"]:
        mode = "{} is connected, {}×{} at {:.5g} Hz".format(output["name"], *output["size"], output["refresh"])
        return f"{mode}, with {output['mixing_note']}" if output["mixing_note"] else mode
    return f"{output['name']} is not connected: {output['reason']}"
