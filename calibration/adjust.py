"""Nudges to a profile's screens: what can be moved on each kind, and which key does what."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..common.errors import DispdError
from ..render.geometry import Array, turned, unit
from ..render.screens.curved import Curved
from ..render.screens.panel import Panel
from ..render.screens.projector import Projector
from .placing import CORNERS, rigid_changes, rounded
from .poses import moved, pose_of
from .profile_edit import Key, ProfileEdit

ARROWS = {
    "right": (1, 0, 0),
    "left": (-1, 0, 0),
    "up": (0, 1, 0),
    "down": (0, -1, 0),
    "page-up": (0, 0, 1),
    "page-down": (0, 0, -1),
    "]": (0, 0, 1),
    "[": (0, 0, -1),
}
COMMANDS = ("tab", "shift-tab", "m", "M", "+", "=", "-", "u", "r")
_GAINS = 0.1, 1, 10, 100
_LENS_STEPS = {"shift_mm": 0.01, "pitch_mm": 0.0001, "angle": 0.01, "thickness_mm": 0.01}

Values = dict[str, Any]  # a screen's keys, with those of its lens as "lens.angle"


class Part(NamedTuple):
    """`nudge` takes the screen's values and a step to the right, up and out, and gives the values that change."""

    name: str
    step: float
    unit: str
    nudge: Callable[[Values, Array], Values]


class Adjustment:
    """`profile` is the last valid one; `settle` brings it up to the keys that have been pressed since."""

    def __init__(self, edit: ProfileEdit, screen: int = 1) -> None:
        self._edit, self.profile = edit, edit.profile
        if not 1 <= screen <= (count := len(edit.profile.screens)):
            raise DispdError(f"there is no screen {screen}", f"Screens count from 1 to {count}, as in the profile.")
        self._start = [self._values(index) for index in range(count)]
        self._parts = [self._parts_of(index) for index in range(count)]
        self._movable = [index for index in range(count) if self._parts[index]]
        if not self._movable:
            raise DispdError("every screen is a projector with a map, which has no pose", "Calibrate the maps anew.")
        self.index = next((index for index in self._movable if index >= screen - 1), self._movable[0])
        self._part, self._gain = 0, 1
        self._history = [self._start]
        self._valid = self._start

    @property
    def part(self) -> Part:
        return self._parts[self.index][self._part]

    @property
    def changes(self) -> dict[Key, Any]:
        changes: dict[Key, Any] = {}
        for index, (before, now) in enumerate(zip(self._start, self._history[-1], strict=True)):
            touched = [key for key, value in now.items() if value is not before[key]]
            keys = [key for key in touched if not np.allclose(now[key], before[key], rtol=0, atol=2e-6)]
            if set(keys) & set(CORNERS):  # a Looking Glass may have had none
                keys += [key for key in CORNERS if key not in self._edit.tables["screen"][index]]
            changes |= {("screen", index, *key.split(".")): now[key] for key in keys}
        return changes

    def __str__(self) -> str:
        part, values = self.part, self._history[-1][self.index]
        now = f" = {values[part.name]:.7g}" if part.name.startswith("lens.") else ""
        return f"screen {self.index + 1}: {part.name}{now}, in steps of {part.step * _GAINS[self._gain]:g} {part.unit}"

    def press(self, key: str) -> None:
        now = self._history[-1]
        if key in ARROWS:
            step = np.multiply(ARROWS[key], self.part.step * _GAINS[self._gain])
            self._put(now[self.index] | self.part.nudge(now[self.index], step))
        elif key in ("tab", "shift-tab"):
            name, place = self.part.name, self._movable.index(self.index) + (1 if key == "tab" else -1)
            self.index = self._movable[place % len(self._movable)]
            self._part = next((at for at, part in enumerate(self._parts[self.index]) if part.name == name), 0)
        elif key in ("m", "M"):
            self._part = (self._part + (1 if key == "m" else -1)) % len(self._parts[self.index])
        elif key in ("+", "=", "-"):
            self._gain = min(max(self._gain + (-1 if key == "-" else 1), 0), len(_GAINS) - 1)
        elif key == "u" and len(self._history) > 1:
            self._history.pop()
        elif key == "r":
            self._put(self._start[self.index])

    def settle(self) -> DispdError | None:
        """Takes back the last nudges until the profile is valid, and says why it was not."""
        fault = None
        while self._history[-1] is not self._valid:
            try:
                self.profile, self._valid = self._edit.tried(self.changes), self._history[-1]
            except DispdError as error:
                fault = error
                self._history.pop()
        return fault

    def _put(self, values: Values) -> None:
        self._history.append([values if at == self.index else each for at, each in enumerate(self._history[-1])])

    def _values(self, index: int) -> Values:
        screen, table = self._edit.profile.screens[index], self._edit.tables["screen"][index]
        values = {**table, **{f"lens.{key}": value for key, value in table.get("lens", {}).items()}}
        if isinstance(screen, Panel):
            return {"lens.shift_mm": 0.0, **values, **dict(zip(CORNERS, screen.outline[0, [0, 1, 3]], strict=True))}
        if isinstance(screen, Projector):
            return {"up": (0, 1, 0), "shift": (0, 0), **values}
        return {"center" if isinstance(screen, Curved) else "position": (0, 0, 0), "rotation": (0, 0, 0), **values}

    def _parts_of(self, index: int) -> list[Part]:
        screen, values = self._edit.profile.screens[index], self._start[index]
        if isinstance(screen, Panel):
            parts = [Part("move", 1, "mm", _move_panel), Part("turn", 0.1, "°", _turn_panel)]
            parts.append(Part("size", 1, "mm", _size_panel))
            parts += [Part(corner, 1, "mm", partial(_move_panel, corners=[corner])) for corner in CORNERS]
            for key, step in _LENS_STEPS.items() if "lens.pitch_mm" in values else ():
                parts.append(
                    Part(f"lens.{key}", step, "°" if key == "angle" else "mm", partial(_add, f"lens.{key}", 1))
                )
            return parts
        if isinstance(screen, Projector):
            return [] if "map" in values else _projector_parts(values)
        middle = screen.outline.mean((0, 1))
        origin = "center" if isinstance(screen, Curved) else "position"

        def rigid(turns: bool, now: Values, step: Array) -> Values:
            pivot = moved(_placement(now, origin) @ np.linalg.inv(_placement(values, origin)), middle)
            motion = _turning(np.eye(3), pivot, step) if turns else pose_of(np.eye(3), step / 1000)
            return {str(key[-1]): value for key, value in rigid_changes(index + 1, screen, now, motion).items()}

        parts = [Part("move", 1, "mm", partial(rigid, False)), Part("turn", 0.1, "°", partial(rigid, True))]
        return parts + [Part("radius", 1, "mm", partial(_add, "radius", 0.001))] * isinstance(screen, Curved)


def _placement(values: Values, origin: str) -> Array:
    return pose_of(turned(values["rotation"]), values[origin])


def _turning(axes: Array, pivot: Array, degrees: Array) -> Array:
    """About rows of right, up and out: the front turns right or up, or the whole counter-clockwise."""
    turn = pose_of(np.radians([-degrees[1], degrees[0], degrees[2]]) @ axes)[:3, :3]
    return pose_of(turn, pivot - turn @ pivot)


def _add(key: str, factor: float, values: Values, step: Array) -> Values:
    return {key: round(values[key] + factor * float(step.sum()), 8)}


def _panel(values: Values) -> tuple[Array, Array]:
    """Its three corners, and rows of right, up and out."""
    corners = np.array([values[key] for key in CORNERS], float)
    right, out = unit(corners[1] - corners[0]), unit(np.cross(corners[1] - corners[0], corners[2] - corners[0]))
    return corners, np.array([right, np.cross(out, right), out])


def _corners(corners: Array) -> Values:
    return dict(zip(CORNERS, (rounded(each, 6) for each in corners), strict=True))


def _move_panel(values: Values, step: Array, corners: Sequence[str] = CORNERS) -> Values:
    places, axes = _panel(values)
    return _corners(places + np.outer([key in corners for key in CORNERS], step @ axes / 1000))


def _turn_panel(values: Values, step: Array) -> Values:
    corners, axes = _panel(values)
    return _corners(moved(_turning(axes, corners[1:].mean(0), step), corners))


def _size_panel(values: Values, step: Array) -> Values:
    corners, axes = _panel(values)
    return _corners(corners + (np.array([[-1, -1], [1, -1], [-1, 1]]) * step[:2] / 2000) @ axes[:2])


def _projector_parts(start: Values) -> list[Part]:
    def pose(turns: bool, values: Values, step: Array) -> Values:
        position, target, up = (np.array(values[key], float) for key in ("position", "look_at", "up"))
        ahead = unit(target - position)
        right = unit(np.cross(ahead, up))
        axes = np.array([right, np.cross(right, ahead), -ahead])
        motion = _turning(axes, position, step * [-1, -1, 1]) if turns else pose_of(np.eye(3), step @ axes / 1000)
        places = {"position": moved(motion, position), "look_at": moved(motion, target), "up": motion[:3, :3] @ up}
        return {key: rounded(value, 6) for key, value in places.items()}

    def zoom(values: Values, step: Array) -> Values:
        key = "focal" if "focal" in values else "throw_ratio"
        return {key: np.round(np.divide(values[key], 1 + step.sum() / 100), 6).tolist()}

    def shift(values: Values, step: Array) -> Values:
        if "principal" in values:
            return {"principal": rounded(values["principal"] + step[:2] * [-1, 1], 6)}
        return {"shift": rounded(values["shift"] + step[:2] / 100, 6)}

    return [
        Part("move", 1, "mm", partial(pose, False)),
        Part("turn", 0.01, "°", partial(pose, True)),
        Part("size", 0.1, "%", zoom),
        Part("shift", 1, "px", shift) if "principal" in start else Part("shift", 0.1, "%", shift),
    ]
