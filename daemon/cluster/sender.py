"""On the head: takes the pipeline's place for a feed, and turns its content into what the nodes are sent."""

import dataclasses
import itertools
import pickle
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import DispdError
from ...drivers.trackers.pose import Pose
from ...render.content.model import Content, Scene
from ...render.content.options import ShowOptions
from .background import in_background
from .crew import Crew
from .dealer import Deal, Dealer
from .notes import Abandon, Common, Pixels, Stage
from .parcels import Update, as_bytes
from .post import LOADS
from .sight import Sight

_STEP_SECONDS = 0.001
_SLOWEST_LOAD = 2e6  # bytes a second


class Sender:
    """`view` gives the sight and the pose that hold now."""

    def __init__(self, crew: Crew, view: Callable[[], tuple[Sight, Pose]]) -> None:
        self._crew, self._view = crew, view
        self._numbers = itertools.count(1)
        self.content = 0  # the number of the one that shows
        self.moves = False  # with time alone
        self.starts_at = 0.0  # the time of the next content's first frame
        self._dealer: Dealer | None = None
        self._pixels: Pixels | None = None

    def load(self, content: Content, options: ShowOptions) -> Iterator[None]:
        crew, number = self._crew, next(self._numbers)
        sight, pose = self._view()

        def send() -> tuple[Dealer | None, int]:
            dealer, deal, pickled = self._prepare(content, options, sight, pose)
            orders = [Stage(number, options, update) for update in deal.updates]
            crew.tell(orders, Common(deal.common, None, memoryview(pickled)), LOADS)
            return dealer, len(pickled) + (sum(dealer.caches.bytes) if dealer else 0)

        dealer, size = yield from in_background(send)

        def is_loading(node: int) -> bool:
            return node not in crew.staged or crew.staged[node].content != number

        yield from crew.waiting(is_loading, _STEP_SECONDS, size / _SLOWEST_LOAD)
        for node, staged in crew.staged.items():
            if staged.fault:
                crew.tell([Abandon()] * len(crew.nodes), lane=LOADS)
                raise DispdError(*staged.fault).within(crew.nodes[node].title)
        self.content, self._dealer, self._pixels = number, dealer, None
        self.moves = dealer.moves if dealer else bool(options.spin)

    def replace_picture(self, pixels: NDArray[Any]) -> None:
        codes = np.array(pixels[:, :, :3])  # its slot is about to be filled again
        self._pixels = Pixels(codes.shape, 8 * codes.itemsize, as_bytes(codes))

    def replace_vertices(
        self,
        first: int,
        positions: NDArray[np.float32] | None = None,
        normals: NDArray[np.float32] | None = None,
        colors: NDArray[np.float32] | None = None,
    ) -> None:
        assert self._dealer
        self._dealer.replace_vertices(first, positions, normals, colors)

    def touch(self) -> None:
        if self._dealer:
            self._dealer.touch()

    def news(self, sight: Sight, pose: Pose, seconds: float) -> tuple[list[Update | None], Common | None]:
        """For a frame, which must then be sent if there is any."""
        if self._dealer:
            updates, parcel = self._dealer.deal(sight, *_eye(pose), seconds)
            return updates, Common(parcel) if parcel else None
        pixels, self._pixels = self._pixels, None
        return [None] * len(self._crew.nodes), Common(pixels=pixels) if pixels else None

    def _prepare(
        self, content: Content, options: ShowOptions, sight: Sight, pose: Pose
    ) -> tuple[Dealer | None, Deal, bytes]:
        if not isinstance(content, Scene):
            return None, Deal([None] * len(self._crew.nodes), None), pickle.dumps(content, 5)
        if content.live:  # the client's memory may be read only while it waits for an answer
            arrays = {name: getattr(content, name).copy() for name in ("positions", "normals", "colors")}
            content = dataclasses.replace(content, **arrays)
        dealer = Dealer(content, options, [node.cache_bytes for node in self._crew.nodes])
        return dealer, dealer.deal(sight, *_eye(pose), self.starts_at), pickle.dumps(dealer.outline, 5)


def _eye(pose: Pose) -> tuple[NDArray[np.float64], Any]:
    return np.array(pose.position, float), pose.orientation
