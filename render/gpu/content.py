"""What the pipeline needs from any content that is on the GPU."""

from abc import ABC, abstractmethod

from ..content.options import ShowOptions
from ..display import Display
from ..geometry import Array
from ..intensity import light_of_colour
from .objects import Steps, Store


class GpuContent(ABC):
    def __init__(self, options: ShowOptions) -> None:
        self.options = options
        self.store = Store()
        self.gain = 2.0**options.exposure
        self.revision = 0

    @abstractmethod
    def upload(self) -> Steps: ...

    @abstractmethod
    def advance(self, display: Display, head: Array, seconds: float) -> object:
        """Does the work that all screens share. The result compares equal for as long as the content looks the same."""

    def touch(self) -> None:
        """Says that it has changed."""
        self.revision += 1

    def background(self, display: Display) -> tuple[float, float, float]:
        return light_of_colour(self.options.background) if self.options.background else display.look.background
