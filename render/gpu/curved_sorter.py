"""Bends a scene onto a curved screen, with no image between (Harish, ch. 3).

The sorter puts each triangle on one of three lists; see bend.glsl. Small ones only have their corners moved. Larger
ones are split by tessellation first. Those at a pole or the silhouette, and blended ones, go to flat facets.
"""

from typing import Any

import numpy as np

from ...common.opengl import GL
from ..geometry import Array
from ..screens.curve import Curve
from .canvas import Canvas
from .scene import GpuScene
from .shaders import Defines
from .sorter import Sorter, Way

_SPLIT = ("split.vert", "split.tesc", "split.tese")


class CurvedSorter(Sorter):
    WAYS = (
        Way(("moved.vert",), GL.GL_TRIANGLES, clipped=False, defines={}),
        Way(_SPLIT, GL.GL_PATCHES, clipped=False, defines={"EXACT_DEPTH": True}),
        Way(("sorted.vert",), GL.GL_TRIANGLES, clipped=True, defines={"EXACT_DEPTH": True}),
    )
    MOST_BENT = 12  # its slivers

    def __init__(self, canvas: Canvas, content: GpuScene, pixel: float, curve: Curve) -> None:
        self._curve, self._size = curve, canvas.surface.region.size
        self._axes, self._centre = curve.axes(), np.array(curve.center)
        super().__init__(canvas, content, pixel)

    def screen_defines(self) -> Defines:
        return {"SHAPE": " ".join(self._curve.GLSL.split()), "WRAPS": not self._curve.IS_DISC}

    def screen_constants(self) -> dict[str, Any]:
        curve = self._curve
        a, b, _ = curve.quadric()
        return {
            "measures": curve.measures(),
            "screen_size": self._size,
            "curve_axes": self._axes,
            "quadric_a": a,
            "quadric_b": b,
            "allowed_error": curve.error,
            "seen_inside": curve.side == "inside",
        }

    def screen_uniforms(self, eye: Array) -> dict[str, Any]:
        (a, b, c), local = self._curve.quadric(), self._axes @ (eye - self._centre)
        return {"curve_eye": local, "quadric_at_eye": float((local * a + b) @ local + c)}
