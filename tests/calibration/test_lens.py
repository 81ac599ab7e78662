"""`dispctl calibrate lens`, from photos."""

import itertools
import tomllib

import cv2
import numpy as np
import pytest
from PIL import Image
from service_rig import Service
from sheet_rig import NEAR_AND_FAR, matrix_of, panel_profile, photo_through, views_for
from webcam_rig import DEVICE, intrinsics_file, plug_in, run

from dispd.calibration import lens as procedure
from dispd.calibration.lens_pattern import pattern
from dispd.calibration.lens_tiles import tiles_of
from dispd.calibration.profile_edit import ProfileEdit
from dispd.calibration.screens import Screens
from dispd.common.errors import DispdError

SIZE, FRAME, VIEWER = (640, 400), (800, 500), (0.1, 0.0, 1.5)
STATED = "pitch_mm = 0.68, angle = 18, thickness_mm = 2.5, views = 8, view_offset = 1"
SHEET = {"pitch_mm": 0.71, "angle": 16.3, "thickness_mm": 2.1, "shift_mm": 0.2}


def pattern_of(site):
    edit = ProfileEdit(site)
    return pattern(tiles_of(edit, Screens(None, edit.profile), [1], 8)[0])


def take_photos(folder, sheet, codes, places=NEAR_AND_FAR, **faults):
    folder.mkdir()
    for number, place in enumerate(places):
        photo = photo_through(sheet, codes, place, FRAME, number, **faults)
        Image.fromarray(photo).save(folder / f"IMG_{number}.JPG", quality=90)
    return folder


def share_right(site, sheet):
    lens = tomllib.loads(site.read_text())["screen"][0]["lens"]
    assert "view_offset" not in lens
    return (views_for(lens, SIZE, VIEWER, lens["views"]) == views_for(sheet, SIZE, VIEWER, lens["views"])).mean()


def test_a_simulated_sheet_is_recovered(tmp_path, monkeypatch):
    hidden, hide = [], procedure.hidden_sheet
    monkeypatch.setattr(procedure, "hidden_sheet", lambda *given: hidden.append(hide(*given)) or hidden[0])
    site = panel_profile(tmp_path / "site.toml", SIZE, VIEWER, [STATED])
    report = run(tmp_path, "lens", "--profile", site, "--camera", "simulated", "--seed", 11, "--yes", "--json")
    (truth,) = hidden
    sheet = {"pitch_mm": 1000 * truth.width, "thickness_mm": 1000 * truth.gap, "shift_mm": 1000 * truth.origin[0]}
    share = share_right(site, sheet | {"angle": np.degrees(np.arcsin(truth.across[1]))})
    assert share >= 0.99 and report["screens"][0]["true_share_right"] == pytest.approx(share, abs=0.002)
    assert report["simulated"] and report["accepted"] and "# by the door" in site.read_text()
    assert Image.open(report["plot"]).width > 500


def test_a_phone_measures_an_unknown_sheet_with_no_camera_file(tmp_path):
    """With a lens two pixels wide, each photo alone fits "rgb" and the opposite slant too."""
    sheet = {"pitch_mm": 0.52, "angle": -11.2, "thickness_mm": 2.5, "shift_mm": -0.1, "subpixels": "bgr"}
    site = panel_profile(tmp_path / "site.toml", SIZE, VIEWER, [None])
    photos = take_photos(tmp_path / "phone", sheet, pattern_of(site))
    Image.new("RGB", FRAME).save(photos / "pocket.jpg")
    said = run(tmp_path, "lens", "--profile", site, "--photos", photos, "--views", 6, keys="y\n")
    assert "Left out pocket.jpg" in said and '"bgr"' in said and share_right(site, sheet) >= 0.99


def test_a_webcam_with_a_rough_calibration(tmp_path, monkeypatch):
    site = panel_profile(tmp_path / "site.toml", SIZE, VIEWER, [STATED])
    rough = intrinsics_file(tmp_path, FRAME, matrix_of(FRAME) * 1.005, (0.01, 0, 0, 0, 0))
    places = itertools.cycle(place for place in NEAR_AND_FAR for _ in range(2))  # a pause at each
    with Service(profile=site) as service:
        plug_in(monkeypatch, lambda: photo_through(SHEET, service.frames()["p0"], next(places), FRAME))
        options = "--profile", site, "--camera", DEVICE, "--intrinsics", rough, "--yes", "--json"
        assert run(tmp_path, "lens", *options, service=service)["applied"]
        with service.client() as client, client.profile() as running:
            assert running.read(running.name) == site.read_bytes()
    assert share_right(site, SHEET) >= 0.99


@pytest.mark.parametrize(
    "fault, cause",
    [
        ("three photos", "too few photos"),
        ("blur", "4 blurred"),
        ("one distance", "too alike.*another distance"),
        ("no sheet", "no lens"),
        ("other speckle", "out of step"),
        ("second panel", 'screen 2 on "p1": it was never seen'),
    ],
)
def test_what_cannot_be_trusted_is_refused(tmp_path, fault, cause):
    site = panel_profile(tmp_path / "site.toml", SIZE, VIEWER, [STATED] * (1 + (fault == "second panel")), 0.2)
    before, codes = site.read_bytes(), pattern_of(site)
    if fault == "other speckle":
        is_speckle = cv2.erode((np.ptp(codes, axis=2) == 0).astype(np.uint8), np.ones((5, 5), np.uint8)) == 0
        codes[is_speckle] = np.random.default_rng(0).permutation(codes[is_speckle])
    places = [(x, y, 1.2 if fault == "one distance" else z) for x, y, z in NEAR_AND_FAR[:4]]
    sheet, blur = None if fault == "no sheet" else SHEET, 3 if fault == "blur" else 0.7
    photos = take_photos(tmp_path / "phone", sheet, codes, places[fault == "three photos" :], blur=blur)
    camera = intrinsics_file(tmp_path, FRAME, matrix_of(FRAME))
    with pytest.raises(DispdError, match=cause):
        run(tmp_path, "lens", "--profile", site, "--photos", photos, "--intrinsics", camera, "--yes")
    assert site.read_bytes() == before


@pytest.mark.parametrize("lens, cause", [(None, "--views"), ('mask = "alioscopy"', "--by-eye")])
def test_a_panel_with_no_sheet_to_correct(tmp_path, lens, cause):
    site = panel_profile(tmp_path / "site.toml", SIZE, VIEWER, [lens])
    with pytest.raises(DispdError, match=cause):
        run(tmp_path, "lens", "--profile", site, "--camera", "simulated")
