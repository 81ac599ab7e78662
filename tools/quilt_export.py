"""Draws a lens's views as a quilt file, for other programs to show."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..common.errors import DispdError
from ..render.content.model import Picture
from ..render.display import Display, Output
from ..render.geometry import Array
from ..render.intensity import Intensity
from ..render.screens.base import Region, Surface
from ..render.screens.facets import rectangle
from ..render.stereo import Stereo
from .offline import Showing


class QuiltExport:
    """Each view is a bare panel of a tile's size, upright, in sRGB. The quilt has about `side`² pixels."""

    def __init__(self, showing: Showing, output: str, side: int) -> None:
        lenses = [each.lens for each in showing.display.outputs[output].surfaces if each.lens]
        if len(lenses) != 1:
            raise DispdError(
                f'a quilt holds the views of one lens, and output "{output}" has {len(lenses)}',
                "Use a profile with one lenticular panel to an output.",
            )
        if isinstance(showing.content, Picture) and showing.content.quilt:
            raise DispdError("this content holds its own views already", "Give a scene or an RGB-D picture.")
        self._showing, self._output, self._lens = showing, output, lenses[0]
        views, pane = self._lens.views, self._lens.pane
        aspect = float(pane.half[0] / pane.half[1])
        divisors = [columns for columns in range(1, views + 1) if views % columns == 0]
        self._columns = min(divisors, key=lambda columns: abs(math.log(columns**2 * aspect / views)))
        self.suffix = f"_qs{self._columns}x{views // self._columns}a{round(aspect, 4):g}"
        height = side / math.sqrt(views * aspect)
        tile = Region(0, 0, max(1, round(height * aspect)), max(1, round(height)))
        corners = pane.centre + np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * pane.half @ pane.axes[:2]
        bare = Surface(tile, rectangle(corners, tile.size), is_panel=True)
        self._display: Display = replace(
            showing.display, outputs={output: Output(tile.size, Intensity(), (bare,), Stereo())}
        )

    def draw(self, head: Array, seconds: float) -> NDArray[np.uint8]:
        self._showing.pipeline.configure(self._display)
        tiles = []
        for eye in self._lens.aim(head, self._lens.rest).eyes(self._lens.views):
            self._showing.draw(eye, seconds)
            tiles.append(self._showing.pipeline.read(self._output))
        rows = [np.hstack(tiles[first : first + self._columns]) for first in range(0, len(tiles), self._columns)]
        return np.vstack(rows[::-1])
