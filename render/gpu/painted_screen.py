"""One screen of a running display: its painter, and what that last drew."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..geometry import Array
from .mixer import Light, Mixer
from .painter import Painter
from .warp_painters import SharingPainter


class PaintedScreen:
    def __init__(self, painter: Painter[Any]) -> None:
        self.painter = painter
        self.drawn_for: tuple[object, ...] | None = None
        self._light: Light | None = None

    def is_stale(self, pose: object, eye: Array) -> bool:
        return self.drawn_for is None or pose != self.drawn_for[0] or self._wanted(pose, [eye]) != self.drawn_for

    def compose(self, mixer: Mixer, pose: object, eyes: Mapping[int, Array], remix: bool) -> bool:
        """Brings its part of the mixer's images up to date, for each side's eye, and says whether that changed any."""
        painter, wanted = self.painter, self._wanted(pose, eyes.values())
        is_stale = wanted != self.drawn_for
        if not (is_stale or remix):
            return False
        is_black = self._light is None and self.drawn_for is not None and len(eyes) == 1
        for image, (side, eye) in enumerate(eyes.items()):
            # Both eyes draw in the same target, and so may other screens.
            if is_stale or len(eyes) > 1 or (isinstance(painter, SharingPainter) and painter.is_sharing):
                self._light = self._compensated(painter.draw(eye, side), eye)
            if self._light or not is_black:
                mixer.compose(painter.surface.region, self._light, image)
        self.drawn_for = wanted
        return True

    def _wanted(self, pose: object, eyes: Iterable[Array]) -> tuple[object, ...]:
        painter = self.painter
        return pose, *map(np.ndarray.tobytes if painter.surface.compensation else painter.viewpoint, eyes)

    def _compensated(self, light: Light | None, eye: Array) -> Light | None:
        surface = self.painter.surface
        if light is None or (settings := surface.compensation) is None:
            return light
        uniforms = {"falloff": settings.falloff, "least_cosine": math.cos(math.radians(settings.angle))}
        return replace(
            light,
            defines={**light.defines, "COMPENSATED": True},
            uniforms={**light.uniforms, **uniforms, "eye": eye, "size": surface.region.size},
            area=None,
            facets=self.painter.canvas.mesh.draw,
        )
