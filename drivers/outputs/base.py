"""What the frame loop needs from a kind of output."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ...common.outputs import Mode, OutputRequest, Seat
from ..displays.display import Display


@dataclass(frozen=True)
class Claim:
    """What binding an output takes: its display, if it has one, and the video mode, if it can use it."""

    request: OutputRequest
    seat: Seat | None
    display: Display | None = None
    mode: Mode | None = None


@dataclass(frozen=True)
class OutputState:
    """Where an output's frames go. One that is not `connected` says why in `reason`, and may still have a mode."""

    connected: bool
    mode: Mode | None
    connector: str | None = None
    reason: str | None = None
    claim: Claim | None = field(default=None, compare=False)


class Outputs(ABC):
    """A set of outputs, and the OpenGL 4.5 context that draws for them, current on the thread that made the set."""

    @abstractmethod
    def plan(self, requests: Sequence[OutputRequest]) -> dict[str, OutputState]:
        """What each request would be bound to now. Changes nothing, so a profile can be checked before it applies."""

    @abstractmethod
    def bind(self, plan: Mapping[str, OutputState], quad_buffered: Collection[str] = ()) -> None:
        """Carries out a plan. Outputs whose state is the same as before are not disturbed.

        The `quad_buffered` ones get a buffer for each eye; ask `has_quad_buffers` first.
        """

    @abstractmethod
    def changed(self) -> bool:
        """Handles events, and says whether displays have come, gone or moved since the last call."""

    @abstractmethod
    def wait(self, timeout: float) -> list[str]:
        """Sleeps until a frame is due, and names the connected outputs that want one; none if the time ran out."""

    @abstractmethod
    def present(self, textures: Mapping[str, int], right: Mapping[str, int] = {}) -> None:
        """Starts showing a texture of codes, top row first, on each named output; and `right` ones to the right eye.

        A texture must stay as it is until `wait` names its output again, or `settle` returns.
        """

    @abstractmethod
    def settle(self) -> None:
        """Returns once everything presented is on its screen, and its texture is free."""

    @abstractmethod
    def pacing(self, name: str) -> str:
        """What holds a connected output to its rate: "vsync" or "clock"."""

    def has_quad_buffers(self) -> bool:
        """Whether an output can have a buffer for each eye."""
        return True

    def has_ten_bits(self) -> bool:
        """Whether an RGB10_A2 texture reaches the screens with all its bits."""
        return True

    def seats(self) -> dict[str, Seat]:
        """Which display each output has or waits for, to be handed to the next set of outputs."""
        return {}

    @abstractmethod
    def close(self) -> None:
        """Closes the outputs and the context."""
