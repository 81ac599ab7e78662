"""The benchmark's rows for the two-pass method: Raskar's twelve views (7.2), from projectors and on flat panels."""

import tempfile
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path

import numpy as np

from ...render.display import Display
from ...render.geometry import Array, about_vertical
from ...render.screens.projector_shapes import dome_axes
from ..offline import read_display
from . import workloads
from .timing import Row, Setup, race

_WIDTH, _HEIGHT = 267, 225  # pixels of each LCD in the paper's headset
_ACROSS, _UP = 28, 23  # degrees from one view to the next
_PAPERS_DETAIL = 0.55  # gives about as many texels as its 512×512


def rows(frames: int) -> Iterator[Row]:
    scene = workloads.knot(200_000)
    for name, screen, baseline in (
        ("12 projectors on a dome", _projector, "drawing each view through the sorter"),
        ("12 flat panels", _panel, "drawing each view"),
    ):
        ways = ("exact", 1.0), ("two-pass", 1.0), ("two-pass", _PAPERS_DETAIL)
        each, shared, coarse = race(frames, *(Setup(twelve_views(screen, *way), scene) for way in ways))
        yield shared.against(each, f"{name} from two eyes' images, 200,000 triangles", baseline, alike=True)
        yield coarse.against(each, f"{name}, with images as small as the paper's", baseline, alike=True)


def twelve_views(screen: Callable[[Array], str], method: str, detail: float) -> Display:
    """For each eye, two rows of three. The scene is large enough to show in all of them."""
    text = "version = 1\nviewer.position = [0, 0, 0]\nrender.antialias = false\n"
    text += "stage = { center = [0, 0, -3.6], radius = 3 }\n"
    for eye in ("left", "right"):
        text += f'[[output]]\nname = "{eye}"\nstereo = "{eye}"\nsize = [{3 * _WIDTH}, {2 * _HEIGHT}]\n'
        for column, row in product(range(3), range(2)):
            text += f'[[screen]]\noutput = "{eye}"\nmethod = "{method}"\ndetail = {detail}\n'
            text += f"region = {[column * _WIDTH, row * _HEIGHT, _WIDTH, _HEIGHT]}\n"
            text += screen(about_vertical((1 - column) * _ACROSS) @ dome_axes((0.5 - row) * _UP))
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "bench.toml")).write_text(text)
        return read_display(str(file))


def _projector(turn: Array) -> str:
    """It overlaps its neighbours by about a sixth."""
    pose = f"position = [0, 0.5, 0.5]\nlook_at = {(turn @ [0, 0, -3]).tolist()}\nthrow_ratio = 1.96\n"
    return f'kind = "projector"\nsurface = {{ shape = "dome", radius = 3, tilt = 90 }}\n{pose}'


def _panel(turn: Array) -> str:
    x, y = np.tan(np.radians([_ACROSS, _UP]) / 2)
    corners = {"lower_left": [-x, -y, -1], "lower_right": [x, -y, -1], "upper_left": [-x, y, -1]}
    return 'kind = "panel"\n' + "".join(f"{name} = {(3 * turn @ each).tolist()}\n" for name, each in corners.items())
