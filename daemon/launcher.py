"""Starts the supervisor's next renderer: a process on this machine, or the ranks of a wall."""

import contextlib
from collections.abc import Callable

from ..client import replies
from ..common.errors import DispdError
from ..common.outputs import Seat
from .child import Died
from .cluster.commands import Setup
from .cluster.job import Job
from .cluster.keys import Cluster
from .cluster.wall import Wall
from .events import Events
from .messages import Dying, Open, Report
from .renderer import Renderer
from .shared_block import SharedBlock


class Launcher:
    """`on_change` is called when the running renderer no longer `suits`, since a node is back."""

    def __init__(
        self, block: SharedBlock, events: Events, headless: bool, hang_seconds: float, on_change: Callable[[], None]
    ) -> None:
        self._block, self._events, self._on_change = block, events, on_change
        self._headless, self._hang_seconds = headless, hang_seconds
        self._wall: Wall | None = None
        self._seats: dict[str, Seat] = {}

    def wall_status(self) -> replies.Wall | None:
        return self._wall.status() if self._wall else None

    def check(self, cluster: Cluster | None) -> None:
        """Raises DispdError for what can be known without disturbing the picture."""
        if cluster:
            Setup.from_environment().check(cluster)

    def suits(self, cluster: Cluster | None) -> bool:
        return (self._wall.cluster == cluster and not self._wall.successor) if self._wall else cluster is None

    async def start(self, cluster: Cluster | None) -> Renderer:
        """Raises DispdError. The caller sets its `on_report`, and then calls `open`."""
        if cluster != (self._wall.cluster if self._wall else None):
            await self.close()
            if cluster:
                self._wall = Wall(
                    cluster, self._events, self._headless, self._hang_seconds, self._join, self._on_change
                )
        if self._wall:
            return await self._wall.next_renderer()
        try:
            return Renderer(self._hang_seconds, _ignore)
        except OSError as error:
            raise DispdError(f"cannot start the renderer: {error.strerror}", "Free some memory.") from None

    async def open(self, renderer: Renderer) -> None:
        """Raises Died. A wall's is open already, since only that shows which nodes can draw."""
        if not self._wall:
            await renderer.call(Open(self._headless, self._seats), [self._block.fd])

    def take_report(self, report: Report) -> None:
        self._seats = self._seats | report.seats if self._wall else report.seats  # an absent node keeps its own
        if self._wall:
            self._wall.report = report

    def note_running(self) -> None:
        if self._wall:
            self._wall.note_running()

    async def mourn(self, death: Dying) -> bool:
        """Says whether nodes are to blame, which the next renderer then leaves out."""
        return await self._wall.mourn(death) if self._wall else False

    async def close(self) -> None:
        wall, self._wall, self._seats = self._wall, None, {}
        if wall:
            await wall.close()

    async def _join(self, job: Job) -> Renderer | Dying:
        renderer = Renderer(self._hang_seconds, _ignore, job)
        with contextlib.suppress(Died):
            await renderer.call(Open(self._headless, self._seats, job.nodes), [self._block.fd])
            return renderer
        return await renderer.end()


def _ignore(report: Report) -> None:
    pass
