"""Times whole frames."""

import math
import statistics
import time

import numpy as np

from ...common.opengl import GL
from ...render.display import Display
from ...render.geometry import Array
from ...render.gpu.pipeline import Pipeline
from ..offline import Showing


def eye_at(display: Display, frame: int) -> Array:
    """The head sways about its rest position by a twentieth of its distance."""
    sway = 0.05 * max(float(np.linalg.norm(display.viewer - display.stage.centre)), 0.1)
    eye: Array = display.viewer + sway * np.array([math.sin(0.3 * frame), 0.5 * math.sin(0.2 * frame), 0])
    return eye


def time_frame(pipeline: Pipeline | Showing, display: Display, frame: int) -> float:
    """Milliseconds from the eye to the finished codes of every output, with nothing kept from the frame before."""
    eye = eye_at(display, frame)
    pipeline.touch()
    GL.glFinish()
    start = time.perf_counter()
    pipeline.draw(eye, frame / 60)
    GL.glFinish()
    return 1000 * (time.perf_counter() - start)


def median_ms(pipeline: Pipeline | Showing, display: Display, frames: int) -> float:
    """Frame 0, in which the driver compiles shaders, is not counted. The last frame drawn is `frames`."""
    time_frame(pipeline, display, 0)
    return statistics.median(time_frame(pipeline, display, frame) for frame in range(1, frames + 1))
