"""Runs a calibration in the test's own process, where a function may stand in for the webcam."""

import json
import os

import cv2
from click.testing import CliRunner

from dispd.drivers.cameras import live
from dispd.tools.commands.calibrate import command

DEVICE = os.devnull  # it exists, and is no film


def run(folder, *arguments, service=None, keys=None):
    """Gives the JSON, or all that was printed. A refusal is raised. `keys` are typed, all at once."""
    socket = service.socket if service else folder / "none"
    words = [str(word) for word in (*arguments, "--socket", socket, "--plot", folder / "error.png")]
    (typed := folder / "typed").write_text(keys or "")
    with typed.open("rb") as keyboard:
        done = CliRunner().invoke(command, words, keyboard, catch_exceptions=False, standalone_mode=False)
    return json.loads(done.stdout) if "--json" in words else done.output


def plug_in(monkeypatch, photograph):
    """OpenCV's camera gives `photograph()`, grey or RGB. Gives the settings that it is sent, in order."""
    settings = []

    class Capture:
        def __init__(self, *source):
            self.isOpened = self.grab = self.release = lambda: True

        def get(self, setting):
            return 3

        def set(self, setting, value):
            settings.append((setting, value))

        def read(self):
            pixels = photograph()
            return True, cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR if pixels.ndim == 2 else cv2.COLOR_RGB2BGR)

    monkeypatch.setattr(live.cv2, "VideoCapture", Capture)
    monkeypatch.setattr(live, "_SETTLE_SECONDS", 0)
    return settings


def intrinsics_file(folder, size, matrix, distortion=(0, 0, 0, 0, 0)):
    (fx, _, cx), (_, fy, cy), _ = matrix.tolist()
    text = f"size = {list(size)}\nfocal = {[fx, fy]}\nprincipal = {[cx, cy]}\n"
    (file := folder / "camera.toml").write_text(f"{text}distortion = {[*map(float, distortion)]}\n")
    return file
