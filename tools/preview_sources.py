"""Where a preview gets its frames: a pipeline of its own, or the running service."""

import time
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..client import Client
from ..common.opengl import GL
from ..common.outputs import Mode
from ..daemon.profile import load_profile
from ..render.display import Display
from ..render.geometry import Array
from ..render.gpu.objects import Store, write_texture
from .offline import Showing


@dataclass(frozen=True)
class Sent:
    """The codes of every output at one moment, and the eye that they were drawn for."""

    display: Display
    textures: dict[str, int]
    eye: Array


class Source(Protocol):
    def frames(self, eye: Array | None) -> Sent:
        """None leaves the viewer wherever the source has them."""


class OwnPipeline:
    def __init__(self, showing: Showing, start: float) -> None:
        self._showing, self._display, self._start = showing, showing.display, start
        self._began: float | None = None

    def frames(self, eye: Array | None) -> Sent:
        now = time.monotonic()
        self._began = self._began or now
        eye = self._display.viewer if eye is None else eye
        self._showing.draw(eye, self._start + now - self._began)
        return Sent(self._display, {name: self._showing.pipeline.texture(name) for name in self._display.outputs}, eye)


class RunningService:
    """It moves the service's viewer for only as long as the client stays connected."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._store = Store()
        self._made_for: object = None
        self._eye: list[float] | None = None

    def frames(self, eye: Array | None) -> Sent:
        if (wanted := None if eye is None else eye.tolist()) != self._eye:
            self._client.set_eye(wanted, while_connected=True)
            self._eye = wanted
        with self._client.profile() as files:
            snapshot = self._client.snapshot()
            modes = {name: Mode(frame.size, frame.refresh) for name, frame in snapshot.frames.items()}
            if (wanted_for := (files.read(files.name), modes)) != self._made_for:
                self._display, self._made_for = load_profile(files).display(modes), wanted_for
                self._store.close()
                self._textures = {name: self._store.texture(GL.GL_RGBA16, mode.size) for name, mode in modes.items()}
        for name, frame in snapshot.frames.items():
            write_texture(self._textures[name], frame.array())
        return Sent(self._display, self._textures, np.array(snapshot.eye, float))

    def close(self) -> None:
        self._store.close()
