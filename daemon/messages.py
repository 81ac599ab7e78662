"""What the service and its two children say to each other. Both ends are of one version, so these may change freely."""

import msgspec

from ..client.replies import Output
from ..common.outputs import OutputRequest, Seat
from ..render.content.options import ShowOptions

Point = tuple[float, float, float]


class Note(msgspec.Struct, tag=True, kw_only=True):
    id: int = 0  # an answer has its request's


class Failed(Note):
    """The answer to any request that is refused."""

    cause: str
    remedy: str


# The loader.


class Source(msgspec.Struct):
    """A user's file at `path`; or else copies, by reference; or else built-in content."""

    name: str
    path: str | None = None
    copies: dict[str, str | None] | None = None


class ReadContent(Note):
    source: Source
    options: ShowOptions


class ReadProfile(Note):
    source: Source


class Needs(Note):
    names: list[str]


class Read(Note):
    """Comes with a memfd of the packed value.

    A profile has two more: its `files`, given here as name, offset and length; and its packed trackers.
    """

    warnings: list[str]
    outputs: list[str] = []
    rest: Point | None = None
    files: list[tuple[str, int, int]] = []
    hold_seconds: float = 0.0
    ease_seconds: float = 0.0
    requests: list[OutputRequest] = []
    worn: bool = False  # the loader has grown, and a new one would give the memory back


# The renderer.


class Open(Note):
    """Comes with the shared block. `seats` are those of the last renderer, so that no output changes its display."""

    headless: bool
    seats: dict[str, Seat] = {}


class Configure(Note):
    """Comes with a packed profile. One `on_trial` is refused if it does not fit every display that is attached."""

    on_trial: bool


class Load(Note):
    """Comes with packed content. `since` is when it was first shown, so that an animation outlives a restart."""

    options: ShowOptions
    since: float | None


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


class Captured(Note):
    """Comes with a memfd of the frames."""

    eye: Point
    frames: list[CapturedFrame]


class Report(Note):
    """Sent on every change, and each second as a sign of life."""

    outputs: list[Output]
    misfit: tuple[str, str] | None  # cause and remedy, if the profile does not fit the displays
    seats: dict[str, Seat] = {}


class Dying(Note):
    cause: str
    remedy: str
    traceback: str = ""


LoaderRequest = ReadContent | ReadProfile
RendererRequest = Open | Configure | Load | Capture | Identify
Answer = Failed | Needs | Read | Done | Captured | Report | Dying
