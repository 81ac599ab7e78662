"""`dispctl calibrate lens --by-eye`."""

import colorsys
import tomllib

import numpy as np
import pytest
from service_rig import Service
from sheet_rig import lenses_off, panel_profile, views_for
from webcam_rig import run

from dispd.calibration.screens import Screens

RIGHT, LEFT, UP = "\x1b[C", "\x1b[D", "\x1b[A"
SIZE, VIEWER, APART = (160, 100), (0.05, 0.0, 1.0), 0.05
SHEET = {"pitch_mm": 0.71, "angle": 16.3, "thickness_mm": 3.0, "shift_mm": 0.1, "views": 8}
TEXT = ", ".join(f"{key} = {value}" for key, value in SHEET.items())
BAR = 0.71 * 1000 / (8 * 3.0 * np.cos(np.radians(16.3)))  # mm on the card


def by_eye(site, keys, *options, **more):
    return run(site.parent, "lens", "--by-eye", "--profile", site, *options, keys=keys, **more)


def lenses_in(site):
    return [screen["lens"] for screen in tomllib.loads(site.read_text())["screen"]]


@pytest.mark.parametrize("seed", [1, 2])
def test_following_the_card_aligns_a_wall(tmp_path, seed):
    site = panel_profile(tmp_path / "wall.toml", SIZE, VIEWER, [TEXT] * 3, APART)
    options = "--camera", "simulated", "--seed", seed, "--json"

    def letters_off(report):
        first, *others = (np.array(list(each["card"])) for each in report["screens"])
        return [max(range(-16, 16), key=lambda step: (np.roll(card, step) == first).sum()) for card in others]

    before = letters_off(by_eye(site, "\n", *options))
    assert max(map(abs, before)) > 2
    keys = "\t".join(RIGHT * off + LEFT * -off for off in before)  # a letter is a quarter of a bar, and so is a step
    report = by_eye(site, keys + "\n", *options, "--yes")
    assert max(map(abs, letters_off(report))) <= 1 and report["accepted"]
    assert lenses_in(site)[0] == SHEET


def test_keys_move_the_bars_that_the_service_sends(tmp_path, monkeypatch):
    site = panel_profile(tmp_path / "wall.toml", SIZE, VIEWER, [TEXT] * 3, APART)
    sent, show = [], Screens.show
    with Service(profile=site) as service:
        monkeypatch.setattr(Screens, "show", lambda *given: (show(*given), sent.append(service.frames())))
        before, picture = site.read_bytes(), service.frames()
        assert "Aborted" in by_eye(site, f"{RIGHT}q", service=service) and site.read_bytes() == before
        assert service.frames()["p2"].any() == picture["p2"].any() and not sent[-1]["p2"].any()
        report = by_eye(site, f"{UP}[+r{RIGHT * 3}f{LEFT * 2}\n", "--json", "--yes", service=service)
    assert report["applied"] and report["screens"][1]["moved_mm"] == pytest.approx(0.625 * BAR, abs=0.01)
    moved = lenses_in(site)[1]
    # The middle view now goes to the sub-pixels that the sheet shows to an eye so much farther right.
    here, right = np.array([0.0, 0, 1]), np.array([0.625 * BAR / 1000, 0, 1])
    assert abs(np.sin(np.pi * (lenses_off(moved, SIZE, here) - lenses_off(SHEET, SIZE, right)))).max() < 1e-3
    colours = np.rint([255 * np.array(colorsys.hsv_to_rgb(0.8 * view / 7, 1, 1)) for view in range(8)])
    assert (sent[-1]["p1"] == colours[views_for(moved, SIZE, here, 8), range(3)]).mean() > 0.999


def test_thickness_changes_the_bars_width_and_not_the_pattern(tmp_path):
    site = panel_profile(tmp_path / "site.toml", SIZE, VIEWER, [TEXT])
    by_eye(site, "cc+\n", "--camera", "simulated", "--yes")
    (lens,) = lenses_in(site)
    assert lens["thickness_mm"] == pytest.approx(3 * 1.02**4, abs=1e-4)
    assert (views_for(lens, SIZE, VIEWER, 8) == views_for(SHEET, SIZE, VIEWER, 8)).mean() > 0.999


def test_a_mask_moves_by_whole_views(tmp_path):
    site = panel_profile(tmp_path / "site.toml", SIZE, VIEWER, ['mask = "alioscopy"'])
    with Service(profile=site) as service:
        said = by_eye(site, f"{UP}{LEFT}{LEFT}f\ny\n", service=service)
    assert "can only be moved" in said and "which jump by" in said
    assert lenses_in(site) == [{"mask": "alioscopy", "view_offset": 2}]
