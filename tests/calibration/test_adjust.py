"""`dispctl calibrate adjust`, and how a sitting ends."""

import os
import pty
import signal
import subprocess
import termios
import tomllib
from contextlib import contextmanager

import numpy as np
import pytest
from calibration_rig import calibrate, corners_in, ready
from service_rig import BIN, Service, until, write_noise, write_profile

from dispd.calibration.adjust import Adjustment
from dispd.calibration.profile_edit import ProfileEdit

RIGHT, UP, PAGE_UP = "\x1b[C", "\x1b[A", "\x1b[5~"
HEAD = 'version = 1\n[[output]]\nname = "a"\nsize = [320, 200]\n[[screen]]\noutput = "a"\n'


def adjusted(path, keys):
    adjustment = Adjustment(edit := ProfileEdit(path))
    for key in keys.split():
        adjustment.press(key)
    assert adjustment.settle() is None
    edit.accept(adjustment.changes)
    return tomllib.loads(path.read_text())["screen"]


def test_a_panel_moves_along_its_own_axes(tmp_path):
    before = corners_in(site := ready("cube", tmp_path))
    adjusted(site, "tab + right right u ] tab m m up tab m - right left")  # left face: right is +z, and out is −x
    expected = np.zeros_like(before)
    expected[1], expected[2, :, 1] = (-0.01, 0, 0.01), (-0.005, -0.005, 0.005)
    assert corners_in(site) - before == pytest.approx(expected, abs=1e-6)
    adjusted(site, "m + + right")
    lower_left, lower_right, upper_left = corners_in(site)[0]
    assert lower_right - lower_left == pytest.approx(
        0.3 * np.array([np.cos(a := np.radians(10)), 0, -np.sin(a)]), abs=1e-5
    )
    assert (lower_right + upper_left) / 2 == pytest.approx([0, 0, 0.15], abs=1e-5)


def test_lenses_meshes_curves_and_projectors(tmp_path):
    def screen(keys, pressed):
        (path := tmp_path / "site.toml").write_text(HEAD + keys)
        return adjusted(path, pressed)[0]

    panel = 'kind = "panel"\nlower_left = [-0.04, 0, 0]\nlower_right = [0.04, 0, 0]\nupper_left = [-0.04, 0.05, 0]\n'
    lens = screen(panel + "lens = { pitch_mm = 0.7, angle = 18, thickness_mm = 3, views = 8 }", "M up M left M M right")
    assert lens["lens"] == {"pitch_mm": 0.7, "angle": 17.99, "thickness_mm": 3.01, "views": 8, "shift_mm": 0.01}
    ball = screen('kind = "curved"\nshape = "sphere"\nradius = 0.2\n', "+ up m right m up")
    assert (
        ball["center"] == pytest.approx([0, 0.01, 0], abs=1e-4)
        and ball["rotation"] == [1, 0, 0]
        and ball["radius"] == 0.21
    )
    tube = screen('kind = "mesh"\nshape = "cylinder"\nradius = 0.2\nheight = 0.2\ncenter = [1, 0, 0]\n', "m + + right")
    assert tube["position"] == pytest.approx([1 - np.cos(a := np.radians(10)), 0, np.sin(a)], abs=1e-5)
    (tmp_path / "wall.obj").write_text("v -2 -2 0\nv 2 -2 0\nv 2 2 0\nv -2 2 0\nf 1 2 3 4\n")
    beam = 'kind = "projector"\nsurface = "wall.obj"\nposition = [0, 0, 2]\nlook_at = [0, 0, 0]\nfocal = 404\n'
    beam = screen(beam, "+ up m + right m - up")
    assert beam["position"] == [0, 0.01, 2] and beam["focal"] == 400
    assert beam["look_at"][0] == pytest.approx(2 * np.sin(np.radians(1)), abs=1e-5)


def test_a_nudge_too_far_is_taken_back(tmp_path):
    adjustment = Adjustment(ProfileEdit(write_profile(tmp_path / "site.toml")))
    for key in ["m", "m", "m", "m", "+", *["up"] * 9]:  # 10° of skew is 56 mm at the end of 320
        adjustment.press(key)
    assert "not a rectangle" in str(adjustment.settle())
    assert adjustment.changes == {("screen", 0, "lower_right"): pytest.approx([0.16, -0.03, 0], abs=0.005)}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("adjust")
    site, noise = write_profile(folder / "site.toml", (("main", 64, 32),)), write_noise(folder / "a.png", (64, 32))
    with Service(profile=site) as service:
        service.dispctl("show", folder / "a.png")
        yield service, site, noise


@contextmanager
def at_a_terminal(service, site):
    """The command, once a nudge has changed the grid."""
    keyboard, terminal = pty.openpty()
    modes = termios.tcgetattr(terminal)
    command = [BIN / "dispctl", "calibrate", "adjust", "--profile", site]
    with subprocess.Popen(command, cwd=site.parent, env=service.env, stdin=terminal, stderr=subprocess.PIPE) as process:
        try:
            until(lambda: tuple(service.frames()["main"][0, 0]) == (255, 200, 0), what="the chosen screen's frame")
            grid = service.frames()["main"]
            os.write(keyboard, f"++-{RIGHT * 3}".encode())
            until(lambda: not service.shows(grid), what="the grid to move")
            yield process, keyboard
            process.wait(30)
            assert process.returncode == -signal.SIGKILL or termios.tcgetattr(terminal) == modes
            assert b"Traceback" not in (error := process.stderr.read()), error
        finally:
            process.kill()
            os.close(keyboard)
            os.close(terminal)


@pytest.mark.parametrize("ending, status", [(b"q", 1), (b"\nn\n", 0), (signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_no_ending_but_yes_changes_anything(running, ending, status):
    service, site, noise = running
    before = site.read_bytes()
    with at_a_terminal(service, site) as (process, keyboard):
        os.write(keyboard, ending) if isinstance(ending, bytes) else process.send_signal(ending)
    assert process.returncode == status and site.read_bytes() == before and not list(site.parent.glob("*.bak"))
    until(lambda: service.shows(noise), what="the old picture")


def test_piped_keys_are_accepted_and_a_lost_service_changes_nothing(running):
    service, site, _ = running
    before = corners_in(site)
    calibrate(site.parent, "adjust", "--profile", site, service=service, input=f"{RIGHT}{RIGHT}{UP}{PAGE_UP}\ny\n")
    assert corners_in(site) - before == pytest.approx(np.full((1, 3, 3), [0.002, 0.001, 0.001]))
    text = site.read_bytes()
    with service.client() as client, client.profile() as bundle:
        assert bundle.read(bundle.name) == text
    with at_a_terminal(service, site) as (process, _):
        service.stop(signal.SIGKILL)
    assert process.returncode == 1 and site.read_bytes() == text
    service.start()
