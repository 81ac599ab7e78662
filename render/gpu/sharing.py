"""What the screens that may use the two-pass method have in common: a view for each eye, and the choice of method."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakKeyDictionary

from ...common.opengl import GL
from ..aiming import Aim
from ..display import Display
from ..geometry import Array
from ..screens.base import Surface
from ..screens.sampling import panel_sampling
from .canvas import SAMPLES
from .mixer import Light
from .objects import Steps, limit
from .scene import GpuScene
from .shared_view import SharedView
from .trial import Trial

_PATIENCE = 3  # frames of one output, after which a turn no longer waits for the others

# Scenes of about one size share a trial, so that a playlist or a live scene is not measured at every change.
_trials: WeakKeyDictionary[Display, dict[int, Trial]] = WeakKeyDictionary()


def methods_for(surface: Surface) -> list[str]:
    if surface.method != "fastest":
        return [surface.method]
    return ["exact", "two-pass"] if surface.beam is None or surface.beam.could_be_exact else ["two-pass"]


class Sharing:
    """One for each scene. A shared view pays off only when all use it, so the screens make their choice together.

    A turn of the trial is one frame of every output that has a choice.
    """

    def __init__(self, content: GpuScene) -> None:
        self._content = content
        self._display: Display | None = None
        self._stores = {side: content.store.child() for side in (-1, 0, 1)}
        self._pose: object = None
        self._timed: Counter[str] = Counter()
        self._seconds = 0.0
        self.turn = 0

    def follow(self, display: Display) -> Steps:
        """Serves the outputs that this display has. It is quick if that is the display which it serves already."""
        if display is self._display:
            return
        content, views = self._content, {}
        users = [(output, each) for output in display.outputs.values() for each in output.surfaces if each.may_share]
        for side, store in self._stores.items():
            if surfaces := [each for output, each in users if side in output.stereo.sides]:
                screens = [(s.beam.sampling if s.beam else panel_sampling(s.facets), s.detail) for s in surfaces]
                aim = Aim(screens, limit(GL.GL_MAX_TEXTURE_SIZE))
                views[side] = SharedView(store, content, aim, SAMPLES * display.look.antialias)
                yield
        pixel = min((content.pixel_on(each, display) / each.detail for _, each in users), default=0.0)
        passes = content.passes(("view.vert",), pixel, {})
        yield from passes.compile()
        self._display, self._views, self._passes = display, views, passes
        self._background = content.background(display)
        outputs = display.outputs.items()
        self._choosing = {name for name, each in outputs if any(len(methods_for(s)) > 1 for s in each.surfaces)}
        trial = Trial(["exact", "two-pass"] if self._choosing else ["two-pass"])
        self.trial = _trials.setdefault(display, {}).setdefault(len(str(len(content.scene.triangles))), trial)
        self._start_turn()

    @contextmanager
    def drawing(self, display: Display, output: str, pose: object) -> Iterator[None]:
        """Around all the drawing for an output."""
        for _ in self.follow(display):
            pass
        self._pose = pose
        if self.trial.is_over or output not in self._choosing:
            yield
            return
        GL.glFinish()
        start = time.perf_counter()
        yield
        GL.glFinish()
        self._seconds += (time.perf_counter() - start) * (output not in self._timed)
        self._timed[output] += 1
        if len(self._timed) == len(self._choosing) or self._timed[output] >= _PATIENCE:
            self.trial.record(self._seconds)
            self._start_turn()

    def light(self, eye: Array, side: int) -> Light:
        return self._views[side].light(eye, (self._pose, self.turn), self._passes, self._background)

    def _start_turn(self) -> None:
        self._timed.clear()
        self._seconds = 0.0
        self.turn += 1
