"""On the head: the nodes of this job, what they last said, and the waits for their answers."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import msgspec

from ...common.errors import DispdError
from .keys import Node
from .notes import Common, Leaving, News, Order, Reply, Staged, Started, Swapped
from .post import FRAMES, Broken, Post

_REPLIES = msgspec.msgpack.Decoder(Reply)
_GLANCE_SECONDS = 0.1
CHECK_NODE = "Check that machine, its cable and its log. It rejoins by itself."

_Reply = TypeVar("_Reply", bound=Reply)


class Lost(Exception):
    """The job must end, and start again without these nodes. With none named, the fault is the job's own."""

    def __init__(self, nodes: Sequence[Node], fault: DispdError) -> None:
        super().__init__(fault)
        self.nodes, self.fault = nodes, fault


class Crew:
    """Nodes are numbered from 0, one less than their ranks. `meanwhile` is called throughout a long wait."""

    def __init__(self, post: Post, nodes: Sequence[Node], hang_seconds: float, meanwhile: Callable[[], None]) -> None:
        self.nodes, self._post, self._meanwhile = nodes, post, meanwhile
        self.patience = 2 * hang_seconds  # by then a node that is stuck has said so itself
        self.news: dict[int, News] = {}
        self.pids: dict[int, int] = {}
        self.staged: dict[int, Staged] = {}
        self.swaps: list[Swapped] = []
        self.has_news = False
        self._answers: dict[int, Reply] = {}

    def tell(self, orders: Sequence[Order], common: Common | None = None, lane: int = FRAMES) -> None:
        """One order for each node."""
        if self.nodes:
            notes = {rank: msgspec.msgpack.encode(order) for rank, order in enumerate(orders, 1)}
            self._post.send(notes, msgspec.msgpack.encode(common) if common else b"", lane)

    def ask(self, orders: Sequence[Order], answer: type[_Reply], common: Common | None = None) -> list[_Reply]:
        self._answers.clear()
        self.tell(orders, common)
        for _ in self.waiting(lambda number: number not in self._answers, _GLANCE_SECONDS):
            self._meanwhile()
        return [each for _, each in sorted(self._answers.items()) if isinstance(each, answer)]

    def waiting(self, is_awaited: Callable[[int], bool], glance: float, extra_seconds: float = 0.0) -> Iterator[None]:
        """Steps until no node is awaited."""
        deadline = time.monotonic() + self.patience + extra_seconds
        while late := [node for number, node in enumerate(self.nodes) if is_awaited(number)]:
            if time.monotonic() > deadline:
                raise Lost(late, DispdError(f"did not answer in {self.patience + extra_seconds:.0f} s", CHECK_NODE))
            self.listen(glance)
            yield

    def listen(self, timeout: float = 0.0) -> None:
        """Takes all that the nodes have said. Raises Lost."""
        try:
            while letter := self._post.take(timeout):
                timeout = 0.0
                self._take(letter.source - 1, _REPLIES.decode(letter.note))
        except Broken as broken:
            nodes = [self.nodes[rank - 1] for rank in broken.ranks if rank]
            raise Lost(nodes, DispdError(broken.how, CHECK_NODE if nodes else "The wall starts again.")) from None

    def _take(self, number: int, reply: Reply) -> None:
        if isinstance(reply, Swapped):
            self.swaps.append(reply)
        elif isinstance(reply, News):
            self.has_news |= number not in self.news or _standing(reply) != _standing(self.news[number])
            self.news[number] = reply
        elif isinstance(reply, Staged):
            self.staged[number] = reply
        elif isinstance(reply, Leaving):
            raise Lost([self.nodes[number]], DispdError(*reply.fault))
        else:
            self._answers[number] = reply
            if isinstance(reply, Started):
                self.pids[number] = reply.pid


def _standing(news: News) -> object:
    """What the service must hear of at once."""
    modes = [(each["connected"], each["size"], each["refresh"], each["reason"]) for each in news.report.outputs]
    return modes, news.report.misfit
