"""The benchmark's rows for the two-pass method."""

import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from ...render.display import Display
from ...render.geometry import about_vertical
from ...render.screens.projector_shapes import dome_axes
from ..offline import read_display
from . import workloads
from .timing import Row, Setup, race

_TILE = 267, 225  # pixels of each LCD in the paper's headset
_TILE_DEGREES = 30, 24
_EYE_TURN = 10  # degrees outward


def rows(frames: int) -> Iterator[Row]:
    scene = workloads.knot(200_000)
    for antialias in (False, True):
        shared, each = race(frames, *(Setup(headset(method, antialias), scene) for method in ("two-pass", "exact")))
        case = "12 tiles from two passes, 200,000 triangles" + ", anti-aliased" * antialias
        yield shared.against(each, case, "drawing each view", alike=True)


def headset(method: str, antialias: bool) -> Display:
    """Raskar's 7.2: for each eye, two rows of three small panels in arcs. The scene is large enough to fill them."""
    text = f"version = 1\nviewer.position = [0, 0, 0]\nrender.antialias = {str(antialias).lower()}\n"
    text += "stage = { center = [0, 0, -3.2], radius = 3 }\n"
    width, height = np.tan(np.radians(_TILE_DEGREES) / 2)
    corners = {"lower_left": [-width, -height, -1], "lower_right": [width, -height, -1], "upper_left": [-width, height, -1]}
    for eye, side in (("left", -1), ("right", 1)):
        text += f'[[output]]\nname = "{eye}"\nstereo = "{eye}"\nsize = [{3 * _TILE[0]}, {2 * _TILE[1]}]\n'
        for column, row in product(range(3), range(2)):
            yaw, pitch = (column - 1) * _TILE_DEGREES[0] + side * _EYE_TURN, (0.5 - row) * _TILE_DEGREES[1]
            turn = about_vertical(-yaw) @ dome_axes(pitch)
            text += f'[[screen]]\nkind = "panel"\noutput = "{eye}"\nmethod = "{method}"\n'
            text += f"region = {[column * _TILE[0], row * _TILE[1], *_TILE]}\n"
            text += "".join(f"{name} = {(2 * turn @ corner).tolist()}\n" for name, corner in corners.items())
    return _display(text)


def _display(text: str) -> Display:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "bench.toml")).write_text(text)
        return read_display(str(file))
