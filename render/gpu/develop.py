"""The pass that turns a picture's samples into linear light, through its window and its transfer curve."""

import numpy as np

from ...common.opengl import GL
from ..content.model import Picture
from ..content.options import ShowOptions
from ..content.tone import Tone
from ..content.windowing import window_for
from .objects import Steps, Store, draw_into, write_texture
from .shaders import Shaders, bind_textures

_STEEPEST = 1e20  # a window with no width is a threshold


class Developer:
    def __init__(self, store: Store, shaders: Shaders, picture: Picture, options: ShowOptions) -> None:
        self._store, self._shaders = store, shaders
        tone = picture.tone or Tone()
        self._lookup = lookup = None if options.window else tone.lookup
        black, white = (lookup.first, lookup.first + 1) if lookup else tone.edges(window_for(picture, options))
        transfer = 1.0 if options.transfer == "linear" else options.transfer or tone.transfer
        self._defines = {
            "WHOLE": picture.pixels.dtype.kind == "u",
            "LOOKUP": lookup is not None,
            "SIGMOID": tone.function == "sigmoid",
            "INVERTED": tone.inverted,
            "WIDE_GAMUT": tone.wide_gamut,
            **({transfer.upper(): True} if isinstance(transfer, str) else {}),
        }
        scale = tone.slope / (white - black) if white > black else np.sign(tone.slope) * _STEEPEST
        self._uniforms = {
            "top": 256**picture.pixels.itemsize - 1,
            "origin": np.clip((black - tone.intercept) / tone.slope, -1e29, 1e29),
            "scale": np.sign(scale) * np.clip(abs(scale), 1 / _STEEPEST, _STEEPEST),
            "last_entry": len(lookup.signals) - 1 if lookup else 0,
            "gamma": 1 if isinstance(transfer, str) else transfer,
            "peak": tone.peak,
        }

    def prepare(self, target: int) -> Steps:
        self._framebuffer, self._table = self._store.framebuffer(target), 0
        if self._lookup:
            rows = np.pad(self._lookup.signals, (0, -len(self._lookup.signals) % 256)).reshape(-1, 256, 1)
            self._table = self._store.texture(GL.GL_R32F, (256, len(rows)))
            write_texture(self._table, rows)
        self._program = self._shaders.get("viewport.vert", "develop.frag", **self._defines)
        yield from self._program.finish()

    def develop(self, samples: int, top: int, width: int, height: int) -> None:
        """Some rows of the target."""
        draw_into(self._framebuffer, 0, top, width, height)
        self._program.use(**self._uniforms)
        bind_textures(0, samples, self._table)
        self._shaders.fill_viewport()
