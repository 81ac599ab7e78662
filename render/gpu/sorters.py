"""Chooses how a scene's triangles are sorted to a screen's facets."""

from .canvas import Canvas
from .curved_sorter import CurvedSorter
from .scene import GpuScene
from .sorter import Sorter


def make_sorter(canvas: Canvas, content: GpuScene, pixel: float) -> Sorter:
    if canvas.surface.curve:
        return CurvedSorter(canvas, content, pixel, canvas.surface.curve)
    return Sorter(canvas, content, pixel)
