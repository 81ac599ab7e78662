"""What a kind of lens gives to the pipeline: which view each sub-pixel shows, and from where the views are drawn."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..geometry import Array, unit
from .facets import Size

MAX_VIEWS = 256
CELL_ROWS, CELL_COLUMNS = 4, 2  # every known sub-pixel layout repeats within this many pixels


@dataclass(frozen=True)
class Pane:
    """A panel's own frame: origin at its centre, x right, y up, z out of it."""

    centre: Array
    axes: Array
    width: float
    height: float

    @classmethod
    def of(cls, corners: Array) -> "Pane":
        across, upward = corners[1] - corners[0], corners[3] - corners[0]
        axes = unit(np.array([across, upward, np.cross(across, upward)]))
        return cls(corners.mean(0), axes, float(np.linalg.norm(across)), float(np.linalg.norm(upward)))

    def local(self, point: Array) -> Array:
        return self.axes @ (point - self.centre)


@dataclass(frozen=True)
class Pattern:
    """Where each sub-pixel lies in the fan of its lens, from 0 (seen from the left) to 1, and then repeating:

    per_column · column + per_row · row + offsets[row mod 4, column mod 2, channel]
    """

    per_column: float
    per_row: float
    offsets: Array

    def plus(self, per_column: float, per_row: float, offset: float) -> "Pattern":
        return Pattern(self.per_column + per_column, self.per_row + per_row, self.offsets + offset)


class Lens(ABC):
    """A lens on a panel of a known size. View k takes the sub-pixels from k/N to (k+1)/N of the fan."""

    views: int
    pattern: Pattern
    has_fixed_views = True  # if not, a quilt may cut the fan into any number of views

    @abstractmethod
    def eyes(self, head: Array) -> Array:
        """(views, 3): the places in the room that the views are drawn from."""

    @abstractmethod
    def sight(self, eye: Array) -> Pattern:
        """The pattern that is a whole number at just those sub-pixels which an eye sees through the lens."""

    def view_size(self, size: Size) -> Size:
        """A view gets 1/N of the panel; twice that many pixels leave room for the slant of its samples."""
        scale = min(1.0, (2 / self.views) ** 0.5)
        return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))


class LensSpec(ABC):
    """A lens as the profile gives it."""

    native_size: Size | None = None
    native_metres: tuple[float, float] | None = None  # set if the panel needs no corners

    @abstractmethod
    def mount(self, pane: Pane, size: Size, viewer: Array) -> Lens: ...

    @abstractmethod
    def describe(self) -> str: ...
