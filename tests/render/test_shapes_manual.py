import re
from pathlib import Path

import numpy as np
from render_rig import confetti, frame, make_display, soup, trace, wrong_share

from dispd.render.screens import curved

MANUAL = Path(__file__).resolve().parents[2] / "docs/shapes.md"


def test_the_manuals_example_of_a_new_curved_shape_works(tmp_path, monkeypatch):
    (source,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    module = {"__name__": curved.__name__, "__package__": curved.__package__}
    exec(source, module)
    monkeypatch.setitem(curved.SHAPES, "egg", module["Egg"])
    screen = {"kind": "curved", "shape": "egg", "radius": 0.25, "height": 0.8, "error": 0.05}
    display = make_display(tmp_path, [screen], size=(256, 192), render={"antialias": False})

    row, column = np.mgrid[:192, :256] + 0.5
    longitude, colatitude = (column / 128 - 1) * np.pi, row / 192 * np.pi
    ring, axes = np.sin(colatitude), np.array([0.25, 0.4, 0.25])
    ball = np.dstack([ring * np.sin(longitude), np.cos(colatitude), ring * np.cos(longitude)])
    eye, (triangles, colours) = np.array([0.3, 0.4, 1.0]), confetti(2, 30, 0.2, 0.2)
    facing = ((eye - ball * axes) * ball / axes).sum(-1, keepdims=True) > 0
    expected = trace(eye, ball * axes, triangles, colours) * facing
    assert wrong_share(frame(display, soup(triangles, colours), eye), expected) < 0.02
