import numpy as np
import pytest
from x_rig import eventually

from dispd.common.errors import DispdError
from dispd.drivers.outputs.window import Input, PreviewWindow, has_screen


@pytest.fixture
def window(x, no_context):
    window = PreviewWindow("preview", (300, 200))
    (window_id,) = eventually(x.windows, "the window")
    x.run("xdotool", "mousemove", "--window", window_id, 50, 50)
    window.poll()
    yield window
    window.close()


def test_it_shows_a_texture_unchanged_at_any_size(x, window, noise):
    (window_id,) = x.windows()
    for size in [(300, 200), (451, 333), (120, 90)]:
        x.run("xdotool", "windowsize", window_id, *size)
        eventually(lambda size=size: window.poll() and window.size == size, "the new size")
        texture, picture = noise(size)
        window.present(texture)
        assert np.array_equal(x.photograph(*x.windows()[window_id]), picture)


def test_only_the_left_button_drags(x, window):
    x.run("xdotool", "mousemove_relative", 5, 5, "mousedown", 3, "mousemove_relative", 9, 9, "mouseup", 3)
    x.run("xdotool", "mousedown", 1, "mousemove_relative", 30, 0, "mousemove_relative", "--", 10, -20, "mouseup", 1)
    x.run("xdotool", "mousemove_relative", 7, 7)
    assert window.poll() == Input(drag=(40, -20))
    assert window.poll() == Input()


def test_wheel_and_letters_are_reported_once(x, window):
    x.run("xdotool", "click", 4, "click", 4, "click", 4, "click", 5, "key", "r", "shift+f", "1", "space")
    assert window.poll() == Input(scroll=2, keys=frozenset("rf"))
    assert window.poll() == Input()


@pytest.mark.parametrize("key", ["Escape", "q"])
def test_a_key_closes_it(x, window, key):
    assert not window.poll().closed
    x.run("xdotool", "key", key)
    assert window.poll().closed


def test_asking_for_a_screen_leaves_an_open_window_alone(x, window):
    assert has_screen()
    assert window.poll() == Input()
    assert len(x.windows()) == 1


def test_without_a_screen_the_error_offers_a_file(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    assert not has_screen()
    with pytest.raises(DispdError, match="--out"):
        PreviewWindow("preview", (300, 200))
