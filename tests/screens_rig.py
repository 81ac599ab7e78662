"""A small example of every kind of screen."""

import json

from render_rig import SHEET, make_display, panel

SIZE = 160, 120
WALL = {key: value for key, value in panel(1.0, 0.8).items() if key != "kind"}
PROJECTOR = {
    "kind": "projector",
    "surface": {"shape": "rectangle", **WALL},
    "position": [0.1, 0.2, 1.2],
    "look_at": [0, 0, 0],
    "throw_ratio": 1.2,
    "distortion": [-0.05, 0, 0, 0],
}
SCREENS = {
    "panel": [panel()],
    "wall": [panel(0.2, x=x, region=[left, 0, 80, 120]) for x, left in ((-0.11, 0), (0.11, 80))],
    "shared panel": [panel(method="two-pass")],
    "mesh": [{"kind": "mesh", "shape": "sphere", "radius": 0.2, "rings": 4, "segments": 6}],
    "curved": [{"kind": "curved", "shape": "sphere", "radius": 0.2}],
    "dome": [{"kind": "curved", "shape": "dome", "radius": 2, "tilt": 90}],
    "exact projector": [PROJECTOR | {"method": "exact"}],
    "two-pass projector": [PROJECTOR | {"method": "two-pass"}],
    "sheet": [panel(lens=SHEET | {"pitch_mm": 6, "tracking": "reassign"})],
    "mask": [panel(lens={"mask": "alioscopy"})],
    "glass": [{"kind": "panel", "lens": {"looking_glass": "visual.json", "views": 6}}],
    "wowvx": [panel(lens={"wowvx": 42})],
}


def display_of(folder, screen, **output):
    unit = {"pitch": 2.0, "slope": -7.2, "center": 0.3, "DPI": 10.0, "screenW": SIZE[0], "screenH": SIZE[1]}
    (folder / "visual.json").write_text(json.dumps(unit))
    return make_display(folder, SCREENS[screen], outputs=[{"refresh": 120, **output}], size=SIZE)
