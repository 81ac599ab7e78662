"""Markers, photos, intrinsics, and `dispctl calibrate camera`."""

import json
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from calibration_rig import DISTORTION, MATRIX, calibrate, sighted, view_of, warped
from PIL import Image

from dispd.calibration.camera import solve_camera, still_missing
from dispd.calibration.charts import board, printable_board
from dispd.calibration.finder import Finder, blur_of, find_markers
from dispd.calibration.intrinsics import Intrinsics, read_intrinsics
from dispd.calibration.simulated_camera import WEBCAM, SimulatedCamera
from dispd.common.errors import DispdError
from dispd.common.on_use import OnUse
from dispd.drivers.cameras.folder import PhotoFolder, read_photo
from dispd.drivers.cameras.live import LiveCamera
from dispd.drivers.cameras.photo import Photo

ARUCO = Path(__file__).parents[3] / "shared" / "data" / "aruco"
real = pytest.mark.skipif(not ARUCO.is_dir(), reason=f"there is no {ARUCO}")
AROUND = [(0.25 * np.cos(turn), 0.2 * np.sin(turn), 0.33) for turn in np.arange(8) * np.pi / 4]


@real
def test_real_markers_are_found_within_a_pixel():
    expected = json.loads((ARUCO / "expected_corners.json").read_text())
    for name, markers in expected["images"].items():
        found = dict(find_markers(read_photo(ARUCO / name).grey, expected["dictionary"]))
        assert found.keys() == set(map(int, markers)), name
        for number, corners in markers.items():
            assert np.linalg.norm(found[int(number)] - corners, axis=1).max() <= 1, (name, number)


@real
def test_real_corners_agree_with_opencv_and_a_turntable_is_refused():
    finder = Finder([board(40, (5, 7), 0.5)], "6x6_250")
    theirs = cv2.aruco.CharucoBoard((5, 7), 0.04, 0.02, cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_6X6_250))
    sightings = []
    for file in sorted(ARUCO.glob("img_*.jpg")):
        sightings.append(seen := finder.find(photo := read_photo(file)))
        pixels, numbers, *_ = cv2.aruco.CharucoDetector(theirs).detectBoard(photo.grey)
        assert sorted(seen.corners) == numbers.ravel().tolist() == list(range(24))
        assert np.linalg.norm(pixels.reshape(-1, 2)[seen.corners] - seen.pixels, axis=1).mean() < 0.5
    with pytest.raises(DispdError, match="too alike"):  # the board only turns on its table
        solve_camera(finder, sightings)
    assert read_intrinsics(ARUCO / "tutorial_camera_charuco.yml").focal == pytest.approx((452.5107, 456.7671))


def test_the_printed_board_is_opencvs_at_its_true_size(tmp_path):
    (file := tmp_path / "board.png").write_bytes(printable_board(board(30), 30, "5x5_1000", "PNG"))
    theirs = cv2.aruco.CharucoBoard((10, 7), 11, 7, cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_5X5_1000))
    small = cv2.resize(read_photo(file).grey, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
    pixels = cv2.aruco.CharucoDetector(theirs).detectBoard(small)[0].reshape(6, 9, 2)
    assert 4 * np.diff(pixels[..., 0]).mean() / Image.open(file).info["dpi"][0] * 25.4 == pytest.approx(30, abs=0.02)


def test_the_simulated_camera_bends_blurs_and_is_noisy():
    camera, places = SimulatedCamera(seed=4, blur=1.5), np.array([[-0.55, -0.3, 1], [0.5, 0.28, 1], [0, 0, 1]])
    light = sum(np.exp(-((camera.ideal - place[:2]) ** 2).sum(2) / 2e-5) for place in places.astype("f"))
    linear = (camera.develop(light).pixels / 255.0) ** camera.gamma
    for x, y in cv2.projectPoints(places, np.zeros(3), np.zeros(3), WEBCAM.matrix, WEBCAM.coefficients)[0].reshape(
        -1, 2
    ):
        rows, columns = np.mgrid[round(y) - 15 : round(y) + 16, round(x) - 15 : round(x) + 16]
        weights = linear[rows, columns] / linear[rows, columns].sum()
        assert ((weights * columns).sum(), (weights * rows).sum()) == pytest.approx((x, y), abs=0.05)
    grey = camera.develop(np.full_like(light, 0.25)).pixels
    assert grey.mean() == pytest.approx(255 * (0.85 * 0.25) ** 0.5, abs=0.5) and 1 < grey.std() < 3


@pytest.mark.parametrize("sigma", [1.5, 3])
def test_blur_is_measured(sigma):
    assert blur_of(cv2.GaussianBlur(board(25).image((110, 110)), (0, 0), sigma)) == pytest.approx(sigma, rel=0.25)


def test_overexposed_markers_are_read():
    chart, eye = board(25), (0.3, 0.1, 0.45)
    light = (warped([chart.image((55, 55))], [chart.corners], eye) / 255) ** 2.2
    codes = 255 * np.minimum(5 * cv2.GaussianBlur(light, (0, 0), 1.0), 1) ** (1 / 2.2)
    seen = (finder := Finder([chart])).find(Photo("bright", codes.astype(np.uint8)))
    turn, shift = view_of(np.array(eye))
    true = (finder.places[seen.corners] @ turn.T + shift) @ MATRIX.T
    assert len(seen.corners) > 36 and seen.pixels == pytest.approx(true[:, :2] / true[:, 2:], abs=0.3)


def test_a_lens_is_recovered_and_alike_poses_are_refused():
    finder, frames = Finder([board(25)]), [np.eye(4)]
    aims = np.random.default_rng(1).uniform(-0.1, 0.1, (8, 3))
    lens = solve_camera(finder, [sighted(finder, frames, *each) for each in zip(AROUND, aims, strict=True)]).bundle.lens
    assert lens.matrix == pytest.approx(MATRIX, abs=2.5)
    assert lens.distortion[0] == pytest.approx(DISTORTION[0], abs=0.01)
    with pytest.raises(DispdError, match="too alike"):
        solve_camera(finder, [sighted(finder, frames, (x, 0, 0.4), (x, 0, 0)) for x in np.linspace(-0.1, 0.1, 8)])


def test_a_walk_is_told_what_it_lacks():
    finder, random = Finder([board(25)]), np.random.default_rng(2)

    def lack(eyes, aims):
        return still_missing(finder, [sighted(finder, [np.eye(4)], *each) for each in zip(eyes, aims, strict=True)])

    aims = random.uniform(-0.17, 0.17, (24, 3)) * [1, 0.4, 0]
    assert lack(AROUND, aims[:8]) == "15 are wanted"
    assert "slant" in lack(aims + np.array([0, 0, 0.4]), aims)
    assert "corners" in lack(AROUND * 3, 0 * aims)
    assert lack(AROUND * 3, aims) is None


def test_a_film_gives_intrinsics_and_the_old_file_is_kept(tmp_path):
    chart = board(25)
    film = cv2.VideoWriter(str(tmp_path / "walk.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 2, (1280, 720), False)
    for eye in AROUND + AROUND[:2]:
        film.write(warped([chart.image((55, 55))], [chart.corners], eye))
    film.release()
    (tmp_path / "camera.toml").write_text("# mine\n")
    report = calibrate(tmp_path, "camera", "--camera", "walk.avi", "--yes", "--json")
    assert report["photos"] == 8 and report["rms_px"] < 0.2
    assert read_intrinsics(tmp_path / "camera.toml").matrix == pytest.approx(MATRIX, abs=3)
    assert (tmp_path / report["backup"]).read_text() == "# mine\n"
    assert Image.open(tmp_path / report["plot"]).width > 500


def test_blurred_photos_are_refused(tmp_path):
    chart = board(25)
    for number, eye in enumerate(AROUND[:5]):
        photo = warped([chart.image((55, 55))], [chart.corners], eye)
        Image.fromarray(cv2.GaussianBlur(photo, (0, 0), 4 if number else 0.5)).save(tmp_path / f"{number}.jpg")
    error = calibrate(tmp_path, "camera", "--photos", ".", "--yes", status=1)
    assert "1 of 5, 4 blurred" in error and "focus" in error and not (tmp_path / "camera.toml").exists()


def test_a_folder_gives_the_sensors_pixels(tmp_path):
    sensor = np.random.default_rng(0).integers(0, 256, (20, 30), np.uint8)

    def save(name, pixels, orientation):
        exif = Image.Exif()
        exif[0x112] = orientation
        Image.fromarray(pixels).save(tmp_path / name, exif=exif)

    for name, orientation in (("10.png", 6), ("9.PNG", 1), ("11.png", 3)):  # as a phone stores them
        save(name, sensor, orientation)
    (tmp_path / "._9.png").write_bytes(b"a Mac's notes")
    assert [(photo.name, photo.pixels.tolist()) for photo in PhotoFolder(tmp_path)] == [
        (name, sensor.tolist()) for name in ("9.PNG", "10.png", "11.png")
    ]
    save("10.png", np.rot90(sensor), 6)  # turned since, with a note that undoes it
    save("11.png", sensor[::-1, ::-1], 3)
    assert all(np.array_equal(photo.pixels, sensor) for photo in PhotoFolder(tmp_path))
    save("12.png", sensor.T, 1)
    with pytest.raises(DispdError, match=r"is 20×30, and the other photos are 30×20"):
        PhotoFolder(tmp_path)
    (tmp_path / "12.png").write_bytes(b"not a photo")
    with pytest.raises(DispdError, match=r"cannot read .*12\.png"):
        PhotoFolder(tmp_path)
    (tmp_path / "12.png").rename(tmp_path / "12.HEIC")
    with pytest.raises(DispdError, match=r"12\.HEIC is in a format.*JPEG"):
        PhotoFolder(tmp_path)
    save("12.jpg", sensor, 1)
    assert len(PhotoFolder(tmp_path)) == 4


def test_intrinsics_are_saved_resized_and_checked(tmp_path):
    (file := tmp_path / "camera.toml").write_text(WEBCAM.text("a note"), "utf-16")
    assert read_intrinsics(file) == WEBCAM
    assert Intrinsics((100, 50), (80, 80), (49.5, 24.5)).resized((200, 100)) == Intrinsics(
        (200, 100), (160, 160), (99.5, 49.5)
    )
    with pytest.raises(DispdError, match="calibrated at 1280×720"):
        WEBCAM.resized((640, 480))
    for text, cause in (("", "empty"), (WEBCAM.text().replace("focal", "focl"), "focal"), ("%YAML:1.0\na: 1", "lacks")):
        file.write_text(text)
        with pytest.raises(DispdError, match=cause):
            read_intrinsics(file)


@pytest.mark.parametrize("head", ["%YAML:1.0\n", "# la caméra\n%YAML:1.0\n", ""])
def test_opencvs_yaml_is_read_as_people_keep_it(tmp_path, head):
    matrix = "{}: !!opencv-matrix\n  rows: {}\n  cols: {}\n  dt: d\n  data: {}\n".format
    text = f"{head}image_width: 64\nimage_height: 48\n{matrix('camera_matrix', 3, 3, [50, 0, 31, 0, 51, 23, 0, 0, 1])}"
    (file := tmp_path / "a.yml").write_text(text + matrix("distortion_coefficients", 1, 4, [0.1, 0, 0, 0]), "utf-8")
    assert read_intrinsics(file) == Intrinsics((64, 48), (50, 51), (31, 23), (0.1, 0, 0, 0, 0))


def test_what_is_missing_is_named(tmp_path, monkeypatch):
    with pytest.raises(DispdError, match="there is no camera"):
        LiveCamera(str(tmp_path / "video0"))
    monkeypatch.setitem(sys.modules, "cv2", None)
    with pytest.raises(DispdError, match=r"OpenCV.*dispd\[calibration\]"):
        OnUse("cv2", "OpenCV", "calibration").aruco  # noqa: B018
