"""What the pipeline needs from each pairing of a kind of content with a kind of screen."""

from abc import ABC, abstractmethod

from ..display import Display
from ..geometry import Array
from ..screens.base import Surface
from .mixer import Light
from .objects import Steps, Store
from .shaders import Shaders


class Painter(ABC):
    """Draws one content on one surface, in linear light. `prepare` comes first, and `close` is safe at any time."""

    def __init__(self, shaders: Shaders, display: Display, surface: Surface) -> None:
        self.shaders, self.display, self.surface = shaders, display, surface
        self.store = Store()

    @abstractmethod
    def prepare(self) -> Steps:
        """Makes targets and programs, in small steps."""

    def viewpoint(self, eye: Array) -> object:
        """Compares equal for all eyes that get the same picture."""
        return eye.tobytes()

    @abstractmethod
    def draw(self, eye: Array) -> Light | None:
        """None is black. The light stays valid until the next draw."""

    def close(self) -> None:
        self.store.close()
