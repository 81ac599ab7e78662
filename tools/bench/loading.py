"""How long a load holds the running picture."""

import os
import statistics
import time
from contextlib import closing
from itertools import pairwise

from ...common.opengl import GL
from ...render.content import pack
from ...render.content.model import Content
from ...render.content.options import ShowOptions
from ...render.display import Display
from ...render.gpu.pipeline import Pipeline
from ...render.loading import Loading
from .timing import eye_at

_PERIOD = 1 / 60


def longest_hold_ms(display: Display, running: Content, loaded: Content, frames: int) -> tuple[float, float]:
    """The longest time between two frames of the running picture during the load, and the median with no load.

    As in the service, the content arrives parsed, in a memfd, and frames come no faster than 60 a second.
    """
    with closing(Pipeline()) as pipeline, os.fdopen(os.memfd_create("dispd-bench"), "rb") as packed:
        pipeline.configure(display)
        pipeline.show(running, ShowOptions())
        pack.dump(loaded, packed.fileno())
        shown_at = [time.perf_counter()]

        def show_frame() -> None:
            pipeline.draw(eye_at(display, len(shown_at)), len(shown_at) * _PERIOD)
            GL.glFinish()
            time.sleep(max(0, shown_at[-1] + _PERIOD - time.perf_counter()))
            shown_at.append(time.perf_counter())

        for _ in range(frames + 1):
            show_frame()
        loading = Loading(pipeline.load(pack.load(packed.fileno()), ShowOptions()))
        while not loading.take_turn():
            show_frame()
        last_turn = time.perf_counter() - shown_at[-1]
    gaps = [1000 * (later - earlier) for earlier, later in pairwise(shown_at[1:])]
    usual = statistics.median(gaps[:frames])
    return max([*gaps[frames:], usual + 1000 * last_turn]), usual
