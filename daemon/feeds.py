"""In the renderer: what keeps content up to date once it is loaded."""

import dataclasses
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..render.content.live_scene import SharedScene
from ..render.content.model import Content, Scene
from ..render.content.options import ShowOptions
from .clock import Clock
from .messages import Refresh, Ring
from .ring import map_frames

_Rows = NDArray[np.float32] | None


class Sink(Protocol):
    """What a feed fills: the pipeline, or the head of a wall in its place."""

    def load(self, content: Content, options: ShowOptions) -> Iterator[None]: ...

    def replace_picture(self, pixels: NDArray[Any]) -> None: ...

    def replace_vertices(self, first: int, positions: _Rows, normals: _Rows, colors: _Rows) -> None: ...

    def touch(self) -> None: ...


class Feed:
    """Content that needs nothing but the time."""

    def __init__(self, pipeline: Sink, clock: Clock) -> None:
        self.clock = clock
        self._pipeline = pipeline

    @property
    def is_settled(self) -> bool:
        """The picture has caught up with the last change of the clock."""
        return True

    def load(self, content: Content, options: ShowOptions) -> Iterator[None]:
        return self._pipeline.load(content, options)

    def set_clock(self, clock: Clock) -> None:
        self.clock = clock

    def refresh(self, news: Refresh) -> None:
        """Takes a client's change. Its memory is read at once, and never between changes."""

    def advance(self, period: float) -> float:
        """Makes the content ready for a frame, one of those that come `period` apart, and gives its time."""
        return self.clock.shown()

    def close(self) -> None:
        pass


class StreamFeed(Feed):
    def __init__(self, pipeline: Sink, clock: Clock, fd: int, ring: Ring, slot: int) -> None:
        super().__init__(pipeline, clock)
        self._frames, self._first = map_frames(fd, ring), slot

    def load(self, content: Content, options: ShowOptions) -> Iterator[None]:
        return super().load(with_pixels(content, self._frames[self._first]), options)

    def refresh(self, news: Refresh) -> None:
        self._pipeline.replace_picture(self._frames[news.slot])


class NodesFeed(Feed):
    def __init__(self, pipeline: Sink, clock: Clock, arrays_fd: int, outline: Content) -> None:
        super().__init__(pipeline, clock)
        assert isinstance(outline, Scene)
        self._shared = SharedScene(outline, arrays_fd)

    def load(self, content: Content, options: ShowOptions) -> Iterator[None]:
        return super().load(self._shared.scene, options)

    def refresh(self, news: Refresh) -> None:
        scene = self._shared.scene
        for first, count, with_colours in news.rows:
            rows = slice(first, first + count)
            colours = scene.colors[rows] if with_colours else None
            self._pipeline.replace_vertices(first, scene.positions[rows], scene.normals[rows], colours)
        self._shared.take_matrices()
        self._pipeline.touch()


def with_pixels(picture: Content, pixels: object) -> Content:
    return dataclasses.replace(picture, pixels=pixels)  # type: ignore[arg-type]  # only pictures have rings
