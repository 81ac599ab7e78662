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

    def __init__(self, canvas: Canvas, content: GpuScene, pixel: float, curve: Curve) -> None:
        self._curve, self._size = curve, canvas.surface.region.size
        super().__init__(canvas, content, pixel)

    def screen_defines(self) -> Defines:
        return {"SHAPE": " ".join(self._curve.GLSL.split()), "WRAPS": not self._curve.IS_DISC}

    def screen_uniforms(self, eye: Array) -> dict[str, Any]:
        curve = self._curve
        a, b, c = curve.quadric()
        local = curve.axes() @ (eye - np.array(curve.center))
        return {
            "measures": curve.measures(),
            "screen_size": self._size,
            "curve_axes": curve.axes(),
            "curve_eye": local,
            "quadric_a": a,
            "quadric_b": b,
            "quadric_at_eye": local**2 @ a + local @ b + c,
            "allowed_error": curve.error,
            "seen_inside": curve.side == "inside",
        }
