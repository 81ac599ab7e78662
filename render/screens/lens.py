"""What a kind of lens gives to the pipeline: which view each sub-pixel shows, and from where the views are drawn."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..geometry import Array, unit
from .facets import Size
from .weaving import Weaving

if TYPE_CHECKING:
    from .base import Site
    from .wowvx import DepthFormat

MAX_VIEWS = 256
_MOST_PIXELS = 64 << 20  # in all views together, unless the lens shows more
_FINEST = 1.5  # samples along a pixel; one bilinear fetch averages no more


@dataclass(frozen=True, eq=False)
class Pane:
    """A panel's own frame: origin at its centre, x right, y up, z out of it."""

    centre: Array
    axes: Array
    size: Size
    from_pixels: Array  # 2×3: from (column, row, 1) to x and y

    @classmethod
    def of(cls, corners: Array, size: Size) -> "Pane":
        across, upward = corners[1] - corners[0], corners[3] - corners[0]
        axes = unit(np.array([across, upward, np.cross(across, upward)]))
        metres = np.array([np.linalg.norm(across), -np.linalg.norm(upward)])
        return cls(corners.mean(0), axes, size, np.column_stack([np.diag(metres / size), -metres / 2]))

    def upright(self, rotation: float) -> "Pane":
        """The frame that stands upright when the panel is turned clockwise by that many degrees."""
        cosine, sine = round(math.cos(math.radians(rotation))), round(math.sin(math.radians(rotation)))
        turn = np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])
        return Pane(self.centre, turn @ self.axes, self.size, turn[:2, :2] @ self.from_pixels)

    @property
    def half(self) -> Array:
        """Half its width and height."""
        return abs(self.from_pixels[:, 2])

    def local(self, point: Array) -> Array:
        local: Array = self.axes.dot(point - self.centre)
        return local


@dataclass(eq=False)  # not frozen, which would triple the time to make one
class Pattern:
    """Where each sub-pixel lies in the fan of its lens, from 0 (seen from the left) to 1, and then repeating:

    per_column · column + per_row · row + offsets[row, column, channel], with `offsets` tiled over the panel
    """

    per_column: float
    per_row: float
    offsets: Array

    def plus(self, per_column: float, per_row: float, offset: float | Array) -> "Pattern":
        return Pattern(self.per_column + per_column, self.per_row + per_row, self.offsets + offset)


@dataclass(eq=False)
class Aim:
    """Where the views are drawn from in one frame. View k takes the sub-pixels from k/N to (k+1)/N of the pattern.

    The eyes lie `step` apart about `centre`; or, with a `curl`, that many radians apart as seen from the panel.
    """

    centre: Array
    step: Array
    pattern: Pattern
    curl: float = 0.0
    notches: tuple[int, int] = (0, 0)  # what the lens remembers from frame to frame

    def eyes(self, views: int) -> Array:
        steps = np.arange(views) - (views - 1) / 2
        eyes: Array = self.centre + np.outer(np.tan(self.curl * steps) / self.curl if self.curl else steps, self.step)
        return eyes

    def reach(self, views: int) -> Array:
        """From the centre to the last eye."""
        return self.step * self.steps_to_last(views)

    def steps_to_last(self, views: int) -> float:
        steps = (views - 1) / 2
        return math.tan(self.curl * steps) / self.curl if self.curl else steps


class Lens(ABC):
    """A lens or a barrier on a panel of a known size. `rest` is its aim for a head at `viewer.position`."""

    has_fixed_views = True  # if not, a quilt may cut the fan into any number of views

    def __init__(self, views: int, pane: Pane, rest: Aim, weaving: Weaving, antialias: bool) -> None:
        self.views, self.pane, self.rest, self.weaving = views, pane, rest, weaving
        self.view_size = self._view_size(antialias)
        self.oversampling = min(
            drawn / shown for drawn, shown in zip(self.view_size, self._view_size(False), strict=True)
        )

    def aim(self, head: Array, last: Aim) -> Aim:
        return self.rest

    def spread(self, aim: Aim) -> float:
        """The share of the fan from one view's eye to the next."""
        return 1 / self.views

    @abstractmethod
    def sight(self, eye: Array) -> Pattern:
        """The pattern that is a whole number at just those sub-pixels which an eye sees through the lens."""

    def _view_size(self, antialias: bool) -> Size:
        """A view has one sample across each lens, and 1/N of the pixels in all. Anti-aliasing takes four times that."""
        steps = abs(np.array([self.rest.pattern.per_column, self.rest.pattern.per_row]))
        width = max(1.0, 1 / max(steps.max(), 1e-9))
        length = max(1.0, self.views / width) if steps.min() > 0.01 * steps.max() else 1.0
        shown = self.pane.size / np.array([width, length] if steps[0] >= steps[1] else [length, width])
        finer = np.clip(math.sqrt(_MOST_PIXELS / (self.views * shown.prod())), 1, 2 if antialias else 1)
        columns, rows = np.minimum(finer * shown, _FINEST * np.array(self.pane.size)).round().astype(int).tolist()
        return max(1, columns), max(1, rows)


class LensSpec(ABC):
    """A lens as the profile gives it."""

    native_size: Size | None = None
    native_metres: tuple[float, float] | None = None  # set if the panel needs no corners
    needs_exact_codes = False

    @abstractmethod
    def mount(self, pane: Pane, site: "Site") -> "Lens | DepthFormat": ...

    @abstractmethod
    def describe(self) -> str: ...
