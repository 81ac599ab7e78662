"""Content and a display in, the codes of each output out. Needs a current OpenGL 4.5 context and nothing else."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...common.opengl import GL
from ..content.model import Content, Scene
from ..content.options import ShowOptions
from ..display import Display
from ..geometry import Array
from ..screens.base import Surface
from .mixer import Light, Mixer
from .objects import Steps, require_memory
from .painter import Painter
from .picture import GpuPicture, picture_painter
from .scene import GpuScene
from .scene_painters import scene_painter
from .shaders import Shaders

GpuContent = GpuScene | GpuPicture


@dataclass
class _Screen:
    """A painter, and what it last drew."""

    painter: Painter
    drawn_for: object = None
    light: Light | None = None


class Pipeline:
    def __init__(self) -> None:
        GL.glDisable(GL.GL_DITHER)
        self._shaders = Shaders()
        self._display: Display | None = None
        self._content: GpuContent | None = None
        self._placement = np.eye(4)
        self._mixers: dict[str, Mixer] = {}
        self._screens: dict[Surface, _Screen] = {}

    def configure(self, display: Display) -> None:
        """Changes the display and keeps the content. If that fails, all stays as it was."""
        same_room = self._display and (self._display.stage, self._display.look) == (display.stage, display.look)
        screens = {surface: self._screens[surface] for surface in _surfaces(display) if surface in self._screens}
        screens = screens if same_room else {}
        mixers = {}
        with ExitStack() as undo:
            for name, output in display.outputs.items():
                mixer = self._mixers.get(name)
                if mixer is None or (mixer.size, mixer.intensity) != (output.size, output.intensity):
                    mixer = Mixer(self._shaders, output.size, output.intensity)
                    undo.callback(mixer.close)
                mixers[name] = mixer
            if self._content:
                for _ in self._prepare(self._content, display, screens, undo):
                    pass
            require_memory()
            undo.pop_all()

        for name, mixer in self._mixers.items():
            if mixers.get(name) is not mixer:
                mixer.close()
        for name, output in display.outputs.items():
            before = self._display.outputs.get(name) if self._display else None
            if output != before:
                mixers[name].blank()
                for surface in output.surfaces:
                    if surface in screens:
                        screens[surface].drawn_for = None
        self._display, self._mixers = display, mixers
        self._adopt(screens)

    def load(self, content: Content, options: ShowOptions) -> Steps:
        """Uploads in small steps, to be taken between frames. The old content stays until the last one succeeds."""
        with ExitStack() as undo:
            loaded = GpuScene(content, options, self._shaders) if isinstance(content, Scene) else GpuPicture(content)
            undo.callback(loaded.store.close)
            yield from loaded.upload()
            while True:
                display = self._display
                screens: dict[Surface, _Screen] = {}
                with ExitStack() as undo_screens:
                    if display:
                        yield from self._prepare(loaded, display, screens, undo_screens)
                    require_memory()
                    if display is self._display:  # else it changed between two steps
                        undo_screens.pop_all()
                        break
            undo.pop_all()
        old, self._content = self._content, loaded
        self._adopt(screens)
        if old:
            old.store.close()

    def show(self, content: Content, options: ShowOptions) -> None:
        for _ in self.load(content, options):
            pass

    def draw(self, eye: Sequence[float] | Array, seconds: float, outputs: Iterable[str] | None = None) -> None:
        """Draws the next frame of some outputs, or all. Only what has changed since their last one is drawn again."""
        if not self._display or not self._content:
            return
        head = np.array(eye, float)
        pose = self._content.pose(self._placement, seconds) if isinstance(self._content, GpuScene) else None
        for name in self._mixers if outputs is None else outputs:
            mixer = self._mixers[name]
            remix = mixer.advance()
            for surface in self._display.outputs[name].surfaces:
                screen = self._screens[surface]
                wanted = pose, screen.painter.viewpoint(head)
                if redraw := wanted != screen.drawn_for:
                    screen.light, screen.drawn_for = screen.painter.draw(head), wanted
                if redraw or remix:
                    mixer.compose(surface.region, screen.light)

    def forget(self) -> None:
        """Makes the next frame do all its work again, as a benchmark needs."""
        if isinstance(self._content, GpuScene):
            self._content.forget()
        for screen in self._screens.values():
            screen.drawn_for = None

    def texture(self, name: str) -> int:
        """An output's codes: RGBA8, top row first."""
        return self._mixers[name].codes

    def read(self, name: str) -> NDArray[np.uint8]:
        """(height, width, 3): the codes last drawn."""
        return self._mixers[name].read()

    def close(self) -> None:
        self._adopt({})
        for mixer in self._mixers.values():
            mixer.close()
        if self._content:
            self._content.store.close()
        self._shaders.close()
        self._content, self._display, self._mixers = None, None, {}

    def make_painter(self, content: GpuContent, display: Display, surface: Surface) -> Painter:
        if isinstance(content, GpuScene):
            return scene_painter(self._shaders, display, surface, content)
        return picture_painter(self._shaders, display, surface, content)

    def _prepare(
        self, content: GpuContent, display: Display, screens: dict[Surface, _Screen], undo: ExitStack
    ) -> Steps:
        """Adds the painters that `screens` lacks."""
        for surface in _surfaces(display):
            if surface not in screens:
                painter = self.make_painter(content, display, surface)
                undo.callback(painter.close)
                yield from painter.prepare()
                screens[surface] = _Screen(painter)

    def _adopt(self, screens: dict[Surface, _Screen]) -> None:
        for surface, screen in self._screens.items():
            if screens.get(surface) is not screen:
                screen.painter.close()
        self._screens = screens
        if self._display and isinstance(self._content, GpuScene):
            self._placement = self._content.placement(self._display)


def _surfaces(display: Display) -> list[Surface]:
    return [surface for output in display.outputs.values() for surface in output.surfaces]
