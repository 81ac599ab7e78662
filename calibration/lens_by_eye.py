"""Brings each panel's colour bars onto the first one's, from the keyboard (Kooima et al., 2010, section 3.1)."""

import colorsys
import math
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np

from ..common.errors import DispdError
from ..drivers.cameras.opencv import cv2
from ..drivers.cameras.photo import Codes
from ..render.screens.lens import Lens
from .console import Aborted
from .lens_simulated import hidden_sheet
from .lens_tiles import Tile, grain_of, lens_of, on_outputs, views_of
from .plots import Plot
from .profile_edit import Key
from .sitting import Sitting

_HELP = """Hold a white card at viewer.position. Bring each panel's colour bars onto those of the first.
  ← →  move the bars        ↑ ↓  pitch, until the panel has one colour from there
  [ ]  angle, likewise      - +  thickness, until the bars are as wide as it says
  Tab  next panel           f c  finer and coarser steps       a  light all panels
  r    reset this panel     Enter  done                        q  abort"""
_NUDGES = {"right": ("shift", 1), "left": ("shift", -1), "up": ("pitch", 1), "down": ("pitch", -1)}
_NUDGES |= {"[": ("angle", 1), "]": ("angle", -1), "+": ("thickness", 1), "=": ("thickness", 1), "-": ("thickness", -1)}
_STEPS = 1 / 64, 1 / 16, 1 / 4, 1, 4, 16, 64, 256  # views
_CARD = 32  # letters across one fan of the simulated card


class _Panel:
    """A tile's keys as they are now. `moved` is in views, toward the right as one faces the panel."""

    def __init__(self, tile: Tile, lens: Lens) -> None:
        self.tile, self.lens, self.moved = tile, lens, 0.0
        self.keys: dict[str, float] = {}

    @property
    def spacing(self) -> float:
        """Millimetres from one bar to the next."""
        lens = self.lens
        return 1000 * float(np.linalg.norm(lens.rest.step)) / (lens.spread(lens.rest) * lens.views)

    def value(self, key: str) -> float:
        return float(self.keys.get(key, self.tile.keys.get(key, 0.0)))

    def nudged(self, what: str, views: float) -> dict[str, float]:
        """A step moves the bars by that many views: as a whole, or at the panel's edge for pitch and angle."""
        tile, lenses = self.tile, views / self.tile.views
        if not tile.is_sheet:
            if what != "shift":
                raise DispdError("a maker's pattern can only be moved", "Use ← and →.")
            offset = (self.value("view_offset") - views + tile.views / 2) % tile.views - tile.views / 2
            return {"view_offset": round(offset, 5)}
        pitch, angle, thickness, shift = map(self.value, ("pitch_mm", "angle", "thickness_mm", "shift_mm"))
        (half_width, half_height), (x, y, z) = (1000 * tile.pane.half).tolist(), (1000 * tile.viewer).tolist()

        def middle() -> float:
            """The phase at the panel's centre, from the viewer."""
            turn = math.radians(angle)
            return float((x * thickness / z - shift) * math.cos(turn) + y * thickness / z * math.sin(turn)) / pitch

        wanted = middle() + lenses * (what == "shift")
        if what == "pitch":
            pitch *= 1 + lenses * pitch / half_width
        elif what == "angle":
            angle += math.degrees(lenses * pitch / half_height)
        elif what == "thickness":  # the pattern stays as it is, and only the views' eyes move
            thicker = thickness * 1.02**views
            pitch, thickness = pitch * (z - thicker) / (z - thickness), thicker
        period = pitch / math.cos(math.radians(angle))
        shift = (shift + (middle() - wanted) * period + period / 2) % period - period / 2
        keys = {"pitch_mm": (pitch, 8), "angle": (angle, 6), "thickness_mm": (thickness, 5), "shift_mm": (shift, 5)}
        return {key: round(value, digits) for key, (value, digits) in keys.items()}

    @property
    def changes(self) -> dict[Key, Any]:
        changed = {key: value for key, value in self.keys.items() if value != self.tile.keys.get(key, 0)}
        return {("screen", self.tile.index, "lens", key): value for key, value in changed.items()}

    def bars(self) -> Codes:
        """The colours of builtin:channels."""
        count = self.tile.views
        colours = [colorsys.hsv_to_rgb(0.8 * min(view / (count - 1), 1), 1, 1) for view in range(256)]
        table = np.rint(255 * np.array([colours])).astype(np.uint8)
        bars: Codes = cv2.LUT(views_of(self.lens, self.tile.region.size), table)
        return bars


class ByEye:
    def __init__(self, sitting: Sitting, tiles: Sequence[Tile]) -> None:
        self._sitting = sitting
        self._panels = [_Panel(tile, lens_of(sitting.edit.profile, sitting.screens, tile)) for tile in tiles]
        self._current, self._lights_all = min(1, len(tiles) - 1), False
        self._step = _STEPS.index(1 if grain_of(self._panels[0].lens) > 0.7 else 1 / 4)
        random = np.random.default_rng([sitting.request.seed, 5])
        self._truths = {tile: hidden_sheet(tile, random, only_shifted=True) for tile in tiles if sitting.is_simulated}
        if self._truths and not all(tile.is_sheet for tile in tiles):
            raise DispdError("only a sheet can be simulated", "Leave out --camera, and watch the panel itself.")

    def run(self) -> int:
        sitting, console = self._sitting, self._sitting.console
        console.say(_HELP)
        self._show()
        with closing(console.keys(timeout=1)) as keys:
            for key in keys:
                if key in ("q", "escape"):
                    raise Aborted
                if key == "enter":
                    break
                if not key:
                    sitting.check()
                    continue
                try:
                    self._press(key)
                except DispdError as error:
                    console.say(str(error))
                self._show()
        return self._finish()

    def _press(self, key: str) -> None:
        panel = self._panels[self._current]
        if key in ("tab", "shift-tab"):
            self._current = (self._current + (1 if key == "tab" else -1)) % len(self._panels)
        elif key in ("f", "c"):
            self._step = min(max(self._step + (1 if key == "c" else -1), 0), len(_STEPS) - 1)
        elif key == "a":
            self._lights_all = not self._lights_all
        elif key == "r":
            self._set(panel, {}, 0)
        elif key in _NUDGES:
            what, views = _NUDGES[key][0], _NUDGES[key][1] * _STEPS[self._step]
            self._set(panel, panel.nudged(what, views), panel.moved + views * (what == "shift"))

    def _set(self, panel: _Panel, keys: dict[str, float], moved: float) -> None:
        """A value that the profile would refuse is not taken."""
        before, panel.keys = panel.keys, keys
        try:
            profile = self._sitting.edit.tried(self._changes)
        except DispdError:
            panel.keys = before
            raise
        panel.lens, panel.moved = lens_of(profile, self._sitting.screens, panel.tile), moved

    @property
    def _changes(self) -> dict[Key, Any]:
        return {key: value for panel in self._panels for key, value in panel.changes.items()}

    def _card(self, panel: _Panel) -> str:
        """What the simulated card shows of a panel, with a letter for each view."""
        tile, first = panel.tile, self._panels[0]
        along = ((np.arange(_CARD) + 0.5) / _CARD - 0.5) * first.tile.views * first.spacing / 1000
        places = tile.viewer + np.outer(along, tile.pane.axes @ first.tile.pane.axes[0])
        strongest = self._truths[tile].card(views_of(panel.lens, tile.region.size), places)
        return "".join(chr(ord("a") + view % 26) for view in strongest)

    def _show(self) -> None:
        screens, panel = self._sitting.screens, self._panels[self._current]
        lit = self._panels if self._lights_all else [self._panels[0], panel]
        screens.show(on_outputs(screens, {each.tile: each.bars() for each in lit}))
        spacing, grain = panel.spacing, grain_of(panel.lens)
        text = f"Screen {panel.tile.index + 1}: moved {panel.moved * spacing:+.1f} mm, "
        text += f"in steps of {_STEPS[self._step] * spacing:.3g}; bars {spacing:.1f} mm wide"
        text += f", which jump by {grain * spacing:.2g}" * (grain > 1.4 * _STEPS[self._step])
        if self._truths:
            self._sitting.console.say(f"{text}\n  first {self._card(self._panels[0])}\n  this  {self._card(panel)}")
        else:
            self._sitting.console.status(text)

    def _finish(self) -> int:
        rows, lines = [], []
        for panel in self._panels:
            row: dict[str, Any] = {"screen": panel.tile.index + 1, "output": panel.tile.output}
            row["moved_mm"] = round(panel.moved * panel.spacing, 2)
            rows.append(row | {str(key[-1]): value for key, value in panel.changes.items()})
            rows[-1] |= {"card": self._card(panel)} if self._truths else {}
            lines += [f"Screen {row['screen']}: its bars moved by {row['moved_mm']:+.1f} mm."] * bool(panel.changes)
        step = round(max(max(_STEPS[self._step], grain_of(each.lens)) * each.spacing for each in self._panels), 2)
        lines.append(f"The bars moved in steps of {step:g} mm on the card, and are no truer than half of that.")
        plot = Plot("Colour bars, aligned by eye", self._sitting.is_simulated)
        moves = {"how far off the bars were": [-row["moved_mm"] for row in rows]}
        plot.bars([row["screen"] for row in rows], moves, "screen", "mm on the card")
        axes = plot.axes(title="the bars as they were", xlabel="mm on the card", ylabel="screen")
        for number, panel in enumerate(self._panels):
            count = panel.tile.views
            edges = (np.arange(count + 1) - count / 2 - panel.moved) * panel.spacing
            axes.pcolormesh(
                edges, [number - 0.4, number + 0.4], [np.linspace(0, 0.8, count)], cmap="hsv", vmin=0, vmax=1
            )
        axes.set_yticks(range(len(rows)), [row["screen"] for row in rows])
        axes.invert_yaxis()
        report = {"step_mm": step, "screens": rows}
        return self._sitting.finish(report, "\n".join(lines), plot.png(), self._changes or None)
