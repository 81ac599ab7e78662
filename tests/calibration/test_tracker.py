"""`dispctl calibrate tracker`."""

import os
import re
import socket
import threading
from contextlib import contextmanager
from itertools import product

import numpy as np
import pytest
from calibration_rig import attended, calibrate, hold_webcam, loaded, photo_of, ready, said, view_of
from PIL import Image
from scipy.spatial.transform import Rotation
from service_rig import Service, until, write_profile

from dispd.calibration.screens import Screens
from dispd.calibration.tracker_fit import Frame, fit_cameras, fit_corners
from dispd.calibration.tracker_guide import Guide
from dispd.common.errors import DispdError
from dispd.drivers.trackers.pose import Pose

VIEWER, FRONT = np.array([0, 0, 0.6]), np.array([0, 0, 1.0])
QUAD = np.array([[-0.26, -0.15, 0], [0.26, -0.15, 0], [0.26, 0.15, 0], [-0.26, 0.15, 0]])
# A tracker in other units with z up and a mirrored x, turned and away from the origin.
AXES, SCALE, ORIGIN = np.array([[-1.0, 0, 0], [0, 0, 1], [0, -1, 0]]), 1.25, np.array([0.3, 0.4, -0.1])
TURN = Rotation.from_euler("YXZ", [20, -10, 5], degrees=True).as_matrix() @ AXES
KEYS = 'axes = ["-x", "z", "-y"]\nscale = 1.25\nposition = [0.3, 0.4, -0.1]\nrotation = [20, -10, 5]\n'
LEVER = np.array([0.02, -0.05, 0.03])


def reading(place, turn=None):
    own = Rotation.from_matrix(TURN.T @ (np.eye(3) if turn is None else turn) @ AXES)
    return Pose(tuple((TURN.T @ (place - ORIGIN) / SCALE).tolist()), tuple(own.as_quat().tolist()))


def assert_follows_the_head(path):
    """By the service's own placement."""
    placement = loaded(path).trackers[0].placement
    for head in VIEWER + np.array(list(product((-0.15, 0.15), repeat=3))):
        eyes = placement.eyes(reading(head))
        assert np.linalg.norm(np.subtract(eyes.position, placement.eye_offset) - head) < 0.002
        assert Rotation.from_quat(eyes.orientation).magnitude() < np.radians(0.3)


def test_a_camera_that_carries_the_target_and_its_saved_photos(tmp_path):
    site = ready("desk", tmp_path, '\n[[tracker]]\nkind = "dtrack"  # on the ceiling\n')
    (truth := tmp_path / "true.toml").write_text(site.read_text() + KEYS)
    options = "--camera", "simulated", "--truth", truth, "--seed", 3, "--places", 12, "--save", "kept"
    report = calibrate(tmp_path, "tracker", "--profile", site, *options, "--yes", "--json")
    assert_follows_the_head(site)
    assert report["mirrored"] and [row["axis"] for row in report["checks"]] == ["x", "y", "z"]
    assert "# on the ceiling" in site.read_text()

    again = calibrate(tmp_path, "tracker", "--profile", site, "--photos", "kept", "--json")
    assert again["position"] == pytest.approx(report["position"], abs=1e-4) and not again["accepted"]
    (tmp_path / "kept" / "004.png").unlink()
    assert "11 photos are out of step with 12 poses" in calibrate(
        tmp_path, "tracker", "--profile", site, "--photos", "kept", "--yes", status=1
    )


@contextmanager
def dtrack(port, target):
    """Sends `target[0]` until the block ends."""
    stop = threading.Event()

    def send():
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            while not stop.wait(0.01):
                millimetres = " ".join(f"{1000 * value:.3f}" for value in target[0].position)
                matrix = " ".join(
                    f"{value:.6f}" for value in Rotation.from_quat(target[0].orientation).as_matrix().T.flat
                )
                sender.sendto(f"fr 1\r\n6d 1 [0 1.0][{millimetres} 0 0 0][{matrix}]\r\n".encode(), ("127.0.0.1", port))

    (thread := threading.Thread(target=send)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@pytest.fixture
def port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.mark.parametrize("source", [("--camera", os.devnull), ("--photos", "phone")], ids=["webcam", "phone"])
def test_a_person_carries_the_camera_and_the_target(tmp_path, port, source):
    site = ready("desk", tmp_path, f'[[tracker]]\nkind = "dtrack"\nlisten = {port}\nfilter = false\npredict_ms = 0\n')
    site.write_text(site.read_text().replace("[1920, 1080]", "[800, 450]"))
    (truth := tmp_path / "true.toml").write_text(site.read_text())
    eyes = [(0, 0, 0.4), (-0.4, 0.1, 0.7), (0.3, 0.1, 0.4), (0, 0.4, 0.7), (0.2, -0.3, 0.7), (-0.25, -0.2, 0.35)]
    readings, target = cameras_at(np.array(eyes), np.zeros((6, 3)), noise=0)[0], [reading(VIEWER)]
    command = "tracker", "--profile", site, *source, "--places", 6, "--hold-ms", 100, "--no-check"
    with Service(profile=site) as service, dtrack(port, target), service.client() as client:
        with attended(tmp_path, *command, service=service) as process:
            for line in said(process):
                if found := re.match(r"(\d)/6", line):
                    target[0] = readings[step := int(found[1]) - 1]
                    hold_webcam(tmp_path, eyes[step])
                    until(lambda: np.allclose(client.pose()["position"], target[0].position, atol=1e-5))
                    if "phone" in source:
                        Image.fromarray(photo_of(client, truth, eyes[step])).save(tmp_path / "phone" / f"{step}.jpg")
                if not line.endswith("\n"):
                    os.write(process.stdin.fileno(), b"y\n")
        assert process.returncode == 0
    assert_follows_the_head(site)


def test_corners_through_the_service_with_no_prompts(tmp_path, port):
    site = write_profile(tmp_path / "site.toml", (("main", 52, 30),))
    wrong = 'axes = ["y", "x", "z"]\nscale = 0.9\nrotation = [5, 6, 7]\neye_offset = [0, -0.05, 0.1]\nfilter = false\n'
    site.write_text(f'{site.read_text()}[[tracker]]\nkind = "dtrack"\nlisten = {port}\npredict_ms = 0\n{wrong}')
    turns = iter(Rotation.from_rotvec(np.random.default_rng(2).uniform(-0.6, 0.6, (8, 3))).as_matrix())
    corners = dict(zip(("lower left", "lower right", "upper right", "upper left"), QUAD, strict=True))
    moves = {"Wear": (0, 0, 0), "your right": (1, 0, 0), "cm up": (1, 1, 0), "cm back": (1, 1, 1)}
    target = [reading(QUAD[0] - (turn := next(turns)) @ LEVER, turn)]
    options = "--places", 8, "--hold-ms", 150, "--yes"
    with Service(profile=site) as service, dtrack(port, target):
        with attended(tmp_path, "tracker", "--profile", site, *options, service=service) as process:
            for line in said(process):
                if found := re.search(r"[2-8]/8  Touch the (\w+ \w+)", line):
                    target[0] = reading(corners[found[1]] - (turn := next(turns)) @ LEVER, turn)
                for move in (move for words, move in moves.items() if words in line):
                    target[0] = reading(VIEWER + 0.15 * np.array(move))
        assert process.returncode == 0
        eyes = VIEWER + 0.15 + np.array([0, -0.05, 0.1])
        service.wait_for(lambda status: np.linalg.norm(status["viewer"]["position"] - eyes) < 0.002)
    assert_follows_the_head(site)


def cameras_at(eyes, targets, noise=0.0003):
    cameras = np.tile(np.eye(4), (len(eyes), 1, 1))
    for camera, eye, target in zip(cameras, eyes, targets, strict=True):
        camera[:3, :3], camera[:3, 3] = view_of(eye, target)[0].T, eye
    places = np.random.default_rng(0).normal(eyes + cameras[:, :3, :3] @ LEVER, noise)
    return [reading(place) for place in places], cameras


def test_what_a_camera_cannot_tell_is_refused():
    eyes = VIEWER + np.random.default_rng(1).uniform(-0.3, 0.3, (12, 3))
    readings, cameras = cameras_at(eyes, 0 * eyes)
    fit = fit_cameras(readings, cameras, VIEWER, 0.01)
    assert fit.frame.turn == pytest.approx(TURN, abs=0.003) and fit.lever == pytest.approx(LEVER, abs=0.003)
    for arguments, cause in (
        ((readings[1:], cameras[:-1]), "out of step"),
        ((readings[:5], cameras[:5]), "too few"),
        (([readings[0]] * 12, cameras), "positions are too alike"),
        (cameras_at(eyes, eyes - VIEWER), "poses are too alike"),
        (cameras_at(eyes * [1, 0, 1], eyes * [0.5, 0, 0] + eyes[::-1] * [0, 0.002, 0]), "too alike|flat"),
    ):
        with pytest.raises(DispdError, match=cause):
            fit_cameras(*arguments, VIEWER, 0.01)


def test_flat_corners_need_a_pose_in_front_and_their_order():
    places = np.r_[QUAD, QUAD]
    readings = [reading(place) for place in places]
    fit = fit_corners(readings, places, reading(VIEWER), FRONT, VIEWER, 0.01)
    assert fit.frame.turn == pytest.approx(TURN) and fit.frame.scale == pytest.approx(SCALE) and not fit.knows_lever
    with pytest.raises(DispdError, match="flat plane"):
        fit_corners(readings, places, reading(np.array([0, 0, 0.01])), FRONT, VIEWER, 0.01)
    with pytest.raises(DispdError, match="out of step with the corners"):
        fit_corners([readings[1], readings[0], *readings[2:]], places, reading(VIEWER), FRONT, VIEWER, 0.01)


def test_the_check_finds_a_mirrored_axis(tmp_path):
    class Obedient:
        def hold(self, instruction, place, turn=None):
            return reading(place)

    profile = loaded(write_profile(tmp_path / "site.toml"))
    guide = Guide(Obedient(), profile, Screens(None, profile), ())
    assert guide.check(Frame(TURN, SCALE, ORIGIN), guide.worn())[1]["moved_mm"] == pytest.approx([0, 150, 0])
    with pytest.raises(DispdError, match="check of y fails: for a move up, the viewer went 150 mm down"):
        guide.check(Frame(np.diag([1, -1, 1]) @ TURN, SCALE, ORIGIN), guide.worn())
