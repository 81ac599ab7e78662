"""The first of Raskar's two passes: the scene as one eye sees it, for any number of screens to sample."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial

import numpy as np

from ...common.opengl import GL
from .. import atlas
from ..aiming import Aim, Aimed
from ..geometry import Array
from ..screens.facets import Size
from .canvas import LIGHT
from .memory import finds_memory, out_of_memory
from .mixer import Light
from .objects import Store, clear, draw_into, limit
from .passes import Passes
from .scene import GpuScene

log = logging.getLogger(__name__)

_FEWEST_TEXELS = 10_000


class SharedView:
    """Its windows lie side by side in one texture, which grows when they no longer fit."""

    def __init__(self, store: Store, content: GpuScene, aim: Aim, samples: int) -> None:
        self._store, self._content, self._aim, self._samples = store, content, aim, samples
        self._room = 0, 0
        self._drawn_for: object = None
        self._texture, self._places = 0, np.zeros((samples, 2), np.float32)

    def light(self, eye: Array, state: object, passes: Passes, background: tuple[float, float, float]) -> Light:
        """What shared_view.glsl needs. It is drawn once for each `state`."""
        if (wanted := (eye.tobytes(), state)) != self._drawn_for:
            self._light, self._drawn_for = self._draw(eye, passes, background), wanted
        return self._light

    def _draw(self, eye: Array, passes: Passes, background: tuple[float, float, float]) -> Light:
        aimed, corners, filled = self._lay_out(eye)
        count = 6 if aimed.is_split else 1
        matrices, extents = np.zeros((count, 3, 3)), np.zeros((count, 4))
        if aimed.windows:
            # Clearing a part can be several times as slow for each texel.
            is_small = 4 * math.prod(filled) < math.prod(self._room)
            with scissored(0, 0, *filled) if is_small else nullcontext():
                clear(self._framebuffer, background, depth=True)
        for window, corner in zip(aimed.windows, corners, strict=True):
            matrices[window.face], extents[window.face] = window.texels, (*window.size, *corner)
            draw_into(self._framebuffer, *corner, *window.size)
            self._content.draw_view(passes, eye, window.projection)
        texel = [1 / max(side, 1) for side in self._room]
        uniforms = {"windows": matrices, "extents": extents, "texel": texel, "samples": self._places}
        return Light([self._texture], {"WINDOWS": count, "VIEW_SAMPLES": self._samples}, uniforms)

    def _lay_out(self, eye: Array) -> tuple[Aimed, list[tuple[int, int]], Size]:
        """If the GPU cannot hold the windows, they are coarser from then on."""
        while True:
            aimed = self._aim.at(eye, self._content.corners)
            sizes = [window.size for window in aimed.windows]
            corners, filled = atlas.arrange(sizes, self._room[0])
            if atlas.fits(filled, self._room):
                return aimed, corners, filled
            room = atlas.grown(self._room, sizes, limit(GL.GL_MAX_TEXTURE_SIZE))
            if room and finds_memory(partial(self._reserve, room)):
                continue
            self._store.close()
            self._room, self._texture, texels = (0, 0), 0, sum(map(math.prod, sizes)) // 2
            if texels < _FEWEST_TEXELS:
                raise out_of_memory()
            self._aim.limit_texels(texels)
            log.warning("The GPU has no room for the two-pass method's image, so it is cut to %d texels.", texels)

    def _reserve(self, room: Size) -> None:
        store, self._room = self._store, room
        store.close()
        self._texture = store.texture(LIGHT, room, samples=self._samples)
        depth = store.texture(GL.GL_DEPTH_COMPONENT32F, room, samples=self._samples)
        self._framebuffer = store.framebuffer(self._texture, depth)
        if not self._samples:
            clear(self._framebuffer)  # filtering may touch a texel past a window, with a weight of zero
        self._places = np.zeros((self._samples, 2), np.float32)
        GL.glBindFramebuffer(GL.GL_DRAW_FRAMEBUFFER, self._framebuffer)
        for index, place in enumerate(self._places):
            GL.glGetMultisamplefv(GL.GL_SAMPLE_POSITION, index, place)


@contextmanager
def scissored(x: int, y: int, width: int, height: int) -> Iterator[None]:
    GL.glScissor(x, y, width, height)
    GL.glEnable(GL.GL_SCISSOR_TEST)
    try:
        yield
    finally:
        GL.glDisable(GL.GL_SCISSOR_TEST)
