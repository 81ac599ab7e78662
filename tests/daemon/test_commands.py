"""dispctl and the Python client, against the running service."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from service_rig import BIN, write_noise, write_profile

from dispd.common.errors import DispdError

# A 4 cm square, 20 cm behind the screen.
SQUARE = "v -.02 -.02 -.2\nv .02 -.02 -.2\nv .02 .02 -.2\nv -.02 .02 -.2\nf 1 2 3 4\n"


def test_a_picture_goes_from_show_to_snapshot_unchanged(service, tmp_path):
    pixels = write_noise(tmp_path / "façade [bold] 1.png")
    assert service.dispctl("show", "façade [bold] 1.png", cwd=tmp_path).stdout == "Showing façade [bold] 1.png.\n"
    service.dispctl("snapshot", "--out", tmp_path / "new" / "folder")
    assert np.array_equal(Image.open(tmp_path / "new" / "folder" / "main.png"), pixels)
    status = json.loads(service.dispctl("status", "--json").stdout)
    assert (status["content"], status["profile"], status["problems"]) == ("façade [bold] 1.png", "tiny.toml", [])
    assert status["outputs"][0].items() >= {"name": "main", "connected": True, "size": [32, 16], "refresh": 30}.items()


def test_names_cannot_steer_the_terminal(service, tmp_path):
    name = os.fsdecode(b"caf\xe9\x1b[2J.png")
    write_noise(tmp_path / name)
    printed = service.dispctl("show", tmp_path / name).stdout + service.dispctl("status").stdout + service.log()
    assert printed.count("caf\ufffd\\x1b[2J.png") == 3
    assert "\x1b" not in printed


def test_names_inside_files_stay_text_too(service, tmp_path):
    name = "\x1b]0;x\x07\x9b2J\n<2>forged"
    model = {"asset": {"version": "2.0"}, "extensionsRequired": [name], "extensionsUsed": [name]}
    (tmp_path / "a.gltf").write_text(json.dumps(model))
    (tmp_path / "a.obj").write_text("mtllib \x1b[2J.mtl\nusemtl \x1b[2J\n" + SQUARE)
    (tmp_path / "a.toml").write_text(f"{json.dumps(name)} = 1\n" + service.profile.read_text())
    for command in (["show", "a.gltf"], ["show", "a.obj"], ["profile", "apply", "a.toml"]):
        done = service.dispctl(*command, cwd=tmp_path, check=False)
        assert "\\x1b" in done.stdout + done.stderr
        printed = done.stdout + done.stderr + service.dispctl("status").stdout + service.log()
        assert not set(printed) & set("\x1b\x07\x9b")
    assert "\n<2>" not in service.log()


def test_the_eye_moves_the_picture(service, tmp_path):
    (tmp_path / "square.obj").write_text(SQUARE)
    service.dispctl("show", tmp_path / "square.obj", "--no-fit")
    service.dispctl("eye", "-0.2,0,0.6")
    assert service.status()["viewer"] == {"position": [-0.2, 0, 0.6], "source": "manual"}
    light = service.frames()["main"].sum(axis=(0, 2))
    # The ray from the eye to the square's centre meets the screen a quarter of the way out: 5 pixels to the left.
    assert np.average(np.arange(32) + 0.5, weights=light) == pytest.approx(11, abs=0.25)
    service.dispctl("eye", "--reset")
    assert service.status()["viewer"] == {"position": [0, 0, 0.6], "source": "rest"}


def test_an_eye_held_by_a_client_is_undone_when_it_leaves(service):
    with service.client() as client:
        client.set_eye((0.1, 0, 1))
    with service.client() as client:
        client.set_eye(np.array([0.3, 0.2, 2]), while_connected=True)
        assert client.snapshot().eye == (0.3, 0.2, 2)
    assert service.wait_for(lambda status: status["viewer"] == {"position": [0.1, 0, 1], "source": "manual"})


def test_the_files_that_content_refers_to_are_sent_too(service, tmp_path):
    (tmp_path / "maps").mkdir()
    names = [f"maps/{number}.png" for number in range(140)]  # more than one message carries
    for name in names:
        Image.new("RGB", (2, 2), (0, 255, 0)).save(tmp_path / name)
    (tmp_path / "a.mtl").write_text("".join(f"newmtl m{k}\nKd 1 1 1\nmap_Kd {name}\n" for k, name in enumerate(names)))
    faces = "".join(f"usemtl m{k}\nf 1/1 2/1 3/1\n" for k in range(len(names)))
    (tmp_path / "a.obj").write_text("mtllib a.mtl\nv -1 -1 0\nv 1 -1 0\nv 0 1 0\nvt .5 .5\n" + faces)
    with service.client() as client:
        assert client.show(tmp_path / "a.obj")["warnings"] == []
    red, green, _ = service.frames()["main"][8, 16].astype(int)
    assert green > red + 60
    (tmp_path / "a.mtl").unlink()
    assert "a.mtl" in service.dispctl("show", tmp_path / "a.obj").stderr


def test_a_reference_outside_the_folder_needs_consent(service, tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "a.mtl").write_text("newmtl m\nKd 1 0 0\n")
    (tmp_path / "model" / "a.obj").write_text("mtllib ../a.mtl\nusemtl m\n" + SQUARE)
    assert "--allow-outside" in service.dispctl("show", tmp_path / "model" / "a.obj", check=False).stderr
    assert service.dispctl("show", tmp_path / "model" / "a.obj", "--allow-outside").stderr == ""


def test_bad_input_gets_one_message_and_changes_nothing(service, tmp_path):
    pixels = write_noise(tmp_path / "good.png")
    service.dispctl("show", tmp_path / "good.png")
    saved = (service.state / "state.json").read_bytes(), set((service.state / "copies").iterdir())
    (tmp_path / "cut.png").write_bytes((tmp_path / "good.png").read_bytes()[:700])
    (tmp_path / "empty.glb").touch()
    (tmp_path / "notes.xyz").write_text("not a model")
    (tmp_path / "folder.obj").mkdir()
    (tmp_path / "typo.toml").write_text(service.profile.read_text().replace("refresh", "refersh"))
    commands = [("show", name) for name in ("absent.png", "cut.png", "empty.glb", "notes.xyz", "folder.obj")]
    commands += [("show", "builtin:none"), ("profile", "apply", "typo.toml"), ("profile", "check", "typo.toml")]
    for command in commands:
        done = service.dispctl(*command, check=False, cwd=tmp_path)
        assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1), done.stderr
        assert command[-1] in done.stderr
    assert np.array_equal(service.frames()["main"], pixels)
    assert saved == ((service.state / "state.json").read_bytes(), set((service.state / "copies").iterdir()))
    assert service.status()["content"] == "good.png"


@pytest.mark.parametrize("position", ["1,2", "nan,0,1", "1e9,0,0"])
def test_a_wrong_eye_is_refused(service, position):
    done = service.dispctl("eye", position, check=False)
    assert done.returncode != 0
    assert "is not a position" in done.stderr
    assert service.status()["viewer"]["source"] == "rest"


def test_a_profile_applies_without_a_restart_and_keeps_the_content(service, tmp_path):
    pixels = write_noise(tmp_path / "noise.png", size=(24, 12))
    profile = write_profile(tmp_path / "two.toml", [("a", 24, 12), ("b", 8, 10)], eye=(0.0, 0.1, 2.0))
    service.dispctl("show", tmp_path / "noise.png")
    renderer = service.status()["renderer"]
    service.dispctl("profile", "apply", profile)
    text = profile.read_bytes()
    profile.unlink()
    with service.client() as client, client.profile() as bundle:
        snapshot = client.snapshot()
        assert (bundle.name, bundle.read(bundle.name)) == ("two.toml", text)
        assert client.status()["renderer"] == renderer
    assert snapshot.eye == (0, 0.1, 2)
    assert {name: frame.size for name, frame in snapshot.frames.items()} == {"a": (24, 12), "b": (8, 10)}
    assert np.array_equal(snapshot.frames["a"].array(), pixels)


def test_concurrent_shows_leave_one_content_shown_and_saved(service, tmp_path):
    pictures = {f"{seed}.png": write_noise(tmp_path / f"{seed}.png", seed=seed) for seed in range(5)}

    def show(name):
        with service.client() as client:
            return client.show(tmp_path / name)["content"]

    with ThreadPoolExecutor(5) as pool:
        assert list(pool.map(show, pictures)) == list(pictures)
    last = service.status()["content"]
    assert np.array_equal(service.frames()["main"], pictures[last])
    assert json.loads((service.state / "state.json").read_text())["content"]["name"] == last


def test_watch_gives_the_state_and_then_events(service, tmp_path):
    with service.client() as client, contextlib.closing(client.watch()) as events:
        assert next(events)["kind"] == "state"
        client.set_eye((1, 2, 3))
        client.show("builtin:demo")
        with pytest.raises(DispdError):
            client.show("builtin:none")
        client.apply_profile(write_profile(tmp_path / "other.toml", [("other", 8, 8)]))
        seen = [next(events) for _ in range(5)]
    assert [event["kind"] for event in seen] == ["viewer", "content", "problem", "output", "profile"]
    assert seen[1]["status"]["content"] == "builtin:demo"


@pytest.mark.parametrize("ending", ["Ctrl-C", "closed pipe"])
def test_watch_ends_quietly(service, ending):
    command = [BIN / "dispctl", "watch", "--json"]
    with subprocess.Popen(command, env=service.env, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as watch:
        assert json.loads(watch.stdout.readline())["kind"] == "state"
        if ending == "Ctrl-C":
            watch.send_signal(signal.SIGINT)
        else:
            watch.stdout.close()
            with service.client() as client:
                client.set_eye((0, 0, 1))
        assert watch.stderr.read().strip() == b""


def test_the_socket_may_be_named_before_or_after_the_command(service, tmp_path):
    for words in (["--socket", "none", "status"], ["status", "--socket", "none"]):
        assert "no service is listening at none" in service.dispctl(*words, check=False, cwd=tmp_path).stderr


def test_status_imports_nothing_heavy_and_the_service_no_gl(service):
    command = [sys.executable, "-X", "importtime", BIN / "dispctl", "status"]
    done = subprocess.run(command, env=service.env, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "dispd.client" in imported
    assert not imported & {"numpy", "OpenGL", "asyncio", "msgspec", "rich"}
    libraries = Path(f"/proc/{service.process.pid}/maps").read_text()
    assert "libEGL" not in libraries
    assert "numpy" not in libraries


def test_a_ready_profile_can_be_listed_copied_and_checked(service, tmp_path):
    assert {"desk", "cube"} <= {
        entry["name"] for entry in json.loads(service.dispctl("profile", "list", "--json").stdout)
    }
    (tmp_path / "mine.toml").write_text(service.dispctl("profile", "show", "cube").stdout)
    assert service.dispctl("profile", "check", tmp_path / "mine.toml").stdout.startswith("mine.toml is valid.")
    assert 'Did you mean "cube"?' in service.dispctl("profile", "show", "cubes", check=False).stderr
