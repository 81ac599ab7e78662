"""For tests of calibration: the command, and cameras that share no code with the simulated one."""

import json
import os
import subprocess
import sys
import threading
import time
import tomllib
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np
from scipy.spatial.transform import Rotation
from service_rig import BIN

from dispd.calibration.finder import Sighting
from dispd.client import Client
from dispd.common.bundle import FolderBundle
from dispd.common.ready import profile_path
from dispd.daemon.profile import load_profile
from dispd.tools.dispctl import main

CORNERS = "lower_left", "lower_right", "upper_left"
MATRIX = np.array([[900.0, 0, 630], [0, 900, 365], [0, 0, 1]])
DISTORTION = np.array([-0.08, 0.03, 0.0005, 0.0003, 0])
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OPENCV_FOR_THREADS_NUM": "1"}  # idle ones spin on other tests' cores


def calibrate(folder, *arguments, service=None, status=0, **options):
    """Gives the JSON, or the error if it is to fail."""
    env = (service.env if service else {**os.environ, "DISPD_SOCKET": str(folder / "none")}) | ONE_THREAD
    command = [str(word) for word in (BIN / "dispctl", "calibrate", *arguments)]
    options = options or {"stdin": subprocess.DEVNULL}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done.stderr if status else json.loads(done.stdout) if "--json" in arguments else done.stdout


@contextmanager
def attended(folder, *arguments, service, stdin=subprocess.PIPE):
    """The running command, whose caller plays the person. `--camera /dev/null` is a Webcam."""
    command = [str(word) for word in (sys.executable, __file__, "calibrate", *arguments)]
    env = service.env | ONE_THREAD
    with subprocess.Popen(command, cwd=folder, env=env, stdin=stdin, stderr=subprocess.PIPE) as process:
        (watchdog := threading.Timer(120, process.kill)).start()
        try:
            yield process
            process.wait()
        finally:
            watchdog.cancel()
            process.kill()


def said(process):
    """Its lines, and its prompts as soon as they wait for an answer."""
    line = b""
    while byte := process.stderr.read(1):
        if (line := line + byte).endswith((b"\n", b"q aborts. ", b"[y/N] ")):
            print(line.decode().rstrip())
            yield line.decode()
            line = b""


def ready(name, folder, more=""):
    (path := folder / f"{name}.toml").write_text(profile_path(name).read_text() + more)
    return path


def loaded(path):
    return load_profile(FolderBundle(path))


def corners_in(path):
    """(screens, 3, 3)"""
    return np.array([[screen[key] for key in CORNERS] for screen in tomllib.loads(path.read_text())["screen"]])


def with_corners(source, target, corners):
    rows = iter(corners.reshape(-1, 3).tolist())
    lines = source.read_text().splitlines()
    target.write_text("".join(f"{x.split()[0]} = {next(rows)}\n" if x.startswith(CORNERS) else f"{x}\n" for x in lines))
    return target


def knocked(corners, seed):
    """All panels but the first, turned by up to 3° and moved by up to 1 cm along each axis."""
    random, result = np.random.default_rng(seed), corners.copy()
    for panel in result[1:]:
        middle, turn = panel[1:].mean(0), Rotation.from_euler("xyz", random.uniform(-3, 3, 3), degrees=True)
        panel[:] = turn.apply(panel - middle) + middle + random.uniform(-0.01, 0.01, 3)
    return result


def view_of(eye, target=(0, 0, 0)):
    """OpenCV's rotation matrix and translation."""
    ahead = np.subtract(target, eye) / np.linalg.norm(np.subtract(target, eye))
    right = np.cross(ahead, [0.05, 1, 0.02])
    turn = np.array([right := right / np.linalg.norm(right), np.cross(ahead, right), ahead])
    return turn, -turn @ eye


def sighted(finder, frames, eye, target=(0, 0, 0), only=None, seed=0, noise=0.1):
    """What a finder would give, with no picture made: the corners of the bodies that face the eye."""
    frame = np.asarray(frames)[finder.bodies]
    places = np.einsum("nij,nj->ni", frame[:, :3, :3], finder.places) + frame[:, :3, 3]
    turn, shift = view_of(np.array(eye, float), target)
    pixels = cv2.projectPoints(places, cv2.Rodrigues(turn)[0], shift, MATRIX, DISTORTION)[0].reshape(-1, 2)
    rays = eye - places
    seen = (rays * frame[:, :3, 2]).sum(1) > 0.3 * np.linalg.norm(rays, axis=1)
    seen &= ((pixels > 0) & (pixels < (1280, 720))).all(1) & (only is None or np.isin(finder.bodies, only))
    pixels += np.random.default_rng([seed, *np.abs(1000 * np.array(eye)).astype(int)]).normal(0, noise, pixels.shape)
    return Sighting("photo", (1280, 720), np.flatnonzero(seen), pixels[seen])


def warped(pictures, corners, eye, scale=1.0):
    """A pinhole's photo of flat grey pictures, by homographies. The frame is 1280×720 times `scale`."""
    (turn, shift), size = view_of(np.array(eye, float)), (round(1280 * scale), round(720 * scale))
    photo = np.full(size[::-1], 60, np.uint8)
    for picture, (lower_left, lower_right, upper_left) in zip(pictures, corners, strict=True):
        if np.cross(lower_right - lower_left, upper_left - lower_left) @ (eye - lower_left) > 0:
            quad = np.array([upper_left, upper_left + lower_right - lower_left, lower_right, lower_left])
            seen = (quad @ turn.T + shift) @ MATRIX.T
            own = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * picture.shape[::-1] - 0.5
            pixels = (seen[:, :2] / seen[:, 2:] + 0.5) * scale - 0.5
            mapping = cv2.getPerspectiveTransform(own.astype("f"), pixels.astype("f"))
            soft = cv2.GaussianBlur(picture, (0, 0), 1.0)
            cv2.warpPerspective(soft, mapping, size, photo, borderMode=cv2.BORDER_TRANSPARENT)
    return photo


def photo_of(client, truth, eye):
    """Of what the service sends to the panels of a profile's file."""
    frames = client.snapshot().frames
    pictures = []
    for screen in tomllib.loads(truth.read_text())["screen"]:
        grey = frames[screen["output"]].array()[..., 1]
        x, y, width, height = screen.get("region", (0, 0, *grey.shape[::-1]))
        pictures.append(grey[y : y + height, x : x + width].copy())
    return warped(pictures, corners_in(truth), np.array(eye))


def hold_webcam(folder, eye):
    """None unplugs it."""
    (folder / "eye.new").write_text(json.dumps(eye and list(eye)))
    (folder / "eye.new").replace(folder / "eye.json")


class Webcam:
    """In place of OpenCV's capture. It looks at true.toml from eye.json, and has a driver's queue of old frames."""

    def __init__(self, *source):
        self.queue, self.client = [(0, 0, -9)] * 4, Client()
        self.isOpened, self.get, self.set, self.release = lambda: True, lambda _: 0, lambda *_: True, lambda: None

    def grab(self):
        time.sleep(0.01)
        self.eye, *self.queue = *self.queue, json.loads(Path("eye.json").read_text())
        return self.eye is not None

    def read(self):
        if not self.grab():
            return False, None
        return True, cv2.cvtColor(photo_of(self.client, Path("true.toml"), self.eye), cv2.COLOR_GRAY2BGR)


if __name__ == "__main__":
    cv2.VideoCapture = Webcam
    main()
