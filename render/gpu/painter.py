"""What the pipeline needs from each pairing of a kind of content with a kind of screen."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from ..display import Display
from ..geometry import Array
from .canvas import Canvas
from .content import GpuContent
from .mixer import Light
from .objects import Steps
from .trial import Trial

_Content = TypeVar("_Content", bound=GpuContent)


class Painter(ABC, Generic[_Content]):
    """Draws one content on one canvas, in linear light. `prepare` comes first, and `close` is safe at any time."""

    trial: Trial | None = None  # set by one that has several methods

    def __init__(self, canvas: Canvas, display: Display, content: _Content) -> None:
        self.canvas, self.display, self.content = canvas, display, content
        self.surface = canvas.surface
        self.background = content.background(display)

    @abstractmethod
    def prepare(self) -> Steps:
        """Makes targets and programs, in small steps. It draws in no target, as older content may be showing."""

    def viewpoint(self, eye: Array) -> object:
        """Compares equal for all eyes that get the same picture."""
        return eye.tobytes()

    @abstractmethod
    def draw(self, eye: Array, side: int = 0) -> Light | None:
        """None is black. The light stays valid until the next draw. `side` is −1 for a left eye and 1 for a right."""

    def close(self) -> None:
        pass
