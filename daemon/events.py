"""Tells watchers and the log what happens, and remembers the problems that last."""

import asyncio
import contextlib
import logging
import time
from collections import deque
from collections.abc import Callable, Iterator

from ..client.replies import Event, Problem, Status
from ..common.errors import DispdError
from ..common.text import printable
from .journal import fields

_BACKLOG = 256

log = logging.getLogger(__name__)


class Subscription:
    """A watcher that falls behind misses the oldest events; each carries the whole status, so it catches up."""

    def __init__(self) -> None:
        self._events: deque[Event] = deque(maxlen=_BACKLOG)
        self._arrived = asyncio.Event()

    def put(self, event: Event) -> None:
        if event["kind"] == "viewer" and self._events and self._events[-1]["kind"] == "viewer":
            self._events.pop()  # a moving head must not crowd out the rest
        self._events.append(event)
        self._arrived.set()

    async def get(self) -> Event:
        while not self._events:
            self._arrived.clear()
            await self._arrived.wait()
        return self._events.popleft()


class Events:
    def __init__(self, status: Callable[[], Status]) -> None:
        self.problems: dict[str, Problem] = {}
        self._status = status
        self._subscriptions: set[Subscription] = set()

    @contextlib.contextmanager
    def subscribe(self) -> Iterator[Subscription]:
        subscription = Subscription()
        subscription.put(self._event("state", "the present state"))
        self._subscriptions.add(subscription)
        try:
            yield subscription
        finally:
            self._subscriptions.remove(subscription)

    def publish(self, kind: str, message: str, level: int = logging.INFO, **details: str) -> None:
        """`details` become fields in the journal."""
        if log.isEnabledFor(level):
            extra = fields(event=kind, **{name: printable(value) for name, value in details.items()})
            log.log(level, "%s: %s", kind, printable(message), extra=extra, stacklevel=2)
        if self._subscriptions:
            event = self._event(kind, message)
            for subscription in self._subscriptions:
                subscription.put(event)

    def report(self, topic: str, error: DispdError, key: str | None = None) -> bool:
        """Records a problem in place of the last with that key, by default its topic. Says whether it is news."""
        problem = Problem(topic=topic, cause=error.cause, remedy=error.remedy)
        if self.problems.get(key or topic) == problem:
            return False
        self.problems[key or topic] = problem
        self.publish("problem", str(error), logging.ERROR, topic=topic, cause=error.cause, remedy=error.remedy)
        return True

    def resolve(self, key: str) -> None:
        if problem := self.problems.pop(key, None):
            self.publish("problem", f"resolved: {problem['cause']}", topic=problem["topic"])

    def _event(self, kind: str, message: str) -> Event:
        return {"kind": kind, "time": time.time(), "message": message, "status": self._status()}
