"""Makes the calibration guides' pictures again; with --figures [PROCEDURE...], prints their figures."""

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
from dispd.calibration.lens_pattern import pattern as lens_pattern
from dispd.calibration.lens_simulated import camera_poses, hidden_sheet
from dispd.calibration.lens_tiles import tiles_of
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
    ("lens", "lenticular-wall", "--screen 9"),
    ("projector", "corner", ""),
]
ERRORS = "true_error_px", "true_error_mm", "true_error_degrees", "true_overlap_rms_px", "true_overlap_max_px"
CORNER = IMAGES.parents[1] / "tests/calibration/corner.toml"
SEEDS = range(5)


def site(name):
    source = CORNER if name == "corner" else profile_path(name)
    (path := Path(f"{name}.toml")).write_text(source.read_text() + '[[tracker]]\nkind = "dtrack"\n')
    return path


def simulate(procedure, profile, options, keys=b""):
    command = [Path(sys.executable).with_name("dispctl"), "calibrate", procedure, "--camera", "simulated", "--json"]
    command += options.split()
    command += ["--profile", site(profile)] if profile else []
    env = {**os.environ, "DISPD_SOCKET": "no-service"}
    return json.loads(subprocess.run(command, env=env, input=keys, check=True, stdout=subprocess.PIPE).stdout)


def print_figures(procedures):
    for procedure, profile, options in (case for case in CASES if not procedures or case[0] in procedures):
        began = sum(os.times()[:4])
        reports = [simulate(procedure, profile, f"{options} --seed {seed}") for seed in SEEDS]
        worst = {key: max(each[key] for each in reports) for key in ERRORS if key in reports[0]}
        if procedure == "lens":
            worst["true_share_right"] = min(each["screens"][0]["true_share_right"] for each in reports)
        seconds = (sum(os.times()[:4]) - began) / len(SEEDS)
        print(procedure, profile, options, worst, f"{seconds:.1f} s of CPU", flush=True)


def save(image, name):
    image.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(
        IMAGES / f"calibrate-{name}.png", optimize=True
    )


def side_by_side(pictures):
    left, right = pictures
    sheet = Image.new("RGB", (left.width + GAP + right.width, left.height), "white")
    sheet.paste(left, (0, 0))
    sheet.paste(right, (left.width + GAP, 0))
    return sheet


def cube_photo(bodies, sent, eye, target=(0, -0.02, 0), focal=680):
    lens = Intrinsics(HALF, (focal, focal), (HALF[0] / 2, HALF[1] / 2))
    camera = SimulatedCamera(lens, noise=0, blur=0, samples=4)
    flats = [(moved(each.frame, each.outline[0, [0, 1, 3]]), light_of(region_of(sent, each))) for each in bodies]
    return Image.fromarray(camera.photograph_flats(looking_at(eye, target), flats).pixels)


def lens_pictures():
    save(Image.open(simulate("lens", "lenticular-wall", "--screen 9")["plot"]), "lens")
    edit = ProfileEdit(site("lenticular-wall"))
    (tile,) = tiles_of(edit, Screens(None, edit.profile), [9], None)
    random, camera = np.random.default_rng(0), SimulatedCamera()
    photo = hidden_sheet(tile, random).photograph(camera, camera_poses(tile, camera, random)[0], lens_pattern(tile))
    whole = Image.fromarray(photo.pixels).resize((711, HALF[1]), Image.Resampling.BOX)
    detail = Image.fromarray(photo.pixels[300:400, 600:670]).resize((280, HALF[1]), Image.Resampling.NEAREST)
    save(side_by_side([whole, detail]), "speckle")
    right, left = b"\x1b[C", b"\x1b[D"
    options = "--by-eye --screen 8 --screen 9 --screen 10 --screen 11"
    keys = b"\t".join([2 * right, 3 * left, right]) + b"\n"
    save(Image.open(simulate("lens", "lenticular-wall", options, keys)["plot"]), "bars")


def projector_pictures():
    save(Image.open(simulate("projector", "corner", "--save runs")["plot"]), "projector")
    files = "runs/capture_0/graycode_06.jpg", "runs/capture_2/graycode_70.jpg"
    photos = [Image.open(file).resize((HALF[0], 279), Image.Resampling.LANCZOS) for file in files]
    save(side_by_side(photos), "graycodes")


def screen_pictures():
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
        if sys.argv[1:2] == ["--figures"]:
            print_figures(sys.argv[2:])
        else:
            screen_pictures()
            lens_pictures()
            projector_pictures()
