"""In the renderer: draws frames, and between them does what the service asks."""

import contextlib
import os
import time
from collections.abc import Iterator
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ..drivers.outputs.base import Outputs
from ..render.content import pack
from ..render.gpu.pipeline import Pipeline
from ..render.gpu.stopwatch import Stopwatch
from .binding import Binding
from .issuing import issue_frame
from .labels import Labels
from .messages import (
    Capture,
    Captured,
    CapturedFrame,
    Configure,
    Failed,
    Identify,
    Point,
    RendererRequest,
)
from .parent import Parent
from .request_loop import RequestLoop
from .shared_block import SharedBlock

_REPORT_SECONDS = 1.0
_WAIT_SECONDS = 0.02  # the longest that a request lies unread while frames are drawn
_IDLE_SECONDS = 0.25  # between looks for displays while there is none


class FrameLoop(RequestLoop):
    def __init__(self, parent: Parent, block: SharedBlock, outputs: Outputs, pipeline: Pipeline) -> None:
        super().__init__(parent, pipeline)
        self._block = block
        self._outputs = outputs
        self._pipeline = pipeline
        self._binding = Binding(outputs, pipeline)
        self._labels = Labels(outputs)
        self._stopwatch = Stopwatch()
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
            self._load_a_little()
            if time.monotonic() - self._reported_at >= _REPORT_SECONDS:
                self._report()

    def _idle_seconds(self) -> float:
        return _WAIT_SECONDS if self._seeking else _IDLE_SECONDS

    def _prepare_for(self, request: RendererRequest, fds: list[int]) -> None:
        if isinstance(request, Configure):
            run = self._binding.try_profile if request.on_trial else self._binding.keep_profile
            run(pack.load(fds[0]))
            self._report()
        elif isinstance(request, Identify):
            self._labels.show_for(request.seconds)

    def _frame(self, due: list[str]) -> None:
        binding, feed, began = self._binding, self._feed, time.monotonic()
        period = min((1 / mode.refresh for mode in binding.modes.values()), default=0.0)
        seconds = self._advance(period)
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
        take_pose = partial(self._block.read_pose_or, binding.profile.viewer, until_shown)
        if drawn and not self._labels.are_up:
            self._stopwatch.start()
            pose, age = issue_frame(self._pipeline, take_pose, seconds, drawn)
            self._stopwatch.stop()
            binding.times.pose_age.append(age)
        else:
            pose = take_pose()
        if due:
            self._outputs.present({name: self._texture(name) for name in due}, self._right_textures(due))
            self._block.count_frame()
            binding.count(due, began)
            binding.times.frame.append(time.monotonic() - began)
        self._answer(pose.position if drawn else None)

    def _right_textures(self, names: list[str]) -> dict[str, int]:
        if self._labels.are_up:
            return {}
        return {name: texture for name in names if (texture := self._pipeline.right_texture(name))}

    def _texture(self, name: str) -> int:
        if self._labels.are_up:
            return self._labels.texture(name, self._binding.modes[name])
        return self._pipeline.texture(name)

    def _answer(self, eye: Point | None) -> None:
        """Answers the requests that waited for a frame. `eye` is None if none could be drawn."""
        on_screen = bool(self._binding.connected)
        while self._refreshed:
            self._parent.send(self._done(self._refreshed.pop().id, on_screen))
        if not self._awaiting_frame:
            return
        requests, self._awaiting_frame = self._awaiting_frame, []
        with contextlib.ExitStack() as stack:
            captures = eye and any(isinstance(request, Capture) for request in requests)
            fd, frames = stack.enter_context(self._read_back()) if captures else (-1, [])
            self._outputs.settle()
            for request in requests:
                if not isinstance(request, Capture):
                    self._parent.send(self._done(request.id, on_screen))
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
