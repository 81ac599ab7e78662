"""In the renderer: draws frames, and between them does what the service asks."""

import contextlib
import os
import time
from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn

import msgspec
import numpy as np
from numpy.typing import NDArray

from ..common.errors import DispdError
from ..drivers.outputs.base import Outputs
from ..render.content import pack
from ..render.gpu.pipeline import Pipeline
from ..render.gpu.stopwatch import Stopwatch
from ..render.loading import Loading
from .binding import Binding
from .feed_kinds import feed_for
from .feeds import Feed
from .labels import Labels
from .messages import (
    Capture,
    Captured,
    CapturedFrame,
    Configure,
    Done,
    Failed,
    Identify,
    Load,
    Point,
    Refresh,
    RendererRequest,
    SetClock,
)
from .parent import Parent
from .shared_block import SharedBlock

_REPORT_SECONDS = 1.0
_WAIT_SECONDS = 0.02  # the longest that a request lies unread while frames are drawn
_IDLE_SECONDS = 0.25  # between looks for displays while there is none


class _Loading(NamedTuple):
    request: Load
    feed: Feed
    turns: Loading


class FrameLoop:
    def __init__(self, parent: Parent, block: SharedBlock, outputs: Outputs, pipeline: Pipeline) -> None:
        self._parent = parent
        self._block = block
        self._outputs = outputs
        self._pipeline = pipeline
        self._binding = Binding(outputs, pipeline)
        self._labels = Labels(outputs)
        self._stopwatch = Stopwatch()
        self._loading: _Loading | None = None
        self._feed: Feed | None = None  # nothing is drawn before there is one
        self._awaiting_frame: list[Configure | Load | SetClock | Capture | Identify] = []
        self._seeking: list[SetClock] = []  # until the feed has the frame for that time
        self._refreshed: list[Refresh] = []  # these come every frame, so they leave the outputs' pace alone
        self._reported_at = 0.0

    def run(self) -> NoReturn:
        while True:
            if self._outputs.changed():
                self._binding.replan()
                self._report()
            paced = bool(self._binding.connected) and self._feed is not None
            due = self._outputs.wait(_WAIT_SECONDS) if paced else []
            self._take_requests(0.0 if paced or self._loading or self._awaiting_frame else self._idle_seconds())
            if due or not paced:
                self._frame(due)
            if self._loading:
                self._load_a_little(self._loading)
            if time.monotonic() - self._reported_at >= _REPORT_SECONDS:
                self._report()

    def _idle_seconds(self) -> float:
        return _WAIT_SECONDS if self._seeking else _IDLE_SECONDS

    def _take_requests(self, timeout: float) -> None:
        while self._parent.has_message(timeout):
            timeout = 0.0
            with contextlib.closing(self._parent.receive()) as message:
                request = msgspec.convert(message.body, RendererRequest)
                try:
                    self._begin(request, message.fds)
                except DispdError as error:
                    self._parent.send(Failed(error.cause, error.remedy, id=request.id))

    def _begin(self, request: RendererRequest, fds: list[int]) -> None:
        if isinstance(request, Configure):
            run = self._binding.try_profile if request.on_trial else self._binding.keep_profile
            run(pack.load(fds[0]))
            self._report()
            self._awaiting_frame.append(request)
        elif isinstance(request, Load):
            content = pack.load(fds[0])
            feed = feed_for(self._pipeline, request, content, fds[1:])
            self._loading = _Loading(request, feed, Loading(feed.load(content, request.options)))
        elif isinstance(request, SetClock):
            if self._feed:
                self._feed.set_clock(request.clock)
            self._seeking.append(request)
        elif isinstance(request, Refresh):
            if self._feed:
                self._feed.refresh(request)
            self._refreshed.append(request)
        elif isinstance(request, Identify):
            self._labels.show_for(request.seconds)
            self._awaiting_frame.append(request)
        elif isinstance(request, Capture):
            self._awaiting_frame.append(request)

    def _load_a_little(self, loading: _Loading) -> None:
        request, feed, turns = loading
        try:
            if not turns.take_turn():
                return
        except DispdError as error:
            feed.close()
            self._parent.send(Failed(error.cause, error.remedy, id=request.id))
            self._feed = self._feed or Feed(self._pipeline, request.clock)  # with nothing older, the screens get black
        else:
            if self._feed:
                self._feed.close()
            self._feed, feed.clock = feed, feed.clock.started(time.monotonic())
            self._awaiting_frame.append(request)
        self._loading = None

    def _frame(self, due: list[str]) -> None:
        binding, feed, began = self._binding, self._feed, time.monotonic()
        period = min((1 / mode.refresh for mode in binding.modes.values()), default=0.0)
        seconds = feed.advance(period) if feed else 0.0
        if feed is None or feed.is_settled:
            self._awaiting_frame += self._seeking
            self._seeking.clear()
        if feed is None or binding.profile is None:
            self._answer(None)
            return
        drawn = due
        if self._awaiting_frame:  # an answer speaks for every output, so this frame goes to all of them
            if set(due) != set(binding.connected):
                self._outputs.settle()
            due, drawn = binding.connected, list(binding.modes)
        until_shown = min((1 / binding.modes[name].refresh for name in drawn), default=0.0)
        self._labels.start_frame(binding.modes)
        binding.times.gpu.extend(self._stopwatch.results())
        posed_at = time.monotonic()
        eye, orientation = self._block.read_pose(until_shown) or (binding.profile.viewer, None)
        if drawn and not self._labels.are_up:
            self._stopwatch.start()
            self._pipeline.draw(eye, seconds, drawn, orientation=orientation)
            self._stopwatch.stop()
            binding.times.pose_age.append(time.monotonic() - posed_at)
        if due:
            self._outputs.present({name: self._texture(name) for name in due}, self._right_textures(due))
            self._block.count_frame()
            binding.count(due, began)
            binding.times.frame.append(time.monotonic() - began)
        self._answer(eye if drawn else None)

    def _right_textures(self, names: list[str]) -> dict[str, int]:
        if self._labels.are_up:
            return {}
        return {name: texture for name in names if (texture := self._pipeline.right_texture(name))}

    def _done(self, request_id: int) -> Done:
        return Done(bool(self._binding.connected), self._feed.clock.since if self._feed else None, id=request_id)

    def _texture(self, name: str) -> int:
        if self._labels.are_up:
            return self._labels.texture(name, self._binding.modes[name])
        return self._pipeline.texture(name)

    def _answer(self, eye: Point | None) -> None:
        """Answers the requests that waited for a frame. `eye` is None if none could be drawn."""
        while self._refreshed:
            self._parent.send(self._done(self._refreshed.pop().id))
        if not self._awaiting_frame:
            return
        requests, self._awaiting_frame = self._awaiting_frame, []
        with contextlib.ExitStack() as stack:
            captures = eye and any(isinstance(request, Capture) for request in requests)
            fd, frames = stack.enter_context(self._read_back()) if captures else (-1, [])
            self._outputs.settle()
            for request in requests:
                if not isinstance(request, Capture):
                    self._parent.send(self._done(request.id))
                elif eye:
                    self._parent.send(Captured(eye, frames, id=request.id), [fd])
                else:
                    cause = "no output is connected, and the profile gives no size for any"
                    self._parent.send(Failed(cause, "See `dispctl status`.", id=request.id))

    @contextlib.contextmanager
    def _read_back(self) -> Iterator[tuple[int, list[CapturedFrame]]]:
        with os.fdopen(os.memfd_create("dispd-snapshot"), "wb") as file:
            frames = []
            for name, mode in self._binding.modes.items():
                codes = self._labels.read(name, mode) if self._labels.are_up else self._pipeline.read_exact(name)
                frames.append(CapturedFrame(name, mode.size, mode.refresh, file.tell(), 8 * codes.itemsize))
                file.write(_contiguous(codes).data)
            file.flush()
            yield file.fileno(), frames

    def _report(self) -> None:
        self._parent.send(self._binding.report())
        self._reported_at = time.monotonic()


def _contiguous(codes: NDArray[Any]) -> NDArray[Any]:
    """NumPy gathers RGB from RGBA several times as fast by channel as by pixel."""
    return codes if codes.flags.c_contiguous else np.stack([codes[..., channel] for channel in range(3)], axis=-1)
