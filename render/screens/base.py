"""What a kind of screen gives to the pipeline."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import msgspec
import numpy as np

from ...common.bundle import Bundle
from ..geometry import Array
from .facets import Facets, Size
from .lens import Lens

if TYPE_CHECKING:
    from .curve import Curve
    from .projector_beam import Beam
    from .wowvx import DepthFormat

Pixel = Annotated[int, msgspec.Meta(ge=0, le=65536)]
Method = Literal["fastest", "exact", "two-pass"]
Detail = Annotated[float, msgspec.Meta(ge=0.1, le=4)]  # texels of the intermediate image along one pixel


class Region(NamedTuple):
    """Pixels of an output, from its top left."""

    x: int
    y: int
    width: int
    height: int

    @property
    def size(self) -> Size:
        return self.width, self.height

    def overlaps(self, other: "Region") -> bool:
        across = self.x < other.x + other.width and other.x < self.x + self.width
        return across and self.y < other.y + other.height and other.y < self.y + self.height


class Compensation(msgspec.Struct, frozen=True):
    """For an LCD whose light falls as cos^falloff: it is made to look as bright as it does at `angle`."""

    falloff: Annotated[float, msgspec.Meta(gt=0, le=8)] = 1.0
    angle: Annotated[float, msgspec.Meta(gt=0, le=85)] = 60.0


class ScreenTable(msgspec.Struct, frozen=True, kw_only=True):
    """The keys that every [[screen]] has."""

    kind: str
    output: str
    region: tuple[Pixel, Pixel, Pixel, Pixel] | None = None
    compensation: Compensation | None = None


@dataclass(frozen=True)
class Site:
    """What a screen may need from the rest of its profile."""

    files: Bundle
    viewer: Array
    eye_distance: float = 0.063
    antialias: bool = True
    loaded: dict[str, Any] = field(default_factory=dict)  # what several screens may name, so that it is read once


@dataclass(frozen=True, eq=False)
class Surface:
    """A screen on its pixels. One that `is_panel` is a single facet which fills the region.

    The facets of one with a `curve` or a `beam` only stand in for it.
    """

    region: Region
    facets: Facets
    is_panel: bool = False
    lens: Lens | None = None
    depth_format: "DepthFormat | None" = None
    curve: "Curve | None" = None
    compensation: Compensation | None = None
    beam: "Beam | None" = None
    method: Method = "exact"
    detail: float = 1.0

    @property
    def may_share(self) -> bool:
        """Whether it may take its pixels from an intermediate image."""
        return self.method != "exact"

    @property
    def drawn_size(self) -> Size:
        """That of a scene's target."""
        return self.lens.view_size if self.lens else self.region.size

    @property
    def drawn_pixels(self) -> Array:
        """(n, 2): the width and height in the room of that target's pixels, on each facet."""
        steps: Array = np.linalg.norm(self.facets.placements[:, :, :2], axis=1)
        return steps * self.region.size / self.drawn_size


class Screen(ABC):
    """A screen as the profile gives it, before the size of its output is known."""

    outline: Array  # (n, 4, 3): its facets in the room
    native_size: Size | None = None  # set if it works at this size only
    has_lens = False
    needs_stated_size = False  # its keys are in pixels
    needs_exact_codes = False  # its codes carry data as well as light

    def __init__(self, table: ScreenTable) -> None:
        self.output, self.compensation = table.output, table.compensation
        self.region = Region(*table.region) if table.region else None

    @abstractmethod
    def surface(self, region: Region) -> Surface: ...

    @abstractmethod
    def describe(self) -> str:
        """A few words for `dispctl profile check`."""
