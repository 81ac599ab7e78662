"""What the head and the nodes say to each other, as MessagePack.

Profiles and content are pickles, which only ever go from the head to the nodes.
"""

import msgspec

from ...common.outputs import Seat
from ...render.content.options import ShowOptions
from ...render.stereo import Quaternion
from ..messages import Point, Report
from .keys import Node
from .parcels import Parcel, Update

Fault = tuple[str, str]  # cause and remedy


class _Note(msgspec.Struct, tag=True, array_like=True):
    pass


# To a node.


class Start(_Note):
    node: Node
    headless: bool
    seats: dict[str, Seat]


class Adopt(_Note):
    """Comes with a profile. See `Configure`."""

    on_trial: bool


class Revert(_Note):
    """Another node has refused that profile."""


class Stage(_Note):
    """Comes with a picture or a scene's outline, and the first common parcel. It shows from the frame that names it."""

    content: int
    options: ShowOptions
    update: Update | None


class Abandon(_Note):
    """Another node has refused the content that is staged."""


class Frame(_Note):
    """May come with a `Common`. Each node draws from this alone, and so all draw the same moment."""

    number: int
    content: int
    eye: Point
    orientation: Quaternion | None
    seconds: float
    longest_cycle: int
    labels: bool
    after_a_rest: bool  # nothing changed for a while, so no refresh was missed
    settles: bool  # the answer waits until it is on the screens
    captures: bool
    update: Update | None = None


class Pixels(msgspec.Struct, array_like=True):
    shape: tuple[int, ...]
    depth: int
    codes: memoryview


class Common(msgspec.Struct, array_like=True):
    parcel: Parcel | None = None
    pixels: Pixels | None = None  # the next frame of a video or a stream
    pickled: memoryview | None = None


# To the head.


class Started(_Note):
    pid: int
    versions: dict[str, str]


class Adopted(_Note):
    fault: Fault | None


class Staged(_Note):
    content: int
    fault: Fault | None


class Swapped(_Note):
    number: int
    is_measuring: bool
    frames: dict[str, tuple[float, Pixels]] = {}  # each output's refresh and codes, if they were asked for


class News(_Note):
    report: Report
    cached_bytes: int
    triangles: int


class Leaving(_Note):
    fault: Fault


Order = Start | Adopt | Revert | Stage | Abandon | Frame
Reply = Started | Adopted | Staged | Swapped | News | Leaving
