"""In the service: keeps a wall running on the nodes that are there, and watches for the others.

A change of nodes takes a new job. When one returns, the next job starts beside the running one, and takes over only
once all its ranks have their OpenGL contexts.
"""

import asyncio
import contextlib
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any

from ...client import replies
from ...common.errors import DispdError
from ..events import Events
from ..messages import Dying, Report
from ..renderer import Renderer
from .commands import Setup
from .job import Job
from .keys import Cluster, Node
from .visit import visit

_LOOK_SECONDS = 0.5  # between visits to an absent node
_LONGEST_LOOK = 60.0
_VISIT_SECONDS = 15.0
_GATHER_SECONDS = 0.2  # nodes that return together join together
_CHECK_NODE = "Check that machine, its cable and its log. It rejoins by itself."

Opener = Callable[[Job], Awaitable[Renderer | Dying]]


class Wall:
    """`opener` makes a renderer of a job, or says why it has ended. `on_successor` follows a node's return."""

    def __init__(
        self,
        cluster: Cluster,
        events: Events,
        headless: bool,
        hang_seconds: float,
        opener: Opener,
        on_successor: Callable[[], None],
    ) -> None:
        self.cluster = cluster
        self.successor: Renderer | None = None
        self.report: Report | None = None
        self._setup = Setup.from_environment()
        self._events, self._opener, self._on_successor = events, opener, on_successor
        self._outputs, self._hang_seconds = "headless" if headless else "x", hang_seconds
        self._absent: dict[Node, DispdError] = {}
        self._false_starts: Counter[Node] = Counter()
        self._job: Job | None = None
        self._next_job: Job | None = None  # the successor's
        self._drawing: list[Node] = []
        self._all_answered = False  # the nodes that are not absent are known to be there
        self._watching: asyncio.Task[None] | None = None

    def status(self) -> replies.Wall:
        report = self.report
        holdings, nodes = report.holdings if report else {}, []
        for node in self.cluster.nodes:
            holding, fault = holdings.get(node.name), self._absent.get(node)
            nodes.append(
                replies.WallNode(
                    name=node.name,
                    host=node.host,
                    state="drawing" if node in self._drawing else "absent" if fault else "starting",
                    reason=fault.cause if fault else None,
                    outputs=list(node.outputs),
                    pid=holding.pid if holding else None,
                    triangles=holding.triangles if holding else 0,
                    cached_bytes=holding.cached_bytes if holding else 0,
                    cache_bytes=node.cache_bytes,
                )
            )
        return replies.Wall(
            interface=self.cluster.interface, sent_bytes=report.sent_bytes if report else 0, nodes=nodes
        )

    async def next_renderer(self) -> Renderer:
        """On as many nodes as will start. Raises DispdError for a fault that is no node's."""
        self._setup.check(self.cluster)
        while not self.successor:
            if not self._all_answered:
                await self._call_the_roll(self._setup.deadline)
            await self._try([node for node in self.cluster.nodes if node not in self._absent])
        renderer, self.successor = self.successor, None
        self._job, self._drawing, self.report = self._next_job, [], None
        return renderer

    def note_running(self) -> None:
        """The last successor has the content on its screens."""
        assert self._job
        self._drawing = self._job.nodes
        for node in self._drawing:
            self._false_starts.pop(node, None)
            self._events.resolve(f"node {node.name}")
            if self._absent.pop(node, None):
                self._events.publish("node", f"{node.title} has joined", node=node.name)
        if self._absent:
            self._watching = asyncio.create_task(self._watch())

    async def mourn(self, death: Dying) -> bool:
        """The running job has ended. Says whether nodes are to blame, which the next one then leaves out."""
        job, self._job = self._job, None
        await self._stop_watching()
        blamed = bool(job and self._blame(job, death))
        self._drawing, self.report = [], None
        return blamed

    async def close(self) -> None:
        await self._stop_watching()
        for node in self.cluster.nodes:
            self._events.resolve(f"node {node.name}")

    async def _stop_watching(self) -> None:
        if self._watching and self._watching.cancel():
            await asyncio.wait([self._watching])
        successor, self.successor = self.successor, None
        if successor:
            await successor.end()

    async def _try(self, nodes: Sequence[Node]) -> None:
        """Sets `successor`, or finds some of the nodes absent, or raises DispdError."""
        try:
            job = Job(self._setup, nodes, self.cluster.interface, self._hang_seconds)
        except OSError as error:
            raise DispdError(f"cannot start mpiexec: {error.strerror}", "Free some memory.") from None
        try:
            death = await self._open(job)
        except BaseException:
            await job.end()
            raise
        if death and not self._blame(job, death) and not await self._call_the_roll(_VISIT_SECONDS, nodes):
            raise DispdError(death.cause, death.remedy)

    async def _open(self, job: Job) -> Dying | None:
        connecting, began = asyncio.create_task(job.connect()), time.monotonic()
        try:
            # MPI waits for ever for a machine that has gone since it was last asked.
            while not (await asyncio.wait([connecting], timeout=2 * self._setup.deadline))[0]:
                if time.monotonic() - began > self._hang_seconds:
                    return await _given_up(job, f"the ranks did not start within {self._hang_seconds:g} s")
                if lost := await self._call_the_roll(_VISIT_SECONDS, job.nodes, unless=connecting):
                    await job.end()
                    return Dying(self._absent[lost[0]].cause, self._absent[lost[0]].remedy, nodes=[lost[0].name])
        finally:
            connecting.cancel()
        if not connecting.result():
            return await _given_up(job, "mpiexec has failed")
        if isinstance(opened := await self._opener(job), Dying):
            return opened
        self.successor, self._next_job = opened, job
        return None

    def _blame(self, job: Job, death: Dying) -> bool:
        faults = {
            node: DispdError("has lost its link", _CHECK_NODE) for node in job.nodes if node.host in job.lost_hosts
        }
        faults |= {node: DispdError(death.cause, death.remedy) for node in job.nodes if node.name in death.nodes}
        self._note_absent(faults)
        self._false_starts.update(node for node in faults if node not in self._drawing)
        self._all_answered = bool(faults)
        return bool(faults)

    def _note_absent(self, faults: Mapping[Node, DispdError]) -> None:
        for node, fault in faults.items():
            self._absent[node] = fault
            self._events.report("node", DispdError(f"{node.title} {fault.cause}", fault.remedy), f"node {node.name}")

    async def _call_the_roll(
        self, seconds: float, nodes: Sequence[Node] | None = None, unless: asyncio.Task[bool] | None = None
    ) -> list[Node]:
        """Asks the other machines, all at once, and gives the nodes that turn out to be absent."""
        asked = [
            node for node in nodes or self.cluster.nodes if not node.is_local and (nodes or node not in self._absent)
        ]
        visits = asyncio.gather(*(self._fault_of(node, None, seconds) for node in asked))
        try:
            ends: list[asyncio.Future[Any]] = [visits, unless or visits]
            await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
            faults = (
                {node: fault for node, fault in zip(asked, visits.result(), strict=True) if fault}
                if visits.done()
                else {}
            )
        finally:
            visits.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await visits
        self._note_absent(faults)
        self._all_answered = True
        return list(faults)

    async def _fault_of(self, node: Node, outputs: str | None, seconds: float) -> DispdError | None:
        try:
            await visit(self._setup, node, self.cluster.interface, outputs, seconds)
        except DispdError as error:
            return error
        return None

    async def _watch(self) -> None:
        looks = {node: asyncio.create_task(self._until_back(node)) for node in self._absent}
        try:
            while not self.successor:
                await asyncio.wait(looks.values(), return_when=asyncio.FIRST_COMPLETED)
                await asyncio.sleep(_GATHER_SECONDS)
                back = [node for node, look in looks.items() if look.done()]
                try:
                    await self._try([node for node in self.cluster.nodes if node in back or node in self._drawing])
                except DispdError as error:
                    self._note_absent(dict.fromkeys(back, DispdError(f"cannot join: {error.cause}", error.remedy)))
                    self._false_starts.update(back)
                if not self.successor:
                    looks |= {node: asyncio.create_task(self._until_back(node)) for node in back}
        finally:
            for look in looks.values():
                look.cancel()
            await asyncio.wait(looks.values())
        self._on_successor()

    async def _until_back(self, node: Node) -> None:
        """One that answers, and then fails before its first frame, waits longer each time: it disturbs the others."""
        await asyncio.sleep(min(2 ** self._false_starts[node] - 2, _LONGEST_LOOK))
        while fault := await self._fault_of(node, self._outputs, _VISIT_SECONDS):
            self._false_starts.pop(node, None)
            self._note_absent({node: fault})
            await asyncio.sleep(_LOOK_SECONDS)


async def _given_up(job: Job, cause: str) -> Dying:
    await job.end()
    said = f" ({' '.join(list(job.last_words)[:4])[:300]})" if job.last_words else ""
    return Dying(cause + said, "See the service's log, and run `dispctl doctor`.")
