import subprocess
import sys
import threading
from contextlib import closing

import numpy as np
import pytest
from x_rig import eventually, require

from dispd.common.errors import DispdError
from dispd.common.opengl import GL
from dispd.common.outputs import Match, Mode, OutputRequest
from dispd.drivers.outputs.backends import open_outputs
from dispd.drivers.outputs.base import OutputState
from dispd.drivers.outputs.x11 import glfw

REQUESTS = [OutputRequest(name, match=Match(connector=f"DUMMY{number}")) for number, name in enumerate("abc")]


@pytest.fixture
def outputs(x, no_context):
    outputs = open_outputs(headless=False)
    yield outputs
    outputs.close()


@pytest.fixture
def window_manager(x, tmp_path):
    require("openbox")
    ready = tmp_path / "ready"
    command = ["env", f"HOME={tmp_path}", "openbox", "--sm-disable", "--startup", f"touch '{ready}'"]
    with subprocess.Popen(command) as process:
        try:
            eventually(ready.exists, "the window manager")
            yield
        finally:
            process.kill()


def bind(outputs, requests=REQUESTS):
    plan = outputs.plan(requests)
    outputs.bind(plan)
    return plan


def shows_noise(x, outputs, plan, noise):
    """Whether a new random picture for each connected output reaches its display code for code."""
    frames = {name: noise(state.mode.size) for name, state in plan.items() if state.connected}
    outputs.present({name: texture for name, (texture, _) in frames.items()})
    outputs.settle()
    return all(np.array_equal(x.screenshot(plan[name].connector), picture) for name, (_, picture) in frames.items())


def test_every_code_reaches_its_display(x, outputs, noise):
    plan = bind(outputs)
    assert plan["b"] == OutputState(True, Mode((800, 600), 60), "DUMMY1")
    for _ in range(5):
        assert outputs.wait(10)
        assert shows_noise(x, outputs, plan, noise)


def test_a_window_manager_adds_no_frame_and_iconifies_nothing(x, window_manager, outputs, noise):
    plan = bind(outputs)
    eventually(lambda: not outputs.changed() and shows_noise(x, outputs, plan, noise), "the pictures")
    for connector in x.places:
        x.run("xdotool", "search", "--name", f"dispd on {connector}", "windowactivate", "--sync")
        assert not outputs.changed()
    eventually(lambda: not outputs.changed() and shows_noise(x, outputs, plan, noise), "the pictures")


def test_a_texture_that_is_drawn_again_is_shown_again(x, outputs, noise):
    bind(outputs)
    texture, _ = noise((320, 200))
    for level in (1, 128, 254):
        GL.glClearTexImage(texture, 0, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, np.full(4, level, np.uint8))
        outputs.present({"c": texture})
        outputs.settle()
        assert (x.screenshot("DUMMY2") == level).all()


def test_the_cursor_is_hidden(x, outputs):
    x.give_the_desktop_a_cursor()
    x.run("xdotool", "mousemove", 700, 100)
    assert x.cursor_is_visible()
    bind(outputs)
    eventually(lambda: not x.cursor_is_visible(), "the cursor to go")


def test_planning_opens_nothing_and_a_size_that_is_not_offered_sets_no_mode(x, outputs):
    before = x.run("xrandr", "--current")
    requests = [OutputRequest("a", (1920, 1080), 30)]
    assert outputs.plan(requests) == {"a": OutputState(True, Mode((640, 480), 60), "DUMMY0")}
    assert not x.windows()
    bind(outputs, requests)
    assert list(x.windows().values()) == [(0, 0, 640, 480)]
    assert x.run("xrandr", "--current") == before


def test_rebinding_keeps_the_windows_that_stay(x, outputs):
    bind(outputs)
    before = x.windows()
    bind(outputs, [REQUESTS[0], OutputRequest("renamed", (320, 200))])
    assert x.windows() == {window: place for window, place in before.items() if place != x.places["DUMMY1"]}


def test_displays_go_come_and_move(x, outputs, noise):
    bind(outputs)
    assert not outputs.changed()
    (undisturbed,) = [window for window, place in x.windows().items() if place == x.places["DUMMY0"]]
    steps = [
        lambda: x.unplug("DUMMY1"),
        lambda: x.plug("DUMMY1", (800, 600), (640, 0)),
        lambda: x.plug("DUMMY2", (320, 200), (100, 700)),
        lambda: x.plug("DUMMY1", (400, 300), (640, 0), refresh=50),
    ]
    for step in steps:
        step()
        eventually(outputs.changed, "the change to be noticed")
        plan = bind(outputs)
        assert {state.connector for state in plan.values() if state.connected} == set(x.places)
        assert sorted(x.windows().values()) == sorted(x.places.values())
        assert undisturbed in x.windows()
        assert shows_noise(x, outputs, plan, noise)
        assert not outputs.changed()
    assert plan["b"].mode == Mode((400, 300), 50)


def test_a_window_follows_its_display_with_no_new_plan(x, outputs, noise):
    plan = bind(outputs)
    windows = x.windows().keys()
    x.plug("DUMMY2", (320, 200), (100, 700))
    eventually(outputs.changed, "the change to be noticed")
    assert x.windows().keys() == windows
    assert outputs.plan(REQUESTS) == plan
    assert shows_noise(x, outputs, plan, noise)


def test_a_lost_display_s_window_does_not_cover_another(x, outputs, noise):
    bind(outputs)
    x.unplug("DUMMY1")
    eventually(outputs.changed, "the change to be noticed")
    outputs.present({"b": noise((800, 600))[0]})
    outputs.settle()
    eventually(lambda: sorted(x.windows().values()) == sorted(x.places.values()), "its window to go")
    assert "b" not in outputs.wait(10)


def test_a_plan_that_is_out_of_date_sets_no_mode_and_asks_for_another(x, outputs):
    plan = outputs.plan(REQUESTS)
    x.plug("DUMMY1", (400, 300), (640, 0))
    outputs.bind(plan)
    eventually(outputs.changed, "the change to be noticed")
    assert "400x300+640+0" in x.run("xrandr", "--current")


def test_no_displays_is_a_normal_state(x, outputs, noise):
    bind(outputs)
    for connector in list(x.places):
        x.pull_cable(connector)
    eventually(outputs.changed, "the change to be noticed")
    assert {state.reason for state in bind(outputs).values()} == {"no display is attached"}
    assert outputs.wait(0.05) == []
    x.push_cable("DUMMY2", b"")
    eventually(outputs.changed, "the change to be noticed")
    plan = bind(outputs)
    assert plan["c"].connected
    assert shows_noise(x, outputs, plan, noise)


def test_mirrored_displays_are_parted_once(x, no_context):
    x.plug("DUMMY2", (320, 200), (0, 0))
    with closing(open_outputs(headless=False)) as outputs:
        bind(outputs)
        assert x.layout() == {**x.places, "DUMMY2": (1440, 0, 320, 200)}
        assert outputs.changed()
        x.plug("DUMMY2", (320, 200), (0, 0))
        eventually(outputs.changed, "the change to be noticed")
        assert bind(outputs)["c"].reason == "DUMMY2 mirrors DUMMY0; try xrandr --output DUMMY2 --right-of DUMMY0"


def test_the_screen_grows_for_a_larger_mode_and_no_other_display_moves(x, outputs, noise):
    x.offer("DUMMY0", (1200, 1300), 50)
    eventually(outputs.changed, "the new mode")
    larger = OutputRequest("a", (1200, 1300), match=Match(connector="DUMMY0"), exact=True)
    plan = bind(outputs, [larger, *REQUESTS[1:]])
    assert plan["a"].mode == Mode((1200, 1300), 50)
    x.places["DUMMY0"] = (1760, 0, 1200, 1300)
    assert x.layout() == x.places
    assert shows_noise(x, outputs, plan, noise)


def test_a_mode_that_the_server_refuses_leaves_the_display_as_it_was(x, outputs, noise):
    x.offer("DUMMY2", (8000, 8000), 5)  # more than the card's memory
    eventually(outputs.changed, "the new mode")
    requests = [OutputRequest("c", (8000, 8000), match=Match(connector="DUMMY2"), exact=True)]
    bind(outputs, requests)
    assert outputs.changed()
    assert "DUMMY2 cannot be set to 8000x8000" in bind(outputs, requests)["c"].reason
    plan = bind(outputs, REQUESTS[2:])
    assert plan["c"].mode == Mode((320, 200), 60)
    assert shows_noise(x, outputs, plan, noise)


def test_swaps_that_do_not_block_are_paced_by_the_clock(outputs, noise):
    textures = {name: noise(state.mode.size)[0] for name, state in bind(outputs).items()}
    for _ in range(40):
        outputs.present({name: textures[name] for name in outputs.wait(10)})
    assert {outputs.pacing(name) for name in textures} == {"clock"}


def test_a_hung_swap_stops_no_other_output(x, outputs, noise, monkeypatch):
    """No X server can be told to hang one window, so that window's swap is held at its door."""
    textures = {name: noise(state.mode.size)[0] for name, state in bind(outputs).items()}
    outputs.settle()
    released, swap, victims = threading.Event(), glfw.swap_buffers, []

    def hang_the_first(window):
        victims.append(threading.get_ident())
        if victims[0] == threading.get_ident():
            released.wait(60)
        swap(window)

    monkeypatch.setattr(glfw, "swap_buffers", hang_the_first)
    try:
        outputs.present({"b": textures["b"]})
        eventually(lambda: victims, "the swap")
        served = set()
        for _ in range(10):
            names = outputs.wait(10)
            outputs.present({name: textures[name] for name in names})
            served.update(names)
        assert served == {"a", "c"}
        outputs.settle()
        bind(outputs, [REQUESTS[0]])
        eventually(lambda: list(x.windows().values()) == [x.places["DUMMY0"]], "its window to go")
    finally:
        released.set()


def test_pyopengl_recognises_a_window_s_context(x):
    """In a new process, because PyOpenGL remembers every function that an EGL context has found."""
    program = """
import ctypes
from dispd.common.opengl import GL
from dispd.drivers.outputs.backends import open_outputs
outputs = open_outputs(headless=False)
GL.glBindVertexArray(GL.glGenVertexArrays(1))
GL.glBindBuffer(GL.GL_ARRAY_BUFFER, GL.glGenBuffers(1))
GL.glVertexAttribPointer(0, 3, GL.GL_FLOAT, False, 20, ctypes.c_void_p(8))
print(GL.glGetVertexAttribiv(0, GL.GL_VERTEX_ATTRIB_ARRAY_STRIDE)[0], bool(GL.glProgramUniform1iv))
"""
    assert x.run(sys.executable, "-c", program).split() == ["20", "True"]


def test_a_wayland_session_still_gets_x11_windows(x):
    program = "from dispd.drivers.outputs.window import has_screen; print(has_screen())"
    assert x.run("env", "XDG_SESSION_TYPE=wayland", sys.executable, "-c", program).strip() == "True"


def test_without_display_set_the_error_offers_headless(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(DispdError, match=r"DISPLAY is not set.*--headless"):
        open_outputs(headless=False)


def test_a_display_that_is_no_server_is_named(monkeypatch):
    monkeypatch.setenv("DISPLAY", "nonsense")
    with pytest.raises(DispdError, match=r'"nonsense" cannot be opened.*--headless'):
        open_outputs(headless=False)
