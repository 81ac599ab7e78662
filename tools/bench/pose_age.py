"""How old the pose is when a frame has been issued, through the real driver."""

import os
import sys
import time
from collections.abc import Iterator
from functools import partial

from ...common.opengl import GL
from ...daemon.issuing import issue_frame
from ...daemon.shared_block import SharedBlock
from ...daemon.timing import spread
from ...render.content.options import DEFAULT_CONTENT, ShowOptions
from ...render.display import Display
from ..offline import Showing
from . import workloads
from .timing import Figure, eye_at, warm_up

_DRAWS_IN_THE_CALLS = (
    "llvmpipe draws while a frame is issued, so these pose ages include drawing. To leave that out, install "
    "mesa-vulkan-drivers and set GALLIUM_DRIVER=zink LIBGL_ALWAYS_SOFTWARE=1."
)
_UNCOUNTED = 2  # frames; drivers finish compiling in them
_REST_SECONDS = 0.004  # as between refreshes, in which the processor's caches go cold


def rows(frames: int) -> Iterator[Figure]:
    """The built-in scene on every ready profile, with the eye moving."""
    if GL.glGetString(GL.GL_RENDERER).startswith(b"llvmpipe"):
        print(f"warning: {_DRAWS_IN_THE_CALLS}", file=sys.stderr)
    for name, display in workloads.ready_displays():
        ages = spread(pose_ages(display, frames), 1000)
        assert ages
        yield Figure(
            f"median pose age on {name} (aim: under 2 ms)", ages["median"], "ms", "99th percentile", ages["p99"]
        )


def pose_ages(display: Display, frames: int) -> list[float]:
    """In seconds. As in the service, a frame begins only once the last one is finished."""
    block, ages = SharedBlock(), []
    os.close(block.fd)
    take_pose = partial(block.read_pose_or, tuple(display.viewer.tolist()))
    with Showing(display, DEFAULT_CONTENT, ShowOptions()) as showing:
        warm_up(showing, display)
        for frame in range(1, 1 + _UNCOUNTED + frames):
            block.write_eye(tuple(eye_at(display, frame).tolist()))
            time.sleep(_REST_SECONDS)
            ages.append(issue_frame(showing.pipeline, take_pose, frame / 60, display.outputs).pose_age)
            GL.glFinish()
    return ages[_UNCOUNTED:]
