"""An attached display: who it is, and what the X server does with it."""

from dataclasses import dataclass

from ...common.outputs import Mode
from .edid import Edid, Kind

Size = tuple[int, int]


@dataclass(frozen=True)
class Area:
    """Pixels of the X screen."""

    position: tuple[int, int]
    size: Size

    def overlaps(self, other: "Area") -> bool:
        spans = zip(self.position, self.size, other.position, other.size, strict=True)
        return all(start < begin + extent and begin < start + length for start, length, begin, extent in spans)


@dataclass(frozen=True)
class Display:
    """`connector` is X's name for it, or the kernel's if it is not `on_x`. `mode` and `area` are None while it is dark.

    `modes` are those on offer, the driver's favourite first. `transform` is "scaled" or "rotated", if it is.
    One that is `switched_off` was lit, and somebody has put it out.
    """

    connector: str
    edid: Edid | None = None
    modes: tuple[Mode, ...] = ()
    mode: Mode | None = None
    area: Area | None = None
    transform: str | None = None
    drm_connector: str | None = None
    on_x: bool = True
    switched_off: bool = False

    @property
    def identity(self) -> str:
        return self.edid.identity if self.edid else ""

    @property
    def seat(self) -> tuple[str, str]:
        """Which display, on which connector. It tells twins apart."""
        return self.identity, self.connector

    @property
    def kind(self) -> Kind:
        return self.edid.kind if self.edid else "monitor"

    @property
    def native(self) -> Mode | None:
        return self.edid.mode if self.edid else None

    @property
    def size(self) -> Size | None:
        """The native size, or else the likeliest."""
        mode = self.native or self.mode or next(iter(self.modes), None)
        return mode.size if mode else None

    @property
    def title(self) -> str:
        return f"{self.edid.title} on {self.connector}" if self.edid else self.connector

    def is_on(self, connector: str) -> bool:
        """By X's name, or by the kernel's in full: without its card, that may be X's name for another."""
        return connector in (self.connector, self.drm_connector) or (
            not self.on_x and connector == self.connector.partition("-")[2]
        )


def left_to_right(display: Display) -> tuple[bool, tuple[int, int], int, str]:
    """A sort key. Dark displays come last, with DP-2 before DP-10."""
    position = display.area.position if display.area else (0, 0)
    return display.area is None, position, len(display.connector), display.connector
