"""A profile's screens as rigid bodies, each with charts on it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..common.errors import DispdError
from ..daemon.profile import Profile
from ..render.geometry import Array, unit
from ..render.screens.base import Surface
from ..render.screens.projector import Projector
from .charts import BOARD_SQUARES, MARKERS, Chart, flat_lattice
from .facet_charts import Patch, paint, patches_on
from .poses import inverse, moved, pose_of
from .screens import Screens

_FIRST = BOARD_SQUARES[0] * BOARD_SQUARES[1] // 2  # the printed board has the markers below this
_LEAST_SQUARE, _GOOD_SQUARE = 16, 33  # pixels


@dataclass(frozen=True, eq=False)
class Body:
    """`frame` takes its own frame into the room, as the profile has it. A panel's is at its middle, with z out."""

    number: int  # of its screen, from 1; 0 is the printed board
    output: str
    surface: Surface | None
    frame: Array
    outline: Array  # (n, 4, 3) in its own frame

    def __str__(self) -> str:
        return f"screen {self.number}" if self.number else "the board"

    @property
    def is_panel(self) -> bool:
        return self.surface is not None and self.surface.is_panel

    @property
    def landmarks(self) -> Array:
        """Places that span it: a panel's corners, counter-clockwise from the lower left."""
        points = self.outline.reshape(-1, 3)
        return points[:: max(1, len(points) // 200) | 1]


def surfaces_of(profile: Profile, screens: Screens) -> dict[int, Surface]:
    """By screen number, for those on a connected output."""
    remaining = {name: iter(output.surfaces) for name, output in screens.display(profile).outputs.items()}
    numbered = enumerate(profile.screens, 1)
    return {number: next(remaining[each.output]) for number, each in numbered if each.output in remaining}


def body_of(number: int, output: str, surface: Surface) -> Body:
    corners = surface.facets.corners
    if not surface.is_panel:
        frame = pose_of(np.eye(3), corners.mean((0, 1)))
        return Body(number, output, surface, frame, corners - frame[:3, 3])
    across, upward = corners[0, 1] - corners[0, 0], corners[0, 3] - corners[0, 0]
    right, out = unit(across), unit(np.cross(across, upward))
    frame = pose_of(np.c_[right, np.cross(out, right), out], corners[0].mean(0))
    size = float(np.linalg.norm(across)), float(np.linalg.norm(upward))
    return Body(number, output, surface, frame, outline_of(flat_lattice((1, 1), size)))


def outline_of(lattice: Array) -> Array:
    return lattice[[-1, -1, 0, 0], [0, -1, -1, 0]][None]


class MarkedScreens:
    """`patterns` are the outputs' codes. Projectors, and the screens in `skip`, stay dark.

    A screen's markers depend only on the profile and the outputs' sizes, so that photos can be used later.
    """

    def __init__(self, profile: Profile, screens: Screens, skip: Collection[int] = ()) -> None:
        count = len(profile.screens)
        if beyond := [number for number in skip if not 1 <= number <= count]:
            raise DispdError(f"there is no screen {beyond[0]}", f"Screens count from 1 to {count}, as in the profile.")
        wanted = [
            number
            for number, screen in enumerate(profile.screens, 1)
            if number not in skip and not isinstance(screen, Projector)
        ]
        if not wanted:
            raise DispdError(
                "no panel, mesh or curved screen is there to show markers",
                "For projectors, use `dispctl calibrate projector`.",
            )
        outputs = {number: profile.screens[number - 1].output for number in wanted}
        self.patterns = {name: np.zeros(screens.size(name)[::-1], np.uint8) for name in outputs.values()}
        surfaces = surfaces_of(profile, screens)
        self.bodies = [body_of(number, outputs[number], surfaces[number]) for number in wanted]
        self.charts: list[Chart] = []
        share = (MARKERS - _FIRST) // count
        for index, body in enumerate(self.bodies):
            self._mark(index, body, _FIRST + share * (body.number - 1), share)

    @property
    def frames(self) -> Array:
        return np.array([body.frame for body in self.bodies])

    def add_board(self, chart: Chart, frame: Array) -> None:
        self.charts.append(replace(chart, body=len(self.bodies)))
        self.bodies.append(Body(0, "", None, frame, outline_of(chart.lattice)))

    def _mark(self, index: int, body: Body, first: int, share: int) -> None:
        assert body.surface
        pixels = region_of(self.patterns, body)
        if body.is_panel:
            chart, (width, height) = _panel_chart(body, pixels.shape[::-1], share)
            self.charts.append(chart := replace(chart, first=first, body=index))
            image = chart.image((width, height))
            top, left = np.subtract(pixels.shape, image.shape) // 2
            pixels[top : top + image.shape[0], left : left + image.shape[1]] = image
            return
        patches: Sequence[Patch] = patches_on(body.surface.facets, share)
        if not patches:
            raise DispdError(
                f"no part of {body} is flat enough, over enough pixels, for markers",
                f"Give --skip {body.number}, and place it with `dispctl calibrate adjust`.",
            )
        for patch in patches:
            self.charts.append(chart := Chart(moved(inverse(body.frame), patch.lattice), first, index))
            paint(pixels, body.surface.facets, patch, chart)
            first += len(chart.marked)


def region_of(frames: Mapping[str, NDArray[np.uint8]], body: Body) -> NDArray[np.uint8]:
    assert body.surface
    x, y, width, height = body.surface.region
    return frames[body.output][y : y + height, x : x + width]


def _panel_chart(body: Body, size: Sequence[int], markers: int) -> tuple[Chart, tuple[int, int]]:
    """Squares of whole pixels, so that their corners are known exactly. Gives a square's size too."""
    metres = np.ptp(body.outline[0], axis=0)[:2]
    for short in (6, 5, 4):
        columns, rows = np.rint(short * metres / metres.min()).astype(int).tolist()
        square = size[0] // columns, size[1] // rows
        if columns * rows // 2 <= markers and min(square) >= (_GOOD_SQUARE if short > 4 else _LEAST_SQUARE):
            pitch = metres / size
            spare = np.subtract(size, np.multiply((columns, rows), square)) % 2 / 2 * pitch
            lattice = flat_lattice((columns, rows), (pitch[0] * square[0], pitch[1] * square[1]))
            return Chart(lattice + np.array([-spare[0], spare[1], 0])), square
    if min(square) < _LEAST_SQUARE:
        raise DispdError(
            f"{body} has too few pixels for markers: {size[0]}×{size[1]}",
            f"Give --skip {body.number}, and place it with `dispctl calibrate adjust`.",
        )
    raise DispdError("there are too few markers for so many screens", "Calibrate it in parts, each with a profile.")
