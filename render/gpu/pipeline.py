"""Content and a display in, the codes of each output out. Needs a current OpenGL 4.5 context and nothing else."""

from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import ExitStack, nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.opengl import GL
from ..content.model import Content, Scene
from ..content.options import ShowOptions
from ..display import Display
from ..geometry import Array
from ..screens.base import Surface
from ..stereo import Quaternion
from .canvas import Canvas
from .content import GpuContent
from .depth_frame import DepthFramePainter
from .lens_painters import LensPainter
from .memory import require_memory
from .mixer import Mixer
from .objects import Steps
from .painted_screen import PaintedScreen
from .painter import Painter
from .picture import Codes, GpuPicture
from .picture_painters import picture_painter
from .relief import GpuRelief
from .scene import GpuScene
from .scene_painters import scene_painter
from .shaders import Shaders
from .sharing import Sharing
from .trial import Trial
from .warp_painters import LaidPainter, ProjectorPainter, SharingPainter, SharingPanelPainter


class Pipeline:
    def __init__(self) -> None:
        GL.glDisable(GL.GL_DITHER)
        self._shaders = Shaders()
        self._display: Display | None = None
        self._content: GpuContent | None = None
        self._mixers: dict[str, Mixer] = {}
        self._canvases: dict[Surface, Canvas] = {}
        self._screens: dict[Surface, PaintedScreen] = {}
        self._cells: dict[Mixer, object] = {}  # what those that show a picture's cell were last filled for

    def configure(self, display: Display) -> None:
        """Changes the display and keeps the content. If that fails, all stays as it was."""
        screens = {surface: self._screens[surface] for surface in display.surfaces if surface in self._screens}
        mixers = {}
        with ExitStack() as undo:
            undo.callback(self._drop_unused_canvases)
            for name, output in display.outputs.items():
                mixer = self._mixers.get(name)
                if mixer is None or mixer.settings != (output.size, output.intensity, output.stereo):
                    mixer = Mixer(self._shaders, output.size, output.intensity, output.stereo)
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
            if not self._display or output != self._display.outputs.get(name):
                mixers[name].blank()
                for surface in screens.keys() & output.surfaces:
                    screens[surface].drawn_for = None
        self._display, self._mixers = display, mixers
        self._adopt(screens)
        self._drop_unused_canvases()

    def load(
        self, content: Content, options: ShowOptions, may_show: Callable[[], bool] = lambda: True
    ) -> Generator[None, None, None]:
        """Uploads in small steps, to be taken between frames. The old content stays until the last one succeeds.

        Once all is ready, each step asks `may_show`.
        """
        with ExitStack() as undo:
            loaded = self._on_gpu(content, options)
            undo.callback(loaded.store.close)
            yield from loaded.upload()
            while (screens := (yield from self._screens_for(loaded, may_show))) is None:
                pass
            undo.pop_all()
        old, self._content = self._content, loaded
        for mixer in self._cells.keys() & self._mixers.values():
            mixer.blank()  # a cell covers the pixels of no screen too
        self._cells.clear()
        self._adopt(screens)
        if old:
            old.store.close()

    def show(self, content: Content, options: ShowOptions) -> None:
        for _ in self.load(content, options):
            pass

    def replace_picture(self, pixels: Codes) -> None:
        """A new frame for the picture that is showing, of its size and type. A fourth channel is ignored."""
        assert isinstance(self._content, GpuPicture | GpuRelief)
        self._content.image.replace(pixels)
        self._content.touch()

    def replace_vertices(
        self,
        first: int,
        positions: NDArray[np.float32] | None = None,
        normals: NDArray[np.float32] | None = None,
        colors: NDArray[np.float32] | None = None,
    ) -> None:
        """Overwrites rows of the arrays of the live scene that is showing."""
        assert isinstance(self._content, GpuScene) and self._content.scene.live
        self._content.replace_vertices(first, positions, normals, colors)

    def overwrite(self, name: str, first: int, rows: NDArray[Any]) -> None:
        """Rows of one of the arrays of the excerpt that is showing."""
        assert isinstance(self._content, GpuScene) and self._content.scene.excerpt
        self._content.overwrite(name, first, rows)

    def touch(self) -> None:
        """Makes the next frame do all its work again: a live scene's matrices have changed, or it is being timed."""
        if self._content:
            self._content.touch()

    def advance(self, eye: Array, seconds: float) -> object:
        """The part of `draw` that all outputs share: posing."""
        return self._content.advance(self._display, eye, seconds) if self._display and self._content else None

    def draw(
        self,
        eye: Sequence[float] | Array,
        seconds: float,
        outputs: Iterable[str] | None = None,
        orientation: Quaternion | None = None,
    ) -> None:
        """Draws the next frame of some outputs, or all. Only what has changed since their last one is drawn again."""
        self.draw_posed(self.advance(np.array(eye, float), seconds), eye, outputs, orientation)

    def draw_posed(
        self, pose: object, eye: Sequence[float] | Array, outputs: Iterable[str] | None, orientation: Quaternion | None
    ) -> None:
        """The rest of `draw`. `pose` is what `advance` has just given, and the eye may have moved on since."""
        if not (display := self._display) or not self._content:
            return
        head = np.array(eye, float)
        sharing = self._content.shared(Sharing) if display.may_share and isinstance(self._content, GpuScene) else None
        names = list(self._mixers if outputs is None else outputs)
        self._draw_lenses([each for name in names for each in display.outputs[name].surfaces if each.lens], pose, head)
        for name in names:
            mixer, output = self._mixers[name], display.outputs[name]
            eyes = {side: display.eye(head, orientation, side) for side in output.stereo.sides}
            remix = mixer.advance(self._content.options.raw)
            if self._content.options.outputs and isinstance(self._content, GpuPicture):
                if remix or self._cells.get(mixer) != (pose, display):
                    mixer.fill(self._content.cell(name))
                self._cells[mixer] = pose, display
                continue
            merges, changed = output.stereo.merges, False
            with sharing.drawing(display, name, pose) if sharing else nullcontext():
                for surface in output.surfaces:
                    changed |= self._screens[surface].compose(mixer, pose, eyes, remix and not merges)
            if merges and (remix or changed):
                mixer.merge()

    def limit_cycle(self, name: str, frames: int) -> None:
        """Holds an output's temporal mixing to what its rate of frames can carry."""
        self._mixers[name].longest_cycle = frames

    def keep_step(self, shown: int, longest_cycle: int) -> None:
        """Mixes every output's next frame as if `shown` had come before it, so that several machines agree."""
        for mixer in self._mixers.values():
            mixer.shown, mixer.longest_cycle = shown, longest_cycle

    def methods(self) -> dict[str, str]:
        """How the screens of each output are drawn, where there is a choice."""
        return {
            name: ", ".join(sorted({trial.method if trial.is_over else "measuring" for trial in trials}))
            for name in self._mixers
            if (trials := self._trials(name))
        }

    @property
    def is_measuring(self) -> bool:
        return any(not trial.is_over for name in self._mixers for trial in self._trials(name))

    def texture(self, name: str) -> int:
        """An output's codes: RGBA8, or RGB10_A2 for ten bits; top row first."""
        return self._mixers[name].codes[0]

    def right_texture(self, name: str) -> int | None:
        """Those of the right buffer, if the output is quad-buffered."""
        return next(iter(self._mixers[name].codes[1:]), None)

    def read(self, name: str, right: bool = False) -> NDArray[np.uint8]:
        """(height, width, 3): the codes last drawn."""
        return self._mixers[name].read(int(right))

    def read_exact(self, name: str, right: bool = False) -> Codes:
        """The same, but in sixteen bits for an output that has ten."""
        return self._mixers[name].read_exact(int(right))

    def close(self) -> None:
        self._adopt({})
        for mixer in self._mixers.values():
            mixer.close()
        if self._content:
            self._content.store.close()
        self._content, self._display, self._mixers = None, None, {}
        self._drop_unused_canvases()
        self._shaders.close()

    def make_painter(self, canvas: Canvas, display: Display, content: GpuContent) -> Painter[Any]:
        if frame := canvas.surface.depth_format:
            return DepthFramePainter(canvas, display, content, frame, self.make_painter)
        beam = canvas.surface.beam
        if isinstance(content, GpuScene):
            if beam:
                return ProjectorPainter(canvas, display, content, beam)
            return (SharingPanelPainter if canvas.surface.may_share else scene_painter)(canvas, display, content)
        assert isinstance(content, GpuPicture)
        return LaidPainter(canvas, display, content, beam) if beam else picture_painter(canvas, display, content)

    def _draw_lenses(self, surfaces: list[Surface], pose: object, head: Array) -> None:
        screens = [self._screens[surface] for surface in surfaces]
        stale = [s.painter for s in screens if isinstance(s.painter, LensPainter) and s.is_stale(pose, head)]
        if stale:
            LensPainter.draw_together(stale, head)

    def _trials(self, name: str) -> list[Trial]:
        surfaces = self._display.outputs[name].surfaces if self._display and self._content else ()
        painters = [self._screens[surface].painter for surface in surfaces]
        return [
            trial for each in painters if (trial := each.choice if isinstance(each, SharingPainter) else each.trial)
        ]

    def _on_gpu(self, content: Content, options: ShowOptions) -> GpuContent:
        if isinstance(content, Scene):
            return GpuScene(content, options, self._shaders)
        if content.projection == "rgbd":
            return GpuRelief(content, options, self._shaders)
        return GpuPicture(content, options, self._shaders)

    def _screens_for(
        self, content: GpuContent, may_show: Callable[[], bool]
    ) -> Generator[None, None, dict[Surface, PaintedScreen] | None]:
        """None if the display changed between two steps."""
        display = self._display
        screens: dict[Surface, PaintedScreen] = {}
        with ExitStack() as undo:
            for _ in self._prepare(content, display, screens, undo) if display else ():
                yield
                if display is not self._display:
                    return None
            require_memory()
            while not may_show():
                yield
                if display is not self._display:
                    return None
            undo.pop_all()
        return screens

    def _prepare(
        self, content: GpuContent, display: Display, screens: dict[Surface, PaintedScreen], undo: ExitStack
    ) -> Steps:
        """Adds the painters that `screens` lacks."""
        for surface in display.surfaces:
            if surface not in self._canvases:
                self._canvases[surface] = Canvas(self._shaders, surface, display.look)
            if surface not in screens:
                painter = self.make_painter(self._canvases[surface], display, content)
                undo.callback(painter.close)
                yield from painter.prepare()
                screens[surface] = PaintedScreen(painter)

    def _adopt(self, screens: dict[Surface, PaintedScreen]) -> None:
        for surface, screen in self._screens.items():
            if screens.get(surface) is not screen:
                screen.painter.close()
        self._screens = screens

    def _drop_unused_canvases(self) -> None:
        for surface in self._canvases.keys() - (self._display.surfaces if self._display else ()):
            self._canvases.pop(surface).store.close()
