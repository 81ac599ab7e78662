"""One screen of a running display: its painter, and what that last drew."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..geometry import Array
from .mixer import Light, Mixer
from .painter import Painter
from .warp_painters import SharingPainter


class PaintedScreen:
    def __init__(self, painter: Painter[Any]) -> None:
        self.painter = painter
        self.drawn_for: object = None
        self._light: Light | None = None

    def compose(self, mixer: Mixer, pose: object, eyes: Mapping[int, Array], remix: bool) -> bool:
        """Brings its part of the mixer's images up to date, for each side's eye, and says whether that changed any."""
        painter = self.painter
        wanted = (
            pose,
            [eye.tobytes() if painter.surface.compensation else painter.viewpoint(eye) for eye in eyes.values()],
        )
        is_stale = wanted != self.drawn_for
        if not (is_stale or remix):
            return False
        for image, (side, eye) in enumerate(eyes.items()):
            # Both eyes draw in the same target, and so may other screens.
            if is_stale or len(eyes) > 1 or (isinstance(painter, SharingPainter) and painter.is_sharing):
                self._light = self._compensated(painter.draw(eye, side), eye)
            mixer.compose(painter.surface.region, self._light, image)
        self.drawn_for = wanted
        return True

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
