"""A node's frame loop: it draws what the head says, and swaps when all the nodes are ready."""

import os
import pickle
import time
from collections.abc import Generator, Iterator
from typing import NoReturn

import msgspec
import numpy as np

from ...common.errors import DispdError
from ...drivers.outputs.base import Outputs
from ...drivers.outputs.fence import Fence
from ...render.gpu.pipeline import Pipeline
from ...render.gpu.stopwatch import Stopwatch
from ...render.loading import Loading
from ..binding import Binding
from ..labels import Labels
from ..profile import Profile
from .background import in_background
from .excerpt import ShownShare
from .keys import Node
from .notes import (
    Abandon,
    Adopt,
    Adopted,
    Common,
    Frame,
    News,
    Order,
    Pixels,
    Reply,
    Revert,
    Stage,
    Staged,
    Started,
    Swapped,
)
from .outline import Outline
from .parcels import as_bytes
from .post import FRAMES, HEAD, LOADS, Post
from .probe import versions
from .vigil import Vigil

_REPORT_SECONDS = 1.0
_IDLE_SECONDS = 0.25  # between looks for displays

_ORDERS, _COMMON = msgspec.msgpack.Decoder(Order), msgspec.msgpack.Decoder(Common)


class _Staging:
    """Content on its way to the GPU. It stops one step short of showing, so that all tiles change in one frame."""

    def __init__(self, pipeline: Pipeline, stage: Stage, common: Common) -> None:
        self.content, self.is_ready = stage.content, False
        self.scene: ShownShare | None = None
        self._may_show = False
        self._steps = self._load(pipeline, stage, common)
        self.turns = Loading(self._until_ready())

    def show(self) -> None:
        self._may_show = True
        for _ in self._steps:
            pass

    def abandon(self) -> None:
        self._steps.close()

    def _load(self, pipeline: Pipeline, stage: Stage, common: Common) -> Generator[None, None, None]:
        content = yield from in_background(lambda: pickle.loads(common.pickled or b""))
        if isinstance(content, Outline):
            self.scene = ShownShare(pipeline, content, stage.options)
            yield from self.scene.load(stage.update, common.parcel, self._ask_to_show)
        else:
            yield from pipeline.load(content, stage.options, self._ask_to_show)

    def _ask_to_show(self) -> bool:
        self.is_ready = True
        return self._may_show

    def _until_ready(self) -> Iterator[None]:
        for _ in self._steps:
            if self.is_ready:
                return
            yield


class NodeLoop:
    def __init__(self, post: Post, vigil: Vigil, node: Node, outputs: Outputs) -> None:
        self._post, self._vigil, self._node, self._outputs = post, vigil, node, outputs
        self._pipeline = Pipeline()
        self._binding = Binding(outputs, self._pipeline)
        self._labels = Labels(outputs)
        self._stopwatch = Stopwatch()
        self._profile_before: Profile | None = None
        self._staging: _Staging | None = None
        self._scene: ShownShare | None = None
        self._reported_at = 0.0

    def run(self) -> NoReturn:
        self._say(Started(os.getpid(), versions()))
        while True:
            with self._vigil.prompt():
                has_changed = self._outputs.changed()
            if has_changed:
                self._binding.replan()
            if has_changed or time.monotonic() - self._reported_at >= _REPORT_SECONDS:
                self._report()
            loading = self._staging if self._staging and not self._staging.is_ready else None
            if letter := self._post.take(0.0 if loading else _IDLE_SECONDS):
                self._obey(_ORDERS.decode(letter.note), _COMMON.decode(letter.common) if letter.common else Common())
            if loading and loading is self._staging:
                self._load_a_little(loading)

    def _say(self, reply: Reply, lane: int = FRAMES) -> None:
        self._post.send({HEAD: msgspec.msgpack.encode(reply)}, lane=lane)

    def _obey(self, order: Order, common: Common) -> None:
        if isinstance(order, Frame):
            self._frame(order, common)
        elif isinstance(order, Adopt):
            self._adopt(pickle.loads(common.pickled or b"").on_node(self._node), order.on_trial)
        elif isinstance(order, Revert):
            if self._profile_before:
                self._adopt(self._profile_before, on_trial=False)
            else:
                self._say(Adopted(None))
        elif isinstance(order, Stage | Abandon):
            if self._staging:
                self._staging.abandon()
            self._staging = _Staging(self._pipeline, order, common) if isinstance(order, Stage) else None

    def _adopt(self, profile: Profile, on_trial: bool) -> None:
        self._profile_before, fault = self._binding.profile, None
        try:
            (self._binding.try_profile if on_trial else self._binding.keep_profile)(profile)
        except DispdError as error:
            fault = error.cause, error.remedy
        self._report()
        self._say(Adopted(fault))

    def _load_a_little(self, staging: _Staging) -> None:
        try:
            if staging.turns.take_turn():
                self._say(Staged(staging.content, None), LOADS)
        except DispdError as error:
            self._staging = None
            self._say(Staged(staging.content, (error.cause, error.remedy)), LOADS)

    def _frame(self, frame: Frame, common: Common) -> None:
        binding, began = self._binding, time.monotonic()
        self._bring_up_to_date(frame, common)
        if frame.labels != self._labels.are_up:
            self._labels.show_for(np.inf if frame.labels else 0.0)
        self._labels.start_frame(binding.modes)
        binding.times.gpu.extend(self._stopwatch.results())
        self._outputs.settle()  # the last frame's textures are free, and vsync has had its say
        with self._vigil.prompt():
            if not frame.labels:
                self._pipeline.keep_step(frame.number, frame.longest_cycle)
                self._stopwatch.start()
                drawn = binding.modes if frame.settles else binding.connected
                self._pipeline.draw(frame.eye, frame.seconds, drawn, frame.orientation)
                self._stopwatch.stop()
            Fence().finish()
        self._post.barrier(2 * self._vigil.hang_seconds)
        self._present()
        binding.count_in_step(began, frame.longest_cycle, frame.after_a_rest)
        binding.times.frame.append(time.monotonic() - began)
        frames = {name: (mode.refresh, self._read(name)) for name, mode in binding.modes.items() if frame.captures}
        if frame.settles:
            self._outputs.settle()
        self._say(Swapped(frame.number, self._pipeline.is_measuring, frames))

    def _bring_up_to_date(self, frame: Frame, common: Common) -> None:
        if self._staging and self._staging.content == frame.content:
            self._staging.show()
            self._scene, self._staging = self._staging.scene, None
            self._reported_at = 0.0
        if frame.update and self._scene:
            self._scene.follow(frame.update, common.parcel)
        if pixels := common.pixels:
            self._pipeline.replace_picture(np.frombuffer(pixels.codes, f"<u{pixels.depth // 8}").reshape(pixels.shape))

    def _present(self) -> None:
        modes, names = self._binding.modes, self._binding.connected
        if self._labels.are_up:
            self._outputs.present({name: self._labels.texture(name, modes[name]) for name in names})
        else:
            right = {name: texture for name in names if (texture := self._pipeline.right_texture(name))}
            self._outputs.present({name: self._pipeline.texture(name) for name in names}, right)

    def _read(self, name: str) -> Pixels:
        mode = self._binding.modes[name]
        codes = self._labels.read(name, mode) if self._labels.are_up else self._pipeline.read_exact(name)
        return Pixels(codes.shape, 8 * codes.itemsize, as_bytes(codes))

    def _report(self) -> None:
        share = self._scene.share if self._scene else None
        self._say(News(self._binding.report(), share.cached_bytes if share else 0, share.triangles if share else 0))
        self._reported_at = time.monotonic()
