"""The real service on Xorg's dummy driver, while displays come and go."""

import json
import os
import signal
from contextlib import ExitStack

import numpy as np
import pytest
from displays.fakes import make_drive, make_edid, profile_text
from service_rig import Service, write_noise
from x_rig import OWN_NUMBER, XServer, eventually

SIZE = (320, 200)
TWIN = make_edid("TWIN")
LENS = "[screen.lens]\npitch_mm = 3.0\nangle = 18.0\nthickness_mm = 8.0\nviews = 4\n"


@pytest.fixture
def start(tmp_path, media):
    """Starts the service on an X server, showing a still picture."""
    write_noise(tmp_path / "noise.png", SIZE)
    with ExitStack() as stack:

        def start(x, profile, **env):
            if "[[output]]" in str(profile):
                (tmp_path / "site.toml").write_text(profile)
                profile = tmp_path / "site.toml"
            service = stack.enter_context(Service(profile, False, {"DISPLAY": x.name, "DISPD_MEDIA": media, **env}))
            with service.client() as client:
                client.show(tmp_path / "noise.png")
            return service

        yield start


@pytest.fixture
def server(tmp_path):
    with ExitStack() as stack:

        def server(edids, folder="x", number=None):
            return stack.enter_context(XServer(tmp_path / folder, [SIZE] * len(edids), edids, number))

        yield server


def wait_for(service, **wanted):
    """Waits until each output is on the dummy output of that number, or on none."""
    wanted = {name: None if number is None else f"DUMMY{number}" for name, number in wanted.items()}
    status = service.wait_for(lambda status: {o["name"]: o["connector"] for o in status["outputs"]} == wanted)
    return {output["name"]: output for output in status["outputs"]}


def shows(x, service, **connectors):
    frames, layout = service.frames(), x.layout()
    pictures = {name: x.photograph(*layout[f"DUMMY{number}"]) for name, number in connectors.items()}
    return all(picture.any() and np.array_equal(picture, frames[name]) for name, picture in pictures.items())


def test_twins_keep_their_places_through_unplugging_and_a_new_renderer(server, start):
    x = server([TWIN] * 3)
    service = start(x, profile_text(a="", b="", c=""))
    wait_for(service, a=0, b=1, c=2)
    others = {window: place for window, place in x.windows().items() if place != x.places["DUMMY0"]}
    picture = x.screenshot("DUMMY1")

    def undisturbed():
        assert others.items() <= x.windows().items() and np.array_equal(x.screenshot("DUMMY1"), picture)
        return True

    x.pull_cable("DUMMY0")
    eventually(lambda: undisturbed() and len(x.windows()) == 2, "its window to go")
    assert "last seen on DUMMY0" in wait_for(service, a=None, b=1, c=2)["a"]["reason"]
    x.darken("DUMMY0")
    x.push_cable("DUMMY0", TWIN)
    eventually(lambda: undisturbed() and np.array_equal(x.photograph(0, 0, *SIZE), picture), "its picture")
    assert service.status()["renderer"]["restarts"] == 0

    x.pull_cable("DUMMY0")
    wait_for(service, a=None, b=1, c=2)
    os.kill(service.status()["renderer"]["pid"], signal.SIGKILL)
    service.wait_for(lambda status: status["renderer"]["restarts"] and status["renderer"]["state"] == "running")
    wait_for(service, a=None, b=1, c=2)

    x.pull_cable("DUMMY1")
    x.pull_cable("DUMMY2")
    assert wait_for(service, a=None, b=None, c=None)["b"]["reason"] == "no display is attached"
    x.push_cable("DUMMY2", TWIN)
    wait_for(service, a=None, b=None, c=2)
    assert shows(x, service, c=2)
    service.wait_for(lambda status: not status["problems"])


def test_a_written_profile_runs_in_native_modes_and_follows_swapped_cables(server, start, dispctl, tmp_path):
    first, second = make_edid(size=(400, 250), refresh=50, serial="1"), make_edid(serial="2")
    x = server([first, second, make_edid("DARK")])
    x.offer("DUMMY0", (400, 250), 75)
    for connector in ("DUMMY0", "DUMMY1"):
        x.offer(connector, (400, 250), 50)
    x.unplug("DUMMY2")
    dispctl("profile", "init", DISPLAY=x.name)
    service = start(x, tmp_path / "site.toml")
    write_noise(tmp_path / "wide.png", (480, 100))
    service.dispctl("show", tmp_path / "wide.png")
    outputs = wait_for(service, left=0, middle=1, right=2)
    assert (outputs["left"]["size"], outputs["left"]["refresh"]) == ([400, 250], 50)
    assert x.layout() == {"DUMMY1": (320, 0, *SIZE), "DUMMY0": (640, 0, 400, 250), "DUMMY2": (0, 0, *SIZE)}
    assert shows(x, service, left=0, middle=1, right=2)
    checks = json.loads(service.dispctl("doctor", "--json").stdout)["checks"]
    assert {"check": "profile", "state": "ok", "message": "site.toml is valid", "remedy": None} in checks

    x.push_cable("DUMMY0", second)
    x.push_cable("DUMMY1", first)
    wait_for(service, left=1, middle=0, right=2)
    eventually(lambda: shows(x, service, left=1, middle=0, right=2), "the pictures")
    assert [x.layout()[name][2:] for name in ("DUMMY0", "DUMMY1")] == [SIZE, (400, 250)]


def test_a_lens_refuses_a_scaled_mode_and_says_why(server, start):
    x = server([TWIN, make_edid("LENS")])
    service = start(x, profile_text(plain="", lens='match = { name = "LENS" }') + LENS)
    wait_for(service, plain=0, lens=1)
    x.plug("DUMMY1", (200, 100), (320, 0))
    wait_for(service, plain=0, lens=None)
    assert "runs at 200x100, and behind a lens it cannot be scaled" in service.dispctl("status").stdout
    assert "--mode 320x200" in service.dispctl("doctor", check=False).stdout
    x.plug("DUMMY1", SIZE, (320, 0))
    wait_for(service, plain=0, lens=1)
    assert shows(x, service, plain=0, lens=1)


def test_the_picture_returns_after_the_x_server_is_killed(server, start):
    x = server([TWIN, TWIN], number=OWN_NUMBER)
    service = start(x, profile_text(a="", b=""))
    picture = x.screenshot("DUMMY1")
    x.kill()
    service.wait_for(lambda status: any("X server" in problem["cause"] for problem in status["problems"]))
    service.process.send_signal(signal.SIGSTOP)  # the dummy outputs have to be set up one by one
    try:
        x = server([TWIN, TWIN], "again", OWN_NUMBER)
    finally:
        service.process.send_signal(signal.SIGCONT)
    wait_for(service, a=0, b=1)
    eventually(lambda: picture.any() and np.array_equal(x.screenshot("DUMMY1"), picture), "the picture")


def test_the_kernel_gives_the_edids_and_the_hot_plugs(server, start, kernel):
    x = server([b"", b""])
    for number, name in enumerate(["ONE", "TWO"]):
        x.set_connector_id(f"DUMMY{number}", 90 + number)
        kernel.connect(f"DP-{number + 1}", make_edid(name), 90 + number)
    service = start(x, profile_text(two='match = { name = "TWO" }', one='match = { name = "ONE" }'), **kernel.env)
    wait_for(service, one=0, two=1)
    kernel.connect("DP-1", None)
    wait_for(service, one=None, two=1)
    kernel.connect("DP-1", b"")
    service.wait_for(lambda status: "DUMMY0" in status["outputs"][1]["reason"])
    kernel.connect("DP-1", make_edid("ONE"), announce=False)  # an EDID that is read late makes no event
    wait_for(service, one=0, two=1)
    assert shows(x, service, one=0, two=1)


def test_a_folder_s_profile_follows_the_displays_but_not_a_loss(server, start, tmp_path):
    folder, edids = tmp_path / "profiles", {name: make_edid(name) for name in "ABC"}
    folder.mkdir()
    a, b, c = (f'match = {{ name = "{name}" }}' for name in "ABC")
    profiles = {"any": profile_text(main=""), "solo": profile_text(a=a), "wall": profile_text(a=a, b=b), "bad": "[["}
    for name, text in profiles.items():
        (folder / f"{name}.toml").write_text(text)
    x = server([edids["A"], edids["B"]])
    x.pull_cable("DUMMY1")
    service = start(x, folder)
    assert service.status()["profile"] == "solo.toml"
    for why in (
        "bad.toml is not chosen: bad.toml: it is not valid TOML",
        "any.toml is not chosen: it names fewer of the attached displays than solo.toml",
        'wall.toml is not chosen: it has more outputs with no display than solo.toml; output "b": no display has name',
    ):
        assert why in service.log()

    x.push_cable("DUMMY1", edids["B"])
    wait_for(service, a=0, b=1)
    x.pull_cable("DUMMY1")
    eventually(lambda: "solo.toml is not chosen: it is not worth interrupting wall.toml" in service.log(), "the log")
    wait_for(service, a=0, b=None)

    x.push_cable("DUMMY0", edids["C"])
    wait_for(service, main=0)
    (folder / "new.toml").write_text(profile_text(c=c))
    service.process.send_signal(signal.SIGHUP)
    wait_for(service, c=0)

    service.dispctl("profile", "apply", folder / "solo.toml")
    x.push_cable("DUMMY0", edids["A"])
    x.push_cable("DUMMY1", edids["B"])
    wait_for(service, a=0)
    service.stop()
    service.start()
    assert service.status()["profile"] == "solo.toml"
    assert json.loads(service.dispctl("profile", "auto", "--json").stdout)["profile"] == "wall.toml"
    wait_for(service, a=0, b=1)


def test_an_empty_folder_means_the_default_and_a_broken_one_is_a_problem(tmp_path, machine):
    with Service(tmp_path, env=machine, ready=False) as service:
        assert service.wait_for(lambda status: status["profile"])["profile"] == "desk.toml"
        (tmp_path / "bad.toml").write_text("")
        assert "bad.toml: it is empty" in service.dispctl("profile", "auto", check=False).stderr
        assert service.status()["profile"] == "desk.toml"


def test_a_looking_glass_runs_from_its_drive(server, start, kernel, media):
    x = server([TWIN, make_edid("LKG-P00002")])
    kernel.add_drive("LKG-P00002", "sdb1")
    service = start(x, "looking-glass", **kernel.env)
    (problem,) = service.status()["problems"]
    assert "attached but not mounted" in problem["cause"] and "/dev/sdb1" in problem["remedy"]
    calibration = make_drive(media, "LKG-P00002", "LKG-PORT-00002")
    service.wait_for(lambda status: status["profile"] and not status["problems"])
    wait_for(service, glass=1)
    assert shows(x, service, glass=1)

    service.dispctl("profile", "apply", "looking-glass")
    original = calibration.read_bytes()
    calibration.unlink()
    service.stop()
    service.start()
    wait_for(service, glass=1)
    with service.client() as client, client.profile() as files:
        assert files.read("visual.json") == original


def test_identify_shows_each_name_and_then_the_content_again(server, start):
    x = server([TWIN, TWIN])
    service = start(x, profile_text(i="", WWW=""))
    content, saved = x.screenshot("DUMMY0"), (service.state / "state.json").read_bytes()
    assert service.dispctl("identify", "--seconds", 600).stdout == "i: on DUMMY0\nWWW: on DUMMY1\n"
    assert shows(x, service, i=0, WWW=1)
    narrow, wide = ((x.screenshot(name)[10:-10, 10:-10] == 255).all(axis=2) for name in x.places)
    assert 0 < narrow.any(axis=0).sum() < 40 and narrow.any(axis=1).sum() > 50
    assert wide.any(axis=0).sum() > 200
    assert "cannot be shown" in service.dispctl("identify", "--seconds", "nan", check=False).stderr
    service.dispctl("identify", "--seconds", 0.2)
    eventually(lambda: np.array_equal(x.screenshot("DUMMY0"), content), "the content")
    assert (service.state / "state.json").read_bytes() == saved
