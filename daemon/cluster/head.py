"""The head's frame loop. To the service it is a renderer; it decides each frame, and the nodes draw it.

A frame is culled and sent while the one before it is still being drawn.
"""

import os
import pickle
import select
import time
from collections import deque
from dataclasses import dataclass, field
from typing import NoReturn

import msgspec

from ...common.errors import DispdError
from ...common.outputs import DEFAULT_REFRESH
from ...drivers.trackers.pose import Pose
from ...render.cadence import Cadence
from ...render.content import pack
from ..messages import (
    Capture,
    Captured,
    CapturedFrame,
    Configure,
    Done,
    Failed,
    Identify,
    Load,
    Open,
    RendererRequest,
)
from ..parent import Parent
from ..profile import Profile
from ..request_loop import RequestLoop
from ..shared_block import SharedBlock
from .crew import Crew, Lost
from .keys import Node
from .notes import Adopt, Adopted, Common, Frame, Pixels, Revert, Start, Started
from .post import Post
from .probe import check_versions
from .reports import report_of
from .sender import Sender
from .sight import Sight

_IN_FLIGHT = 2
_REPORT_SECONDS = 1.0
_RESTING_SECONDS = 0.25  # between frames, while nothing changes
_TRIAL_FRAMES = 32  # after a change, for nodes that are timing their methods


@dataclass
class _Flight:
    """A frame that has been sent, and the requests that it answers."""

    frame: Frame
    requests: list[RendererRequest]
    posed_at: float
    swapped: int = 0
    codes: dict[str, tuple[float, Pixels]] = field(default_factory=dict)


class HeadLoop(RequestLoop):
    def __init__(self, parent: Parent, block: SharedBlock, post: Post, nodes: list[Node], hang_seconds: float) -> None:
        self._block, self._post = block, post
        self._crew = Crew(post, nodes, hang_seconds, self._report_if_due)
        self._sender = Sender(self._crew, lambda: (self._need_sight(), self._pose()))
        super().__init__(parent, self._sender)
        self._profile: Profile | None = None
        self._sight: Sight | None = None
        self._flights: deque[_Flight] = deque()
        self._pose_ages: deque[float] = deque(maxlen=1000)
        self._cadence = Cadence(DEFAULT_REFRESH)
        self._is_on_screen = self._mixes = self._has_rested = False
        self._number = self._changed_in = 0  # of frames
        self._measured_in = -_TRIAL_FRAMES
        self._drawn_for: object = None
        self._due = self._sent_at = self._reported_at = self._labels_until = 0.0

    def open(self, request: Open) -> None:
        nodes = self._crew.nodes
        seats = [{name: seat for name, seat in request.seats.items() if name in node.outputs} for node in nodes]
        orders = [Start(node, request.headless, own) for node, own in zip(nodes, seats, strict=True)]
        for node, started in zip(nodes, self._crew.ask(orders, Started), strict=True):
            try:
                check_versions(started.versions)
            except DispdError as error:
                raise Lost([node], error) from None
        self._parent.send(Done(id=request.id))

    def run(self) -> NoReturn:
        while True:
            self._wait()
            self._take_requests()
            self._crew.listen()
            self._land()
            if self._may_send() and time.monotonic() >= self._due:
                self._frame()
            self._load_a_little()
            self._report_if_due()

    def _may_send(self) -> bool:
        return self._feed is not None and len(self._flights) < _IN_FLIGHT

    def _wait(self) -> None:
        if not (self._loading or self._crew.swaps or self._parent.has_message()):
            timeout = max(self._due - time.monotonic(), 0) if self._may_send() else _RESTING_SECONDS
            select.select([self._parent.fileno(), self._post.fileno()], [], [], min(timeout, _RESTING_SECONDS))

    def _begin(self, request: RendererRequest, fds: list[int]) -> None:
        super()._begin(request, fds)
        while not self._feed and self._awaiting_frame:  # no frame is coming
            self._answer(self._awaiting_frame.pop(), None)

    def _prepare_for(self, request: RendererRequest, fds: list[int]) -> None:
        if isinstance(request, Load):
            self._sender.starts_at = request.clock.shown()
        elif isinstance(request, Configure):
            self._adopt(pack.load(fds[0]), request.on_trial)

    def _can_show_black(self) -> bool:
        return self._profile is not None

    def _adopt(self, profile: Profile, on_trial: bool) -> None:
        """All the nodes take it, or none."""
        crew, nodes = self._crew, self._crew.nodes
        answers = crew.ask(
            [Adopt(on_trial)] * len(nodes), Adopted, Common(pickled=memoryview(pickle.dumps(profile.for_nodes(), 5)))
        )
        for node, answer in zip(nodes, answers, strict=True):
            if answer.fault:
                crew.ask([Revert()] * len(nodes), Adopted)
                raise DispdError(*answer.fault).within(node.title)
        owners = {output: number for number, node in enumerate(nodes) for output in node.outputs}
        self._profile, self._sight = profile, Sight(profile.as_stated(), owners, len(nodes))
        self._mixes = any(each.mixing != "off" for each in profile.intensities.values())
        self._cadence.interrupt()
        self._report()

    def _need_sight(self) -> Sight:
        if self._sight is None:
            raise DispdError("no profile is running", "Use `dispctl profile apply`.")
        return self._sight

    def _pose(self) -> Pose:
        assert self._profile
        ahead = (1 + len(self._flights)) / self._cadence.refresh
        return self._block.read_pose_or(self._profile.viewer, ahead)

    def _frame(self) -> None:
        now, period = time.monotonic(), 1 / self._cadence.refresh
        self._due = (self._due if now - self._due < period else now) + period
        seconds = self._advance(period)
        requests, settles = [*self._awaiting_frame, *self._refreshed], bool(self._awaiting_frame)
        self._awaiting_frame, self._refreshed = [], []
        for request in requests:
            if isinstance(request, Identify):
                self._labels_until = now + period + request.seconds if request.seconds else 0.0
        labels, posed_at, pose = now < self._labels_until, time.monotonic(), self._pose()
        updates, common = self._sender.news(self._need_sight(), pose, seconds)
        moment = pose, self._sender.moves and seconds, labels, self._sender.content
        if requests or common or any(updates) or moment != self._drawn_for:
            self._changed_in = self._number
        is_measuring = (
            self._measured_in >= self._number - _IN_FLIGHT and self._number < self._changed_in + _TRIAL_FRAMES
        )
        resting = not (self._changed_in == self._number or self._mixes or is_measuring)
        if resting:
            self._cadence.interrupt()
            self._has_rested = True
            if now - self._sent_at < _RESTING_SECONDS:
                return
        else:
            self._cadence.shown(now)
        captures = any(isinstance(request, Capture) for request in requests)
        when = self._number, self._sender.content, pose.position, pose.orientation, seconds, self._cadence.longest_cycle
        frame, self._has_rested = Frame(*when, labels, self._has_rested, settles, captures), resting
        self._crew.tell([msgspec.structs.replace(frame, update=update) for update in updates], common)
        self._number, self._drawn_for, self._sent_at = self._number + 1, moment, now
        self._flights.append(_Flight(frame, requests, posed_at))
        self._land()

    def _land(self) -> None:
        """Answers for the frames that all the nodes have swapped."""
        flights, crew = self._flights, self._crew
        for swapped in crew.swaps:
            flight = flights[swapped.number - flights[0].frame.number]
            flight.swapped += 1
            flight.codes |= swapped.frames
            if swapped.is_measuring:
                self._measured_in = swapped.number
        crew.swaps.clear()
        while flights and flights[0].swapped == len(crew.nodes):
            flight = flights.popleft()
            if self._is_on_screen:
                self._block.count_frame()
                self._pose_ages.append(time.monotonic() - flight.posed_at)
            for request in flight.requests:
                self._answer(request, flight)
        if flights and time.monotonic() - flights[0].posed_at > crew.patience:
            raise Lost([], DispdError(f"the nodes did not swap for {crew.patience:g} s", "The wall starts again."))

    def _answer(self, request: RendererRequest, flight: _Flight | None) -> None:
        if not isinstance(request, Capture):
            self._parent.send(self._done(request.id, self._is_on_screen))
        elif not (flight and flight.codes and self._profile):
            self._parent.send(Failed("no node is drawing", "See `dispctl status`.", id=request.id))
        else:
            with os.fdopen(os.memfd_create("dispd-snapshot"), "wb") as file:
                frames = []
                for name in (each.name for each in self._profile.requests if each.name in flight.codes):
                    refresh, pixels = flight.codes[name]
                    size = pixels.shape[1], pixels.shape[0]
                    frames.append(CapturedFrame(name, size, refresh, file.tell(), pixels.depth))
                    file.write(pixels.codes)
                file.flush()
                self._parent.send(Captured(flight.frame.eye, frames, id=request.id), [file.fileno()])

    def _report_if_due(self) -> None:
        if self._crew.has_news or time.monotonic() - self._reported_at >= _REPORT_SECONDS:
            self._report()

    def _report(self) -> None:
        report = report_of(self._crew, self._profile, self._post.sent_bytes, self._pose_ages)
        rates = [each["refresh"] for each in report.outputs if each["connected"] and each["refresh"]]
        self._is_on_screen = bool(rates)
        if rates and min(rates) != self._cadence.refresh:  # every swap waits for the slowest display
            self._cadence = Cadence(min(rates))
        if self._crew.has_news:
            self._crew.has_news, self._drawn_for = False, None
        self._parent.send(report)
        self._reported_at = time.monotonic()
