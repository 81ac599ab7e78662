"""Leads a person through the screens' corners and the check of each axis, in words and on the panels."""

import textwrap
from collections.abc import Collection
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..common.errors import DispdError
from ..daemon.profile import Profile
from ..drivers.trackers.pose import Pose
from ..render.geometry import Array, unit
from .holding import Holder
from .marked_screens import Body, body_of, region_of, surfaces_of
from .poses import moved
from .screens import Screens
from .tracker_fit import Frame

_CORNERS = {"lower left": (0, 1), "lower right": (1, 1), "upper right": (1, 0), "upper left": (0, 0)}
_MOVES = {"x": "to your right", "y": "up", "z": "back, away from the screen"}
_DIRECTIONS = ("left", "right"), ("down", "up"), ("toward the screen", "away from the screen")
_LEAST_MOVE = 0.04  # metres


class Guide:
    def __init__(self, holder: Holder, profile: Profile, screens: Screens, skip: Collection[int]) -> None:
        self._holder, self._screens, self._viewer = holder, screens, np.array(profile.viewer, float)
        self._panels = [
            body_of(number, profile.screens[number - 1].output, surface)
            for number, surface in surfaces_of(profile, screens).items()
            if surface.is_panel and number not in skip and surface.facets.facing(self._viewer).all()
        ]

    @property
    def front(self) -> Array:
        return unit(np.sum([panel.frame[:3, 2] for panel in self._panels], 0))

    def corners(self, count: int) -> tuple[list[Pose], Array]:
        """The readings, and the corners that they belong to. If there are few, they are visited again."""
        if not self._panels:
            raise DispdError("no panel faces the viewer, so there are no corners to hold", "Use --method camera.")
        corners = [(panel, name) for panel in self._panels for name in _CORNERS]
        places = np.concatenate([moved(panel.frame, panel.landmarks) for panel in self._panels])
        chosen = [0]
        while len(chosen) < count:
            gaps = np.linalg.norm(places[:, None] - places[chosen], axis=2).min(1)
            if gaps.max() < 0.1 * np.ptp(places, axis=0).max():
                break
            chosen.append(int(gaps.argmax()))
        chosen = (sorted(chosen) * count)[:count]
        readings = []
        for step, index in enumerate(chosen, 1):
            panel, name = corners[index]
            text = f"{step}/{count}  Touch the {name} corner of {panel} with the target, and hold still."
            self._show(text, corners[index])
            readings.append(self._holder.hold(text, places[index]))
        return readings, places[chosen]

    def worn(self) -> Pose:
        return self._ask("Wear the target, face the main screen from the usual place, and hold still.", self._viewer)

    def check(self, frame: Frame, worn: Pose) -> list[dict[str, Any]]:
        """Each move must show mostly on its own axis, and with the right sign."""
        rows, before, place = [], worn, self._viewer
        for index, (axis, way) in enumerate(_MOVES.items()):
            place = place + 0.15 * np.eye(3)[index]
            reading = self._ask(f"Move your head 15 cm {way}, and hold still.", place)
            move = np.diff(frame.into_room(np.array([before.position, reading.position])), axis=0)[0]
            most = int(abs(move).argmax())
            if most != index or move[index] < _LEAST_MOVE:
                went = f"{1000 * abs(move[most]):.0f} mm {_DIRECTIONS[most][int(move[most] > 0)]}"
                raise DispdError(
                    f"the check of {axis} fails: for a move {way}, the viewer went {went}",
                    "If you moved as asked, the main screen does not face +z in the profile, or a pose was wrong. "
                    "Calibrate again.",
                )
            rows.append({"axis": axis, "moved_mm": (1000 * move).round(1).tolist(), "passed": True})
            before = reading
        return rows

    def _ask(self, text: str, place: Array) -> Pose:
        self._show(text)
        return self._holder.hold(text, place, np.eye(3))

    def _show(self, text: str, corner: tuple[Body, str] | None = None) -> None:
        frames = {each.output: np.zeros(self._screens.size(each.output)[::-1], np.uint8) for each in self._panels}
        for panel in self._panels:
            pixels = region_of(frames, panel)
            ring = _CORNERS[corner[1]] if corner and corner[0] is panel else None
            pixels[:] = np.asarray(_card(text, (pixels.shape[1], pixels.shape[0]), ring))
        self._screens.show(frames)


def _card(text: str, size: tuple[int, int], corner: tuple[int, int] | None) -> Image.Image:
    card, side = Image.new("L", size, 40), min(size)
    pen, font = ImageDraw.Draw(card), ImageFont.load_default(max(side // 16, 1))
    pen.multiline_text((size[0] / 2, size[1] / 2), textwrap.fill(text, 28), 255, font, "mm", align="center")
    for ring in range(5, 0, -1) if corner else ():
        assert corner
        pen.circle((corner[0] * size[0], corner[1] * size[1]), ring * side / 25, 255 * (ring % 2))
    return card
