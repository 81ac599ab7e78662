"""The work around the drawing, which is the same on any GPU."""

import statistics
import time
from collections.abc import Iterator

from ...common.opengl import GL
from ...common.ready import DEFAULT_PROFILE
from ...render.content.options import DEFAULT_CONTENT, ShowOptions
from ...render.display import Display
from ..offline import Showing
from . import no_driver, workloads
from .timing import Row, eye_at, warm_up

_FRAMES_MORE = 10  # times as many as in other rows, since these are so quick
_MOMENTS = 3  # each is first drawn with the driver, since it may use a program that the others do not


def rows(frames: int) -> Iterator[Row]:
    """The built-in scene on every ready profile, with the eye moving."""
    measured = {name: _measure(display, frames) for name, display in workloads.ready_displays()}
    plain_ms, _ = measured[DEFAULT_PROFILE]
    for name, (ms, calls) in measured.items():
        yield Row(f"Python for a frame of {name}, with {calls} GL calls", ms, DEFAULT_PROFILE, plain_ms, plain_ms / ms)


def _measure(display: Display, frames: int) -> tuple[float, int]:
    moments = [(eye_at(display, frame).tolist(), frame / 60) for frame in range(_MOMENTS)]
    with Showing(display, DEFAULT_CONTENT, ShowOptions()) as showing:
        GL.glEnable(GL.GL_RASTERIZER_DISCARD)  # pixels play no part here
        warm_up(showing, display)
        for moment in moments:
            showing.draw(*moment)
        GL.glDisable(GL.GL_RASTERIZER_DISCARD)
        seconds = []
        with no_driver.doing_nothing():
            for frame in range(_FRAMES_MORE * frames):
                start = time.thread_time()
                showing.draw(*moments[frame % _MOMENTS])
                seconds.append(time.thread_time() - start)
        with no_driver.counting() as calls:
            showing.draw(*moments[len(seconds) % _MOMENTS])
    return 1000 * statistics.median(seconds), calls.total()
