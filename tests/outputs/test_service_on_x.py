"""The real service and the real preview on a real X server."""

import os
import signal
import subprocess
import time

import numpy as np
import pytest
import trimesh
from PIL import Image
from service_rig import BIN, Service, is_quicker_than
from x_rig import eventually

# Listed from right to left, so that a mix-up of order and size would show.
OUTPUTS = {"right": ("DUMMY2", (320, 200)), "middle": ("DUMMY1", (800, 600)), "left": ("DUMMY0", (640, 480))}


@pytest.fixture
def profile(tmp_path):
    text = "version = 1\n[viewer]\nposition = [0.0, 0.0, 0.6]\n"
    for number, (name, (_, size)) in enumerate(OUTPUTS.items()):
        left = 0.05 - 0.1 * number
        text += f"""
            [[output]]
            name = "{name}"
            size = {list(size)}

            [[screen]]
            kind = "panel"
            output = "{name}"
            lower_left = [{left}, -0.04, 0.0]
            lower_right = [{left + 0.1}, -0.04, 0.0]
            upper_left = [{left}, 0.04, 0.0]
        """
    (tmp_path / "three.toml").write_text(text)
    return tmp_path / "three.toml"


@pytest.fixture
def scene(tmp_path):
    """A still ball of many colours, wide enough to reach all three panels."""
    ball = trimesh.creation.icosphere(2, radius=0.12).apply_translation([0, 0, -0.15])
    ball.visual.vertex_colors = np.random.default_rng(3).integers(40, 256, (len(ball.vertices), 3), np.uint8)
    ball.export(tmp_path / "ball.ply")
    return tmp_path / "ball.ply"


@pytest.fixture
def service(x, profile, scene):
    with Service(profile=profile, headless=False) as service:
        service.dispctl("show", scene, "--no-fit")
        yield service


def screens(x):
    return {name: x.screenshot(connector) for name, (connector, _) in OUTPUTS.items() if connector in x.places}


def shows(x, frames):
    return all(np.array_equal(picture, frames[name]) for name, picture in screens(x).items())


def test_the_screens_show_the_very_codes_of_the_snapshot(x, service, tmp_path):
    on_return = screens(x)
    service.dispctl("snapshot", "--out", tmp_path / "snapshot")
    for name, picture in on_return.items():
        assert len(np.unique(picture)) > 50
        assert np.array_equal(picture, Image.open(tmp_path / "snapshot" / f"{name}.png")), name
    reported = {output["name"]: (output["connector"], tuple(output["size"])) for output in service.status()["outputs"]}
    assert reported == OUTPUTS

    service.dispctl("eye", "0.05,0.02,0.5")
    eventually(lambda: not shows(x, on_return) and shows(x, service.frames()), "the new view")


def test_the_picture_is_back_within_three_seconds_of_the_renderer_s_death(x, service):
    frames = service.frames()
    assert shows(x, frames)

    def kill_and_return():
        os.kill(pid := service.status()["renderer"]["pid"], signal.SIGKILL)
        service.wait_for(lambda status: status["renderer"]["pid"] not in (pid, None))
        eventually(lambda: len(x.windows()) == len(OUTPUTS) and shows(x, frames), "the picture")

    assert is_quicker_than(3, kill_and_return)


def test_an_unplugged_output_is_reported_and_comes_back(x, service):
    frames = service.frames()
    x.unplug("DUMMY2")
    status = service.wait_for(lambda status: not all(output["connected"] for output in status["outputs"]))
    assert [output["name"] for output in status["outputs"] if output["reason"]] == ["right"]
    assert shows(x, frames)
    x.plug("DUMMY2", (320, 200), (1500, 300))
    eventually(lambda: shows(x, frames), "the picture")


@pytest.mark.parametrize("of_the_service", [False, True])
def test_dragging_in_the_preview_changes_the_view_and_escape_ends_it(x, profile, scene, of_the_service):
    def drive(environment, *arguments):
        with subprocess.Popen([BIN / "dispctl", "preview", *arguments], env=environment) as preview:
            try:
                (window,) = eventually(x.windows, "the window", 60)
                x.run("xdotool", "windowmove", window, 0, 0, "mousemove", "--window", window, 100, 100)
                before = eventually(lambda: steady_picture(x, window), "a picture", 60)[0]
                x.run("xdotool", "mousedown", 1, "mousemove_relative", 80, 20, "mouseup", 1)
                eventually(lambda: (x.photograph(*x.windows()[window]) != before).mean() > 0.01, "another view", 60)
                x.run("xdotool", "key", "Escape")
                assert preview.wait(60) == 0
            finally:
                preview.kill()

    if of_the_service:
        with Service(profile=profile) as service:
            service.dispctl("show", scene, "--no-fit")
            drive(service.env)
    else:
        drive(os.environ, scene, "--profile", profile, "--no-fit")


def steady_picture(x, window):
    """The window's picture in a list, if it is drawn and at rest; or else an empty list."""
    first = x.photograph(*x.windows()[window])
    time.sleep(0.5)
    return [first] if len(np.unique(first)) > 50 and np.array_equal(first, x.photograph(*x.windows()[window])) else []


def test_quad_buffer_stereo_is_refused_where_the_driver_has_none(x, service, profile, tmp_path):
    frames = service.frames()
    stereo = tmp_path / "stereo.toml"
    stereo.write_text(profile.read_text().replace('name = "middle"', 'name = "middle"\nstereo = "quad-buffer"'))
    refusal = service.dispctl("profile", "apply", stereo, check=False).stderr
    assert 'output "middle" needs quad-buffer stereo' in refusal and "X configuration" in refusal
    assert shows(x, frames)

    service.stop()
    service.profile = stereo
    service.start()
    reasons = {output["name"]: output["reason"] for output in service.status()["outputs"] if not output["connected"]}
    assert list(reasons) == ["middle"] and "quad-buffer" in reasons["middle"]
