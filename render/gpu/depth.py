"""How far from the eye the surface is that each pixel shows."""

from contextlib import ExitStack, closing
from dataclasses import replace

import msgspec
import numpy as np
from numpy.typing import NDArray

from ...common.opengl import GL
from ..content.model import Scene
from ..content.options import ShowOptions
from ..display import Display
from ..geometry import Array
from ..screens.base import Surface
from .canvas import Canvas
from .exact import ExactView
from .objects import pointer
from .scene import GpuScene
from .scene_painters import scene_painter
from .shaders import Shaders


def depth_map(
    display: Display, output: str, scene: Scene, options: ShowOptions, eye: Array, seconds: float
) -> NDArray[np.float32]:
    """Metres along each pixel's ray, or infinity. Lenses and stereo are left out: there is one eye."""
    metres = np.zeros(display.outputs[output].size[::-1], np.float32)
    with closing(Shaders(DISTANCES=True)) as shaders:
        content = GpuScene(scene, msgspec.structs.replace(options, background="#000000"), shaders)
        with closing(content.store):
            for _ in content.upload():
                pass
            content.advance(display, eye, seconds)
            for surface in display.outputs[output].surfaces:
                x, y, width, height = surface.region
                _draw(replace(surface, lens=None), display, content, eye, metres[y : y + height, x : x + width])
    metres[metres == 0] = np.inf
    return metres


def _draw(surface: Surface, display: Display, content: GpuScene, eye: Array, into: NDArray[np.float32]) -> None:
    with ExitStack() as stack:
        canvas = Canvas(content.shaders, surface, replace(display.look, antialias=False), GL.GL_R32F)
        stack.callback(canvas.store.close)
        if _has_drawn(canvas, display, content, eye, stack):
            metres = np.empty(into.shape, np.float32)
            GL.glGetTextureImage(canvas.scene_target.texture, 0, GL.GL_RED, GL.GL_FLOAT, metres.nbytes, pointer(metres))
            into[:] = metres


def _has_drawn(canvas: Canvas, display: Display, content: GpuScene, eye: Array, stack: ExitStack) -> bool:
    """A projector's distances come from the exact method, whichever draws its light."""
    if beam := canvas.surface.beam:
        view = stack.enter_context(closing(ExactView(canvas, beam.tiling, content)))
        for _ in view.prepare(0.0):
            pass
        return bool(view.draw(eye, (0, 0, 0)))
    painter = stack.enter_context(closing(scene_painter(canvas, display, content)))
    for _ in painter.prepare():
        pass
    return bool(painter.draw(eye))
