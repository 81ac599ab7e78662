"""What a machine's frame loop and a wall's share: taking the service's requests, and loading content between frames."""

import contextlib
import time
from abc import ABC, abstractmethod
from typing import NamedTuple

import msgspec

from ..common.errors import DispdError
from ..render.content import pack
from ..render.loading import Loading
from .feed_kinds import feed_for
from .feeds import Feed, Sink
from .messages import Done, Failed, Load, Refresh, RendererRequest, SetClock
from .parent import Parent


class _Loading(NamedTuple):
    request: Load
    feed: Feed
    turns: Loading


class RequestLoop(ABC):
    """A subclass draws the frames, and answers `_awaiting_frame` and `_refreshed` once each is shown."""

    def __init__(self, parent: Parent, sink: Sink) -> None:
        self._parent, self._sink = parent, sink
        self._loading: _Loading | None = None
        self._feed: Feed | None = None  # nothing is drawn before there is one
        self._awaiting_frame: list[RendererRequest] = []
        self._seeking: list[SetClock] = []  # until the feed has the frame for that time
        self._refreshed: list[Refresh] = []  # these come every frame, so they leave the outputs' pace alone

    @abstractmethod
    def _prepare_for(self, request: RendererRequest, fds: list[int]) -> None:
        """The subclass's own part of a request, which comes first. DispdError refuses the request."""

    def _can_show_black(self) -> bool:
        return True

    def _take_requests(self, timeout: float = 0.0) -> None:
        while self._parent.has_message(timeout):
            timeout = 0.0
            with contextlib.closing(self._parent.receive()) as message:
                request = msgspec.convert(message.body, RendererRequest)
                try:
                    self._begin(request, message.fds)
                except DispdError as error:
                    self._parent.send(Failed(error.cause, error.remedy, id=request.id))

    def _begin(self, request: RendererRequest, fds: list[int]) -> None:
        self._prepare_for(request, fds)
        if isinstance(request, Load):
            content = pack.load(fds[0])
            feed = feed_for(self._sink, request, content, fds[1:])
            self._loading = _Loading(request, feed, Loading(feed.load(content, request.options)))
        elif isinstance(request, SetClock):
            if self._feed:
                self._feed.set_clock(request.clock)
            self._seeking.append(request)
        elif isinstance(request, Refresh):
            if self._feed:
                self._feed.refresh(request)
            self._refreshed.append(request)
        else:
            self._awaiting_frame.append(request)

    def _load_a_little(self) -> None:
        if not self._loading:
            return
        request, feed, turns = self._loading
        try:
            if not turns.take_turn():
                return
        except DispdError as error:
            feed.close()
            self._parent.send(Failed(error.cause, error.remedy, id=request.id))
            if not self._feed and self._can_show_black():
                self._feed = Feed(self._sink, request.clock)
        else:
            if self._feed:
                self._feed.close()
            self._feed, feed.clock = feed, feed.clock.started(time.monotonic())
            self._awaiting_frame.append(request)
        self._loading = None

    def _advance(self, period: float) -> float:
        """Makes the content ready for a frame, and gives its time."""
        seconds = self._feed.advance(period) if self._feed else 0.0
        if self._feed is None or self._feed.is_settled:
            self._awaiting_frame += self._seeking
            self._seeking.clear()
        return seconds

    def _done(self, request_id: int, on_screen: bool) -> Done:
        return Done(on_screen, self._feed.clock.since if self._feed else None, id=request_id)
