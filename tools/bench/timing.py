"""Times whole frames."""

import math
import statistics
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...common.opengl import GL
from ...render.content.model import Content
from ...render.content.options import ShowOptions
from ...render.display import Display
from ...render.geometry import Array
from ...render.gpu.pipeline import Pipeline
from ..offline import Showing

_SLOW_STRIDE = 4  # frames
_MOST_WARM_UPS = 20  # a screen that shows nothing never ends its trial
_TOLERANCE = 8  # codes


@dataclass(frozen=True)
class Row:
    """`speedup` is baseline_ms / frame_ms. `pixels_differing` is a share of the lit pixels, if both draw alike."""

    case: str
    frame_ms: float
    baseline: str
    baseline_ms: float
    speedup: float
    pixels_differing: float | None = None


@dataclass(frozen=True)
class Figure:
    """A measure that is not a frame's time. `baseline_value` is in the same unit."""

    case: str
    value: float
    unit: str
    baseline: str
    baseline_value: float


@dataclass(frozen=True)
class Setup:
    """A `slow` one takes seconds a frame in software, and so draws only every fourth."""

    display: Display
    content: Content
    make: Callable[[], Pipeline] = Pipeline
    slow: bool = False


@dataclass(frozen=True)
class Run:
    frame_ms: float
    codes: NDArray[np.uint8]  # of all outputs, for the same eye and time in every run

    def against(self, other: "Run", case: str, baseline: str, alike: bool = False) -> Row:
        differing = None
        if alike:
            unlike = (abs(self.codes.astype(int) - other.codes) > _TOLERANCE).any(1).sum()
            differing = float(unlike / (self.codes | other.codes).any(1).sum())
        return Row(case, self.frame_ms, baseline, other.frame_ms, other.frame_ms / self.frame_ms, differing)


def race(frames: int, *setups: Setup) -> list[Run]:
    """They take turns frame by frame, so that whatever else the machine does slows them all alike."""
    with ExitStack() as stack:
        pipelines = [stack.enter_context(closing(setup.make())) for setup in setups]
        times: list[list[float]] = [[] for _ in setups]
        for setup, pipeline in zip(setups, pipelines, strict=True):
            pipeline.configure(setup.display)
            pipeline.show(setup.content, ShowOptions())
            warm_up(pipeline, setup.display)
        codes = []
        for frame in range(1, frames + 1):
            for setup, pipeline, taken in zip(setups, pipelines, times, strict=True):
                if frame % _SLOW_STRIDE == 1 or not setup.slow:
                    taken.append(time_frame(pipeline, setup.display, frame))
                if frame == 1:
                    codes.append(np.concatenate([pipeline.read(name).reshape(-1, 3) for name in setup.display.outputs]))
        return [Run(statistics.median(taken), each) for taken, each in zip(times, codes, strict=True)]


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


def warm_up(pipeline: Pipeline | Showing, display: Display) -> None:
    """Lets the driver compile its shaders, and the pipeline choose its methods."""
    for _ in range(_MOST_WARM_UPS):
        time_frame(pipeline, display, 0)
        if not pipeline.is_measuring:
            break


def median_ms(pipeline: Pipeline | Showing, display: Display, frames: int) -> float:
    """The last frame drawn is `frames`."""
    warm_up(pipeline, display)
    return statistics.median(time_frame(pipeline, display, frame) for frame in range(1, frames + 1))
