"""A 2×2 wall of real ranks on loopback, against a service that draws the same four outputs in one process."""

import json
import re
import time
from pathlib import Path

import numpy as np
import pytest
from cluster.machines import QUICK_START
from cluster.scenes import patchwork
from cluster.test_shares import QUARTERS, WALLS, tile
from render_rig import write_profile
from service_rig import Service, until, write_film, write_noise

from dispd.client import DispdError

NAMES = ["n0", "n1", "n2", "n3"]
FLAT = [tile(*at) for at in QUARTERS]
SQUARE, FACES = 0.06 * np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]), [(0, 1, 2), (0, 2, 3)]


def profiles(folder, screens=FLAT, **keys):
    """Of the wall, and of one machine."""
    screens = [screen | {"output": name} for screen, name in zip(screens, NAMES, strict=True)]
    outputs = [{"name": name, "node": name, **keys} for name in NAMES]
    text = write_profile(folder, screens, outputs, size=(48, 36), render={"multiview": "passes"}).read_text()
    (folder / "one.toml").write_text(re.sub(r"(?m)^node = .*\n", "", text))
    (folder / "wall.toml").write_text(text + "".join(f'[[node]]\nname = "{n}"\nhost = "localhost"\n' for n in NAMES))
    return folder / "wall.toml", folder / "one.toml"


class Both:
    def __init__(self, wall, one):
        self.wall, self.one, self.clients = wall, one, (wall.client(), one.client())

    def __getattr__(self, method):
        return lambda *words, **more: [getattr(client, method)(*words, **more) for client in self.clients]

    def apply(self, *paths):
        assert all(client.apply_profile(path)["on_screen"] for client, path in zip(self.clients, paths, strict=True))

    def same(self):
        """The frames, which are equal and not all black."""
        ours, theirs = self.wall.frames(), self.one.frames()
        assert list(ours) == NAMES and any(each.any() for each in theirs.values())
        for name in NAMES:
            np.testing.assert_array_equal(ours[name], theirs[name], name)
        return np.array(list(ours.values()))


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wall")
    wall, one = profiles(folder)
    # A busy test machine must not pass for a frozen node.
    env = {"PYTHONPATH": Path(__file__).parent / "spy", "WALL_SPY": folder / "spy", "DISPD_NODE_SECONDS": 20}
    with (
        Service(wall, env=env | QUICK_START, ready=False) as head,
        Service(one, env=QUICK_START, ready=False) as single,
    ):
        yield head, single


@pytest.fixture
def both(services):
    both = Both(*services)
    both.show("builtin:ramp-4096")
    both.apply(*(service.profile for service in services))
    both.set_eye(None)
    yield both
    assert both.wall.status()["renderer"]["restarts"] == 0
    both.close()


def test_an_animated_scene_equals_one_process_exactly(both, tmp_path):
    patchwork(tmp_path)
    seen = set()
    for content in ("builtin:demo", tmp_path / "patchwork.glb"):
        both.show(content, spin=40)
        both.pause()
        for step in range(4):
            both.seek(0.6 * step)
            both.set_eye((0.2 * np.sin(2 * step), 0.05 * step, 1 - 0.15 * step))
            seen.add(both.same().tobytes())
    assert len(seen) == 8


@pytest.mark.parametrize("kind", ["stereo", "lenses", "facets and a curve", "projectors"])
def test_other_screens_equal_one_process_exactly(both, tmp_path, kind):
    screens, keys = WALLS[kind]
    both.apply(*profiles(tmp_path, screens * 2, **keys))
    both.same()
    patchwork(tmp_path)
    both.show(tmp_path / "patchwork.glb")
    both.pause()
    both.seek(0.5)
    both.same()


def test_pictures_videos_and_streams(both, tmp_path):
    write_noise(tmp_path / "noise.png", (200, 150))
    both.show(tmp_path / "noise.png")
    seen = [both.same()]
    both.window(zoom=2)
    seen.append(both.same())
    film = write_film(tmp_path / "film.mov", 10, 10, (96, 72))
    both.show(tmp_path / "film.mov")
    played = set()
    until(lambda: played.add(both.wall.frames()["n0"].tobytes()) or len(played) >= 4, what="the video to play")
    both.pause()
    for seconds in (0.75, 0.25):
        both.seek(seconds)
        seen.append(both.same())
    streams = both.stream(96, 72)
    for frame in film[:2]:
        for stream in streams:
            stream.send(frame)
            stream.wait()
        seen.append(both.same())
    for stream in streams:
        stream.close()
    assert len({each.tobytes() for each in seen}) == 6


def test_a_calibration_pattern_reaches_each_output_code_for_code(both, tmp_path):
    codes = write_noise(tmp_path / "pattern.png", (96, 72))
    for stream in both.stream(96, 72, outputs=NAMES, raw=True):  # as `dispctl calibrate` does
        stream.send(codes)
        stream.wait()
    np.testing.assert_array_equal(both.same(), [codes[y : y + 36, x : x + 48] for y in (0, 36) for x in (0, 48)])


def test_a_live_scene_crosses_from_tile_to_tile(both):
    scenes = both.scene()
    for scene in scenes:
        scene.add("a", SQUARE, FACES, "red", unlit=True, position=(-0.1, 0.08, 0))
    assert both.same().any((1, 2, 3)).tolist() == [True, False, False, False]
    for scene in scenes:
        scene.move("a", (0.1, -0.08, 0))
    assert both.same().any((1, 2, 3)).tolist() == [False, False, False, True]
    for scene in scenes:
        scene.reshape("a", SQUARE * (4, 1, 1), colors=(0.0, 1.0, 0.0))
    assert both.same().any((1, 2)).tolist() == [[False] * 3] * 2 + [[False, True, False]] * 2


def test_identify_status_snapshot_and_preview(both, tmp_path):
    before = both.same()
    both.identify(600)
    assert (both.same() != before).any()
    both.identify(0)
    np.testing.assert_array_equal(both.same(), before)
    for name, service in (("wall", both.wall), ("one", both.one)):
        service.dispctl("preview", "--out", tmp_path / f"{name}.png", "--size", "160x120")
    assert (tmp_path / "wall.png").read_bytes() == (tmp_path / "one.png").read_bytes()
    both.wall.dispctl("snapshot", "--out", tmp_path / "shot")
    assert sorted(path.stem for path in (tmp_path / "shot").glob("*.png")) == NAMES
    assert "node      n2 (localhost): drawing" in both.wall.dispctl("status").stdout
    nodes = json.loads(both.wall.dispctl("status", "--json").stdout)["wall"]["nodes"]
    assert len({node["pid"] for node in nodes}) == 4 and both.one.status()["wall"] is None


def test_a_profile_that_the_head_cannot_run_changes_nothing(both, tmp_path):
    before, pid = both.same(), both.wall.status()["renderer"]["pid"]
    (tmp_path / "bad.toml").write_text(both.wall.profile.read_text() + '[cluster]\ninterface = "nosuch0"\n')
    for client in both.clients:
        with pytest.raises(DispdError, match="the head has no IPv4 address on nosuch0"):
            client.apply_profile(tmp_path / "bad.toml")
    np.testing.assert_array_equal(both.same(), before)
    assert both.wall.status()["renderer"]["pid"] == pid


def test_a_still_scene_costs_under_512_bytes_a_node_a_frame(both, tmp_path):
    both.apply(*profiles(tmp_path, mixing="temporal", refresh=120))  # which needs every frame drawn
    patchwork(tmp_path)
    both.show(tmp_path / "patchwork.glb", animation="none")

    def next_report():
        sent = both.wall.status()["wall"]["sent_bytes"]
        status = both.wall.wait_for(lambda status: status["wall"]["sent_bytes"] != sent)
        return np.array([status["wall"]["sent_bytes"], status["frames"]])

    first, second = next_report(), next_report()
    sent, frames = second - first
    assert 50 < sent / frames / 4 < 512


def test_over_1000_frames_no_two_tiles_ever_show_different_frames(both, tmp_path):
    """All four tiles lie in one place, so the same pose, time, content and mixing phase give the same codes."""
    client, folder = both.clients[0], Path(both.wall.env["WALL_SPY"])
    client.apply_profile(profiles(tmp_path, [tile(-0.1, -0.075)] * 4, mixing="temporal", refresh=1000)[0])
    corners = np.random.default_rng(0).uniform(-1, 1, (2, 30, 3))
    client.show_mesh(corners[0], np.arange(30).reshape(-1, 3), spin=300)
    folder.mkdir()
    end, turn = client.status()["frames"] + 1020, 0
    while client.status()["frames"] < end:
        turn += 1
        client.set_eye((0.1 * np.sin(turn), 0, 1))
        if turn % 20 == 0:
            client.show_mesh(corners[turn // 20 % 2], np.arange(30).reshape(-1, 3), spin=300)
        time.sleep(0.05)
    client.show("builtin:ramp-4096")
    logs = [np.array([line.split() for line in (folder / n).read_text().splitlines()[:-1]], float) for n in NAMES]
    folder.rename(tmp_path / "spied")  # the nodes are still writing
    first = max(log[0, 0] for log in logs)
    numbers, codes, drawn_at, presented_at = np.array([log[log[:, 0] >= first][:1000] for log in logs]).T
    assert (numbers == first + np.arange(1000)[:, None]).all()
    assert (codes == codes[:, :1]).all() and len(set(codes[:, 0])) > 800
    assert (presented_at.min(1) >= drawn_at.max(1)).all()  # none swaps before all have drawn
    assert (presented_at[1:].min(1) >= presented_at[:-1].max(1)).all()
