"""Makes the pictures of calibration.md again; with --figures, prints its figures. Have dispctl on the PATH."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import chdir, closing
from pathlib import Path

import numpy as np
from PIL import Image

from dispd.calibration.adjust import Adjustment
from dispd.calibration.adjust_view import GridView
from dispd.calibration.intrinsics import Intrinsics
from dispd.calibration.marked_screens import MarkedScreens, region_of
from dispd.calibration.poses import looking_at, moved
from dispd.calibration.profile_edit import ProfileEdit
from dispd.calibration.screens import Screens
from dispd.calibration.simulated_camera import SimulatedCamera, light_of
from dispd.common.ready import profile_path

IMAGES = Path(__file__).resolve().parent
HALF, GAP = (496, 400), 8
BOARD = "--anchor board --square-mm 25"
CASES = [
    ("camera", None, ""),
    ("panels", "cube", ""),
    ("panels", "cave", ""),
    ("panels", "sphere", BOARD),
    ("tracker", "desk", ""),
    ("tracker", "desk", "--method corners"),
    ("tracker", "sphere", ""),
]
FIGURES = "true_error_px", "true_error_mm", "true_error_degrees", "uncertainty_mm"


def site(name):
    (path := Path(f"{name}.toml")).write_text(profile_path(name).read_text() + '[[tracker]]\nkind = "dtrack"\n')
    return path


def simulate(procedure, profile, options):
    command = ["dispctl", "calibrate", procedure, "--camera", "simulated", "--json", *options.split()]
    command += ["--profile", site(profile)] if profile else []
    env = {**os.environ, "DISPD_SOCKET": "no-service"}
    return json.loads(subprocess.run(command, env=env, check=True, stdout=subprocess.PIPE).stdout)


def print_figures():
    for procedure, profile, options in CASES:
        began = sum(os.times()[:4])
        reports = [simulate(procedure, profile, f"{options} --seed {seed}") for seed in range(10)]
        worst = {key: max(each[key] for each in reports) for key in FIGURES if key in reports[0]}
        print(procedure, profile, options, worst, f"{(sum(os.times()[:4]) - began) / 10:.1f} s of CPU", flush=True)


def save(image, name):
    image.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(
        IMAGES / f"calibrate-{name}.png", optimize=True
    )


def side_by_side(photos):
    sheet = Image.new("RGB", (2 * HALF[0] + GAP, HALF[1]), "white")
    for index, photo in enumerate(photos):
        sheet.paste(Image.fromarray(photo.pixels), (index * (HALF[0] + GAP), 0))
    return sheet


def cube_photo(bodies, sent, eye, target=(0, -0.02, 0), focal=680):
    lens = Intrinsics(HALF, (focal, focal), (HALF[0] / 2, HALF[1] / 2))
    camera = SimulatedCamera(lens, noise=0, blur=0, samples=4)
    flats = [(moved(each.frame, each.outline[0, [0, 1, 3]]), light_of(region_of(sent, each))) for each in bodies]
    return camera.photograph_flats(looking_at(eye, target), flats)


def make_pictures():
    for procedure, profile in (("camera", None), ("panels", "cube"), ("tracker", "desk")):
        save(Image.open(simulate(procedure, profile, "")["plot"]), procedure)
    edit = ProfileEdit(site("cube"))
    screens, eye = Screens(None, edit.profile), np.array(edit.profile.viewer)
    marked = MarkedScreens(edit.profile, screens)
    save(side_by_side(cube_photo(marked.bodies, marked.patterns, at) for at in (eye, (-0.7, 0.1, 0.55))), "markers")

    wrong = Adjustment(edit, screen=3)
    for key in ["up"] * 8:
        wrong.press(key)
    wrong.settle()
    with closing(GridView(edit.profile, screens)) as view:
        photos = []
        for profile in (wrong.profile, edit.profile):
            view.show(profile, eye, 3, views=False)
            photos.append(cube_photo(marked.bodies, screens.sent(), eye, (0.15, 0.11, 0.15), 2200))
    save(side_by_side(photos), "adjust")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        print_figures() if "--figures" in sys.argv else make_pictures()
