"""Live scenes and streams. The output has 32×16 pixels of 1 cm, so what lies in its plane covers known pixels."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from service_rig import until, write_noise

from dispd.client import DispdError, Refused

SQUARE = np.array([(-0.02, -0.02, 0), (0.02, -0.02, 0), (0.02, 0.02, 0), (-0.02, 0.02, 0)])
FACES = [(0, 1, 2), (0, 2, 3)]
RED, GREEN, TEAL = (255, 0, 0), (0, 255, 0), (10, 128, 200)


def blocks(*rectangles):
    """Each is left, right, bottom and top in centimetres from the centre, and a colour."""
    pixels = np.zeros((16, 32, 3), np.uint8)
    for left, right, bottom, top, colour in rectangles:
        pixels[8 - top : 8 - bottom, 16 + left : 16 + right] = colour
    return pixels


@pytest.fixture
def sharp(service, client, tmp_path):
    (tmp_path / "sharp.toml").write_text(service.profile.read_text() + "[render]\nantialias = false\n")
    client.apply_profile(tmp_path / "sharp.toml")
    return service


@pytest.fixture
def scene(sharp, client):
    with client.scene() as scene:
        yield scene


def test_nodes_are_added_moved_hidden_and_removed(service, scene):
    assert service.shows(blocks())
    scene.add("a", SQUARE, FACES, "red", unlit=True)
    scene.add(["b", "c"], SQUARE, FACES, TEAL, unlit=True, position=[(0.1, 0, 0), (-0.1, 0.05, 0)], scale=0.5)
    others = (9, 11, -1, 1, TEAL), (-11, -9, 4, 6, TEAL)
    assert service.shows(blocks((-2, 2, -2, 2, RED), *others))
    scene.move("a", position=(0.03, -0.01, 0), scale=(2, 0.5, 1))
    assert service.shows(blocks((-1, 7, -2, 0, RED), *others))
    scene.move("a", rotation=(0, 0, 1, 1))
    assert service.shows(blocks((2, 4, -5, 3, RED), *others))
    scene.hide(["b", "c"])
    scene.move("a", matrix=[(1, 0, 0, -0.05), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1)])
    assert service.shows(blocks((-7, -3, -2, 2, RED)))
    scene.reveal("c")
    scene.remove("a")
    assert service.shows(blocks(others[1]))
    assert service.status()["live"] == {"kind": "scene", "updates": 8, "nodes": 2}


def test_vertices_and_colours_are_replaced_in_one_node_only(service, scene):
    scene.add(["a", "b"], SQUARE, FACES, RED, unlit=True, position=[(-0.1, 0, 0), (0.1, 0, 0)])
    scene.reshape("b", SQUARE * (1, 3, 1))
    scene.reshape("a", colors=(0.0, 1.0, 0.0))
    assert service.shows(blocks((-12, -8, -2, 2, GREEN), (8, 12, -6, 6, RED)))


def test_a_group_appears_in_one_frame(service, scene):
    scene.add("a", SQUARE, FACES, RED, unlit=True)
    states = [blocks((-2, 2, -2, 2, RED)), blocks((4, 8, -2, 2, GREEN), (-8, -4, -2, 2, TEAL))]
    seen, done = [], threading.Event()

    def watch():
        while not done.is_set():
            seen.append(service.frames()["main"])

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        for _ in range(3):
            with scene.together():
                scene.move("a", (0.06, 0, 0))
                assert service.shows(states[0])
                scene.reshape("a", colors=GREEN)
                scene.add("b", SQUARE, FACES, TEAL, unlit=True, position=(-0.06, 0, 0))
            assert service.shows(states[1])
            with scene.together():
                scene.hide("b")
                scene.move("a", (0, 0, 0))
                scene.reshape("a", colors=RED)
            scene.remove("b")
    finally:
        done.set()
        watcher.join()
    assert seen and all(any(np.array_equal(frame, state) for state in states) for frame in seen)


def test_a_group_may_be_larger_than_a_message(service, scene):
    names = [f"{number:064}" for number in range(9000)]
    with scene.together():
        scene.add(names, SQUARE, FACES, RED, unlit=True, position=(1, 0, 0))
        scene.hide(names)
        scene.reveal(names[-1])
        scene.move(names[-1], (0, 0, 0))
    assert service.shows(blocks((-2, 2, -2, 2, RED)))
    assert service.status()["live"] == {"kind": "scene", "updates": 1, "nodes": 9000}


def test_a_wrong_change_names_its_fault_and_undoes_its_group(service, scene):
    scene.add("apple", SQUARE, FACES, RED, unlit=True)
    faults = {
        'Did you mean "apple"': lambda: scene.hide("appel"),
        "already": lambda: scene.add("apple", SQUARE, FACES),
        "has 4 vertices, and 3 are given": lambda: scene.reshape("apple", SQUARE[:3]),
        "row 0 of position": lambda: scene.move("apple", (0, np.nan, 0)),
        "has the vertex 4": lambda: scene.add("b", SQUARE, [(1, 2, 4)]),
        "position has 2 rows": lambda: scene.move("apple", np.zeros((2, 3))),
        "all zeros": lambda: scene.move("apple", rotation=(0, 0, 0, 0)),
        "last column": lambda: scene.move("apple", matrix=np.ones((4, 4))),
        "limit is 10,000": lambda: scene.add(map(str, range(10_000)), SQUARE, FACES),
    }
    for words, change in faults.items():
        with pytest.raises(DispdError, match=words), scene.together():
            scene.move("apple", (0.1, 0, 0))
            change()
    scene.reveal("apple")
    assert service.shows(blocks((-2, 2, -2, 2, RED)))


def test_a_scene_outlives_the_renderer(service, scene):
    scene.add("a", SQUARE, FACES, RED, unlit=True)
    scene.reshape("a", 2 * SQUARE)
    os.kill(service.status()["renderer"]["pid"], signal.SIGKILL)
    scene.move("a", (0.05, 0, 0))
    assert service.shows(blocks((1, 9, -4, 4, RED)))


def test_a_mesh_is_shown_and_saved(sharp, client):
    assert client.show_mesh(SQUARE, FACES, "red", name="tile", fit=False)["content"] == "tile"
    pixels = sharp.frames()["main"]
    assert np.array_equal(pixels.any(axis=2), blocks((-2, 2, -2, 2, RED)).any(axis=2))
    assert pixels[8, 16, 0] > 2 * int(pixels[8, 16, 1])
    assert '"tile"' in (sharp.state / "state.json").read_text()


@pytest.mark.parametrize(("channels", "depth", "buffers"), [(3, 8, 2), (4, 8, 3), (1, 16, 8)])
def test_streamed_frames_are_shown_unchanged(service, client, channels, depth, buffers):
    codes = np.random.default_rng(0).integers(0, 256, (buffers + 3, 16, 32, channels), np.uint8)
    frames = codes if depth == 8 else codes.astype(np.uint16) * 257
    with client.stream(32, 16, channels=channels, depth=depth, buffers=buffers) as stream:
        assert service.shows(blocks())
        for frame in frames[2:]:
            stream.send(frame)
        stream.wait()
        assert (service.frames()["main"] == codes[-1, ..., :3]).all()
        with stream.frame() as buffer:
            buffer[:] = frames[0]
        stream.wait()
        assert (service.frames()["main"] == codes[0, ..., :3]).all()
        stream.send(codes[1] / 255)
        with pytest.raises(DispdError, match="has the shape"):
            stream.send(frames[0, :8])
        stream.wait()
        assert (service.frames()["main"] == codes[1, ..., :3]).all()
        assert service.status()["live"]["updates"] == len(frames)


def test_a_stream_takes_a_layout(service, client):
    with client.stream(64, 16, layout="side-by-side") as stream:
        stream.send(np.array([[RED] * 32 + [GREEN] * 32] * 16, np.uint8))
        stream.wait()
        assert service.shows(blocks((-16, 16, -8, 8, RED)))


def test_saved_content_returns_when_a_client_closes_or_dies_and_new_content_ends_it(service, client, tmp_path):
    saved = write_noise(tmp_path / "saved.png", seed=5)
    client.show(tmp_path / "saved.png")
    with client.scene():
        assert not service.shows(saved)
    assert service.shows(saved)

    program = "import os; from dispd.client import Client; s = Client().stream(4, 4); os._exit(0)"
    subprocess.run([sys.executable, "-c", program], env=service.env, check=True)
    until(lambda: service.shows(saved))

    with pytest.raises(DispdError, match="bytes in its ring"):
        client.stream(16384, 8192, buffers=8)
    with client.scene("mine") as scene:
        client.show(tmp_path / "saved.png")
        with pytest.raises(Refused, match=r"mine has been replaced by saved\.png") as refused:
            scene.add("a", SQUARE, FACES)
    assert refused.value.error == "NotLive" and service.shows(saved)


def test_the_pose_is_the_viewer_s_now(client):
    client.set_eye((0.1, 0.2, 0.7))
    before, pose, after = time.monotonic(), client.pose(), time.monotonic()
    assert (pose["position"], pose["orientation"], pose["source"]) == ([0.1, 0.2, 0.7], [0, 0, 0, 1], "manual")
    assert before <= pose["time"] <= after
