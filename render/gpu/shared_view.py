"""The first of Raskar's two passes: the scene as one eye sees it, for any number of screens to sample."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np

from ...common.opengl import GL
from ..aiming import Aim, Window
from ..geometry import Array
from .canvas import LIGHT
from .mixer import Light
from .objects import Store, clear, draw_into, limit
from .passes import Passes
from .scene import GpuScene

_HEADROOM = 1.2  # so that a moving head seldom makes the image grow


class SharedView:
    """Its windows are the layers of one texture, which grows when they no longer fit."""

    def __init__(self, store: Store, content: GpuScene, aim: Aim, samples: int) -> None:
        self._store, self._content, self._aim, self._samples = store, content, aim, samples
        self._room = np.zeros(3, int)  # width, height and layers
        self._drawn_for: object = None
        self._texture, self._places = 0, np.zeros((samples, 2), np.float32)

    def light(self, eye: Array, state: object, passes: Passes, background: tuple[float, float, float]) -> Light:
        """What shared_view.glsl needs. It is drawn once for each `state`."""
        if (wanted := (eye.tobytes(), state)) != self._drawn_for:
            self._light, self._drawn_for = self._draw(eye, passes, background), wanted
        return self._light

    def _draw(self, eye: Array, passes: Passes, background: tuple[float, float, float]) -> Light:
        aimed = self._aim.at(eye, self._content.corners)
        if aimed.windows:
            self._reserve(aimed.windows)
        count = 6 if aimed.is_split else 1
        matrices, extents = np.zeros((count, 3, 3)), np.zeros((count, 3))
        for layer, window in enumerate(aimed.windows):
            matrices[window.face], extents[window.face] = window.texels, (*window.size, layer)
            draw_into(self._layers[layer], 0, 0, *window.size)
            # Clearing a part can be several times as slow for each texel.
            is_small = 4 * window.size[0] * window.size[1] < self._room[0] * self._room[1]
            with scissored(0, 0, *window.size) if is_small else nullcontext():
                clear(self._layers[layer], background, depth=True)
            self._content.draw_view(passes, eye, window.projection)
        texel = 1 / np.maximum(self._room[:2], 1)
        uniforms = {"windows": matrices, "extents": extents, "texel": texel, "samples": self._places}
        return Light([self._texture], {"WINDOWS": count, "VIEW_SAMPLES": self._samples}, uniforms)

    def _reserve(self, windows: list[Window]) -> None:
        needed = np.array([*map(max, zip(*(window.size for window in windows), strict=True)), len(windows)])
        if (needed <= self._room).all():
            return
        grown = np.minimum(needed * [_HEADROOM, _HEADROOM, 1], limit(GL.GL_MAX_TEXTURE_SIZE)).astype(int)
        self._room = np.where(needed > self._room, grown, self._room)
        (width, height, layers), store = self._room.tolist(), self._store
        store.close()
        self._texture = store.texture(LIGHT, (width, height), layers=layers, samples=self._samples)
        depth = store.texture(GL.GL_DEPTH_COMPONENT32F, (width, height), samples=self._samples)
        self._layers = [store.framebuffer(self._texture, layer=layer) for layer in range(layers)]
        for framebuffer in self._layers:
            GL.glNamedFramebufferTexture(framebuffer, GL.GL_DEPTH_ATTACHMENT, depth, 0)
            if not self._samples:
                clear(framebuffer)  # filtering may touch a texel past a window, with a weight of zero
        self._places = np.zeros((self._samples, 2), np.float32)
        GL.glBindFramebuffer(GL.GL_DRAW_FRAMEBUFFER, self._layers[0])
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
