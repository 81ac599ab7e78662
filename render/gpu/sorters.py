"""Chooses how a scene's triangles are sorted to a screen's facets."""

from weakref import WeakKeyDictionary

from .canvas import Canvas
from .cuda_check import check_against_gl
from .cuda_device import CudaError, open_device
from .cuda_sorter import CudaScreen, CudaSorter, announce_fallback
from .curved_sorter import CurvedSorter
from .scene import GpuScene
from .sorter import Sorter

_cuda_screens: WeakKeyDictionary[Canvas, CudaScreen | None] = WeakKeyDictionary()


def make_sorter(canvas: Canvas, content: GpuScene, pixel: float) -> Sorter:
    """CUDA is tried and checked once for each screen, and not for each content."""
    if canvas.look.sorter == "cuda" and canvas not in _cuda_screens:
        _cuda_screens[canvas] = _checked_cuda(canvas)
    if screen := _cuda_screens.get(canvas):
        return CudaSorter(canvas, content, pixel, screen)
    if canvas.surface.curve:
        return CurvedSorter(canvas, content, pixel, canvas.surface.curve)
    return Sorter(canvas, content, pixel)


def _checked_cuda(canvas: Canvas) -> CudaScreen | None:
    if canvas.surface.curve:
        announce_fallback("a curved screen is bent by GL's tessellation shaders. Only mesh screens use CUDA.")
        return None
    try:
        screen = CudaScreen(open_device(), canvas.surface.facets)
        check_against_gl(canvas, screen)
    except CudaError as error:
        announce_fallback(error)
        return None
    return screen
