"""What comes back after a restart, and what happens when it cannot."""

import json
import resource
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from service_rig import Service, until, write_noise, write_profile

from dispd.common.errors import DispdError
from dispd.daemon.state import Store

PROFILE_1 = """version = 1
[[output]]
name = "old"
size = [20, 10]
[[screen]]
kind = "panel"
output = "old"
lower_left = [-0.1, -0.05, 0.0]
lower_right = [0.1, -0.05, 0.0]
upper_left = [-0.1, 0.05, 0.0]
"""
RIGHT_HALF = "mtllib lost.mtl\nv 0 -1 0\nv 1 -1 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n"
STATE_1 = """{
  "version": 1,
  "content": {
    "name": "half.obj",
    "files": {"half.obj": {"file": "0123456789abcdef0123456789abcdef", "size": 60}, "lost.mtl": null},
    "options": {"fit": false}
  },
  "profile": {
    "name": "old.toml",
    "files": {"old.toml": {"file": "fedcba9876543210fedcba9876543210", "size": 188}},
    "argument": {"name": "cube", "sha256": null}
  }
}"""


def store_version_1(folder):
    (folder / "copies").mkdir(parents=True)
    (folder / "state.json").write_text(STATE_1)
    (folder / "copies" / "0123456789abcdef0123456789abcdef").write_text(RIGHT_HALF)
    (folder / "copies" / "fedcba9876543210fedcba9876543210").write_text(PROFILE_1)


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z"
    except OSError:
        return True


def test_content_and_profile_outlive_kill_9_and_their_originals(tiny, tmp_path):
    pixels = write_noise(tmp_path / "noise.png", size=(24, 12))
    with Service(tiny) as service:
        assert service.status()["content"] == "builtin:demo"
        service.dispctl("profile", "apply", write_profile(tmp_path / "applied.toml", [("wall", 24, 12)]))
        service.dispctl("show", tmp_path / "noise.png")
        for name in ("noise.png", "applied.toml", "tiny.toml"):
            (tmp_path / name).unlink()
        children = service.children()
        service.stop(signal.SIGKILL)
        until(lambda: all(map(has_ended, children)), 5, "the children to die with the service")
        (service.state / "copies" / ("0" * 32)).write_text("left by a crash")
        service.start()
        status = service.status()
        assert (status["content"], status["profile"], status["problems"]) == ("noise.png", "applied.toml", [])
        assert np.array_equal(service.frames()["wall"], pixels)
        assert len(list((service.state / "copies").iterdir())) == 2

        assert service.stop(signal.SIGINT) == 0
        assert not service.socket.exists()
        write_profile(tiny, [("edited", 24, 12)])
        service.start()
        assert np.array_equal(service.frames()["edited"], pixels)
        assert service.stop() == 0
        assert "Traceback" not in service.log()


def test_a_version_1_state_opens():
    service = Service("cube")
    store_version_1(service.state)
    with service:
        status, picture = service.status(), service.frames()["old"]
    assert (status["content"], status["profile"], status["problems"]) == ("half.obj", "old.toml", [])
    assert picture[:, 11:].all()
    assert not picture[:, :9].any()


def test_cut_content_is_set_aside_and_the_profile_kept():
    service = Service()
    store_version_1(service.state)
    (service.state / "copies" / "0123456789abcdef0123456789abcdef").write_text(RIGHT_HALF[:30])
    with service:
        status = service.status()
        (aside,) = service.state.glob("set-aside-*")
        assert (status["content"], status["profile"]) == ("builtin:demo", "old.toml")
        assert str(aside) in status["problems"][0]["remedy"]
        assert (aside / "state.json").read_text() == STATE_1
        assert len(list((aside / "copies").iterdir())) == 2


def test_a_newer_state_is_set_aside_and_a_wrong_profile_is_mended_by_apply(tiny, tmp_path):
    (tmp_path / "wrong.toml").write_text(tiny.read_text().replace("lower_left", "lower_lfet"))
    pixels = write_noise(tmp_path / "noise.png")
    service = Service(tmp_path / "wrong.toml", ready=False)
    store_version_1(service.state)
    (service.state / "state.json").write_text('{"version": 2}')
    with service:
        status = service.wait_for(lambda status: len(status["problems"]) == 2)
        causes = {problem["topic"]: problem["cause"] for problem in status["problems"]}
        assert "newer dispd" in causes["state"]
        assert "lower_lfet" in causes["profile"]
        assert "lower_lfet" in service.dispctl("status").stdout
        assert "lower_lfet" in service.dispctl("snapshot", "--out", tmp_path, check=False).stderr
        assert not json.loads(service.dispctl("show", tmp_path / "noise.png", "--json").stdout)["on_screen"]
        service.dispctl("profile", "apply", tiny)
        assert np.array_equal(service.frames()["main"], pixels)
        assert service.status()["problems"] == []
        (aside,) = service.state.glob("set-aside-*")
        assert (aside / "state.json").read_text() == '{"version": 2}'
        assert len(list((aside / "copies").iterdir())) == 2


@pytest.mark.parametrize(
    "text", ["", STATE_1[:99], "[]", '{"version": 1, "content": 5}', STATE_1.replace("0123456789abcdef0", "../")]
)
def test_a_damaged_state_is_noticed_before_any_copy_is_removed(tmp_path, text):
    store_version_1(tmp_path)
    (tmp_path / "state.json").write_text(text)
    with pytest.raises(DispdError, match="damaged"):
        Store(tmp_path).open()
    assert len(list((tmp_path / "copies").iterdir())) == 2


@pytest.mark.parametrize("size", [(32, 16), (2, 1)], ids=["no room for the copy", "no room for the state"])
def test_a_full_disk_is_an_error_and_the_old_content_stays(service, tmp_path, size):
    pixels = write_noise(tmp_path / "old.png")
    write_noise(tmp_path / "new.png", size, seed=1)
    service.dispctl("show", tmp_path / "old.png")
    files = set(service.state.rglob("*"))
    limits = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (120, limits[1]))
    try:
        done = service.dispctl("show", tmp_path / "new.png", check=False)
    finally:
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, limits)
    assert "Free some space" in done.stderr
    assert np.array_equal(service.frames()["main"], pixels)
    assert (service.status()["content"], set(service.state.rglob("*"))) == ("old.png", files)


@pytest.mark.parametrize(
    ("option", "name", "message"),
    [
        ("--state-dir", "other", "already listening"),
        ("--socket", "other", "another dispd is using the state folder"),
        ("--socket", "log", "is not a socket"),
    ],
)
def test_a_second_service_leaves_the_first_alone(service, option, name, message):
    command = [*service.command(), option, service.folder / name]
    done = subprocess.run(command, capture_output=True, text=True, timeout=30)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert message in done.stderr
    assert service.status()["renderer"]["state"] == "running"
