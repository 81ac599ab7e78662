"""A scene, a quilt or a test pattern behind a lens."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from ..card import card_for
from ..content.model import QuiltLayout
from ..content.view_patterns import view_pattern
from ..display import Display
from ..geometry import Array
from ..screens.base import Region
from ..screens.lens import Aim, Lens, Pattern
from .canvas import Canvas
from .fan import Fan
from .fan_table import FanTable, fan_constants
from .mixer import Light
from .objects import Steps
from .painter import Painter
from .pattern import weave_defines, weave_uniforms
from .picture import GpuPicture
from .scene import GpuScene


class LensPainter(Painter[GpuScene]):
    def __init__(self, canvas: Canvas, display: Display, content: GpuScene, lens: Lens) -> None:
        super().__init__(canvas, display, content)
        self._lens, self._aim, self._defines = lens, lens.rest, weave_defines(lens, lens.views)
        self._fan = Fan(canvas, content, lens, content.pixel_on(self.surface, display) * lens.oversampling)
        self.trial = self._fan.trial
        self._constants = fan_constants(self.surface)
        self._is_lit_all_over = any(self.background) or bool(lens.weaving.headroom)
        self._aimed_for: Array | None = None
        self._drawn_for: Array | None = None
        self._woven_for: Pattern | None = None
        self._area: Region | None = None

    @property
    def _is_dark(self) -> bool:
        return self._area is not None and 0 in self._area.size

    def prepare(self) -> Steps:
        return self._fan.prepare()

    def viewpoint(self, eye: Array) -> object:
        if not (self._fan.has_method() or self._is_dark):
            return object()
        x, y, z = self._aim_at(eye).centre.tolist()
        return round(1e9 * x), round(1e9 * y), round(1e9 * z), self._aim.notches

    def draw(self, eye: Array, side: int = 0) -> Light | None:
        if eye is not self._drawn_for:
            self.draw_together([self], eye)
        self._drawn_for = None
        if self._is_dark:
            return None
        lens, aim = self._lens, self._aim
        if aim.pattern is not self._woven_for:
            self._uniforms = {"size": self.surface.region.size, **weave_uniforms(lens, aim, lens.views)}
            self._woven_for = aim.pattern
        return Light([self.canvas.view_targets.texture], self._defines, self._uniforms, self._area, source="interleave")

    @staticmethod
    def draw_together(painters: Sequence["LensPainter"], eye: Array) -> None:
        """Does the work of their next `draw` for that very array, in far fewer calls. They show one scene."""
        table = FanTable([each._constants for each in painters], [each._aim_at(eye) for each in painters])
        corners, alike = painters[0].content.corners, defaultdict(list)
        areas = [] if corners is None else table.lit_areas([each.surface for each in painters], corners)
        for row, (each, area) in enumerate(zip_longest(painters, areas)):
            each._drawn_for, each._area = eye, None if each._is_lit_all_over else area
            if not each._is_dark:  # a trial times one panel
                alike[(each._fan.kind, each.background) if each._fan.has_method() else row].append(row)
        for rows in alike.values():
            first = painters[rows[0]]
            first._fan.draw([painters[row]._fan for row in rows], table.rows[rows], first.background)

    def _aim_at(self, eye: Array) -> Aim:
        if eye is not self._aimed_for:
            self._aim, self._aimed_for = self._lens.aim(eye, self._aim), eye
        return self._aim


class QuiltPainter(Painter[GpuPicture]):
    """The views are drawn already, so composing reads the quilt itself."""

    def __init__(self, canvas: Canvas, display: Display, content: GpuPicture, lens: Lens, quilt: QuiltLayout) -> None:
        super().__init__(canvas, display, content)
        self._lens, self._aim = lens, lens.rest
        tiles = np.array([quilt.columns, quilt.rows])
        slots = lens.weaving.stereo_slots if tiles.prod() == 2 else []
        self._channels = len(slots) or (lens.views if lens.has_fixed_views else int(tiles.prod()))
        to_card, (width, height) = self.to_card(), self.surface.region.size
        fills = np.allclose(to_card * [width, height, 1] / to_card[2, 2], np.eye(3), rtol=0, atol=1e-6)
        self._uniforms: dict[str, Any] = {
            "texels": content.image.size,
            "inset": np.minimum(0.5, 0.5 * tiles / content.image.size),
            "to_card": to_card,
            "background": self.background,
            "gain": content.gain,
            "focus": lens.weaving.focus,
            "stereo_mask": np.frombuffer(sum(s << 2 * n for n, s in enumerate(slots)).to_bytes(16, "little"), "<u4"),
        }
        self._defines = {
            "COLUMNS": quilt.columns,
            "ROWS": quilt.rows,
            "VIEWS": quilt.columns * quilt.rows,
            "FOCUS": bool(lens.weaving.focus),
            "GAIN": content.gain != 1,
            "FILLED_SIZE": f"vec2({width}, {height})" if fills and to_card[2, 2] > 0 else False,
            "NEAREST": lens.weaving.quilt_filter == "nearest",
            "TOP_FIRST": quilt.top_first,
            "STEREO_MASK": bool(slots),
            **weave_defines(lens, self._channels),
        }

    def to_card(self) -> Array:
        place = np.vstack([self.surface.facets.placements[0], [0, 0, 1]])
        to_card: Array = card_for(self.content.picture, self.display).mapping(self.display.viewer) @ place
        return to_card

    def prepare(self) -> Steps:
        return iter(())

    def viewpoint(self, eye: Array) -> object:
        self._aim = self._lens.aim(eye, self._aim)
        return self._aim.pattern.per_column, self._aim.pattern.offsets.tobytes(), self._lens.spread(self._aim)

    def draw(self, eye: Array, side: int = 0) -> Light | None:
        self._aim = self._lens.aim(eye, self._aim)
        uniforms = self._uniforms | weave_uniforms(self._lens, self._aim, self._channels)
        image = self.content.image
        defines = self._defines | {"HAS_CODES": bool(image.codes)}
        return Light([image.texture, image.codes], defines, uniforms, source="quilt")


class PatternPainter(QuiltPainter):
    """Each panel gets the whole pattern, made anew for its own number of views."""

    def __init__(self, canvas: Canvas, display: Display, content: GpuPicture, lens: Lens, quilt: QuiltLayout) -> None:
        assert quilt.pattern
        width, height = lens.pane.half.tolist()
        picture = view_pattern(quilt.pattern, lens.views, width / height)
        assert picture.quilt
        super().__init__(canvas, display, GpuPicture(picture, content.options, canvas.shaders), lens, picture.quilt)
        self._channels = lens.views
        self._defines |= {"VIEWS": lens.views, "FOCUS": False, "STEREO_MASK": False, **weave_defines(lens, lens.views)}

    def to_card(self) -> Array:
        pane = self._lens.pane
        signed = pane.from_pixels / pane.half[:, None] * [[0.5], [-0.5]] + [0, 0, 0.5]
        return np.vstack([signed, [0, 0, 1]])

    def prepare(self) -> Steps:
        return self.content.upload()

    def close(self) -> None:
        self.content.store.close()
