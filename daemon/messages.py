"""What the service and its children say to each other. Both ends are of one version, so these may change freely."""

from typing import Literal

import msgspec

from ..client.replies import Output, Timing
from ..common.outputs import OutputRequest, Seat
from ..render.content.options import ShowOptions, Windows
from .clock import Clock
from .cluster.keys import Cluster, Node

Point = tuple[float, float, float]


class Note(msgspec.Struct, tag=True, kw_only=True):
    id: int = 0  # an answer has its request's


class Failed(Note):
    """The answer to any request that is refused."""

    cause: str
    remedy: str


class Ring(msgspec.Struct, frozen=True):
    """Frames that lie one after another in a memfd. `depth` is the bits of a channel."""

    width: int
    height: int
    channels: int
    depth: int
    slots: int

    @property
    def size(self) -> int:
        return self.slots * self.height * self.width * self.channels * self.depth // 8


# The loader.


class Source(msgspec.Struct):
    """A user's file at `path`; or else copies, by reference; or else built-in content."""

    name: str
    path: str | None = None
    copies: dict[str, str | None] | None = None
    unreadable: dict[str, str] = {}
    folder: str = ""  # of a playlist's item, among the copies


class ReadContent(Note):
    source: Source
    options: ShowOptions


class ReadPlaylist(Note):
    source: Source
    options: ShowOptions


class Item(msgspec.Struct, frozen=True):
    """Of a playlist. `reference` is a file, relative to the playlist, or a built-in name."""

    reference: str
    duration: float | None
    options: ShowOptions


class ReadProfile(Note):
    source: Source


class Needs(Note):
    names: list[str]


class Read(Note):
    """Comes with a memfd of the packed value.

    A profile has three more: its `files`, given here as name, offset and length; its trackers; and its projectors.
    """

    warnings: list[str]
    outputs: list[str] = []
    rest: Point | None = None
    files: list[tuple[str, int, int]] = []
    hold_seconds: float = 0.0
    ease_seconds: float = 0.0
    requests: list[OutputRequest] = []
    cluster: Cluster | None = None
    duration: float | None = None  # of one loop
    video: tuple[str, Ring] | None = None  # its file, and the ring that suits it
    windows: Windows | None = None  # of a picture
    items: list[Item] = []  # a playlist has these, and no memfd
    worn: bool = False  # the loader has grown, and a new one would give the memory back


# A decoder.


class Decode(Note):
    """Comes with the ring's memfd."""

    path: str
    ring: Ring
    seconds: float


class Connect(Note):
    """Comes with a link to the renderer."""


# The renderer.


class Open(Note):
    """Comes with the shared block. `seats` are those of the last renderer, so that no output changes its display."""

    headless: bool
    seats: dict[str, Seat] = {}
    nodes: list[Node] = []  # for the head of a wall, in the order of their ranks


class Configure(Note):
    """Comes with a packed profile. One `on_trial` is refused if it does not fit every display that is attached."""

    on_trial: bool


class Load(Note):
    """Comes with packed content, then what its feed needs: a ring and a decoder's link, a ring, or shared arrays."""

    options: ShowOptions
    clock: Clock
    feed: Literal["none", "video", "stream", "nodes"] = "none"
    ring: Ring | None = None
    slot: int = 0


class SetClock(Note):
    clock: Clock


class Refresh(Note):
    """Live content has changed: a stream's newest `slot`, or a scene's matrices and these runs of its vertices."""

    slot: int = 0
    rows: list[tuple[int, int, bool]] = []  # first, count, and whether their colours have changed too


class Capture(Note):
    pass


class Identify(Note):
    seconds: float


class Done(Note):
    on_screen: bool = False
    since: float | None = None


class CapturedFrame(msgspec.Struct):
    output: str
    size: tuple[int, int]
    refresh: float
    offset: int
    depth: int


class Captured(Note):
    """Comes with a memfd of the frames."""

    eye: Point
    frames: list[CapturedFrame]


class Holding(msgspec.Struct):
    """What a node of a wall has of the scene."""

    pid: int | None
    cached_bytes: int
    triangles: int


class Report(Note):
    """Sent on every change, and each second as a sign of life."""

    outputs: list[Output]
    misfit: tuple[str, str] | None  # cause and remedy, if the profile does not fit the displays
    seats: dict[str, Seat] = {}
    timing: Timing | None = None
    sent_bytes: int = 0  # by the head of a wall
    holdings: dict[str, Holding] = {}


class Dying(Note):
    cause: str
    remedy: str
    traceback: str = ""
    nodes: list[str] = []  # of a wall, if the cause is theirs


def unconnected(name: str, reason: str) -> Output:
    return Output(
        name=name,
        connected=False,
        size=None,
        refresh=None,
        connector=None,
        pacing=None,
        fps=None,
        reason=reason,
        missed=None,
        mixing=None,
        cycle=None,
        mixing_note=None,
        method=None,
    )


LoaderRequest = ReadContent | ReadPlaylist | ReadProfile
RendererRequest = Open | Configure | Load | SetClock | Refresh | Capture | Identify
Answer = Failed | Needs | Read | Done | Captured | Report | Dying
