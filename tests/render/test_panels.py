import numpy as np
import pytest
from render_rig import (
    code_of,
    confetti,
    frame,
    light_of,
    make_display,
    panel,
    panel_places,
    running,
    soup,
    trace,
    wrong_share,
)

from dispd.render.content.model import Material

SHARP = {"antialias": False}
WALL = [[[-50, -50, -1], [50, -50, -1], [0, 80, -1]]]
TILTED = {
    "kind": "panel",
    "lower_left": [-0.2, -0.1, 0.2],
    "lower_right": [0.1, -0.1, -0.2],
    "upper_left": [-0.2, 0.2, 0.2],
}


@pytest.mark.parametrize("screen", [panel(), TILTED])
@pytest.mark.parametrize("eye", [(0.3, 0.2, 0.8), (0.05, 0.0, 0.12)])
def test_each_pixel_shows_what_its_ray_meets(tmp_path, screen, eye):
    triangles, colours = confetti(1, 30, 0.2, 0.15)
    image = frame(make_display(tmp_path, [screen], render=SHARP), soup(triangles, colours), eye)
    assert wrong_share(image, trace(np.array(eye), panel_places(screen, (160, 120)), triangles, colours)) < 0.003


def test_screens_share_an_output_and_the_rest_is_black(tmp_path):
    screens = [panel(x=-0.2, region=[10, 20, 60, 45]), panel(x=0.2, region=[90, 70, 60, 45])]
    triangles, colours = confetti(2, 30, 0.3, 0.2)
    expected = np.zeros((120, 160, 3), int)
    for screen in screens:
        x, y, *size = screen["region"]
        expected[y : y + 45, x : x + 60] = trace(np.array([0, 0, 1.0]), panel_places(screen, size), triangles, colours)
    assert wrong_share(frame(make_display(tmp_path, screens, render=SHARP), soup(triangles, colours)), expected) < 0.003


def test_a_small_scene_leaves_no_trail(tmp_path):
    triangles, colours = confetti(3, 12, 0.03, 0.05)
    triangles -= [0, 0, 0.3]
    with running(make_display(tmp_path, [panel()], render=SHARP), soup(triangles, colours)) as pipeline:
        for eye in np.array([[-0.5, 0.2, 1], [9, 0, 1], [0.5, -0.2, 1]]):
            pipeline.draw(eye, 0)
        expected = trace(eye, panel_places(panel(), (160, 120)), triangles, colours)
        assert wrong_share(pipeline.read("out"), expected) < 0.01


def test_background_shows_only_on_a_screen_that_faces_the_eye(tmp_path):
    display = make_display(tmp_path, [panel()], render={"background": "#204080"})
    scene = soup([[[5, 5, 0], [6, 5, 0], [5, 6, 0]]], [[1, 1, 1]])
    assert (frame(display, scene) == [0x20, 0x40, 0x80]).all()
    assert not frame(display, scene, eye=(0, 0, -1)).any()


@pytest.mark.parametrize("depth", [1 - 0.011, -1e5])
def test_nothing_is_clipped_from_a_centimetre_to_the_horizon(tmp_path, depth):
    wall = np.array(WALL, float) * [1e4 if depth < 0 else 1, 1e4 if depth < 0 else 1, -depth]
    assert (frame(make_display(tmp_path, [panel()]), soup(wall, [[0, 1, 0]])) == [0, 255, 0]).all()


def test_the_back_of_a_one_sided_triangle_is_not_drawn(tmp_path):
    triangles, colours = confetti(4, 30, 0.2, 0.15)
    image = frame(make_display(tmp_path, [panel()], render=SHARP), soup(triangles, colours, Material(unlit=True)))
    expected = trace(np.array([0, 0, 1.0]), panel_places(panel(), (160, 120)), triangles, colours, one_sided=True)
    assert wrong_share(image, expected) < 0.003


def test_edges_are_smoothed_in_linear_light(tmp_path):
    corners = np.array([[-0.15, -0.1, 0], [0.17, -0.07, 0], [0.01, 0.12, 0]])
    image = frame(make_display(tmp_path, [panel()]), soup([corners], [[1, 1, 1]]))[..., 0]
    area = np.linalg.norm(np.cross(corners[1] - corners[0], corners[2] - corners[0])) / 2 / 0.0025**2
    assert light_of(image).sum() == pytest.approx(area, rel=0.002)
    assert set(image.ravel()) == {round(float(code_of(quarters / 4))) for quarters in range(5)}


def test_blending_is_in_linear_light(tmp_path):
    display = make_display(tmp_path, [panel()], render={"background": "#0000ff"})
    glass = soup(WALL, [[1, 0, 0, 0.5]], Material(unlit=True, alpha="blend"))
    assert (frame(display, glass) == [188, 0, 188]).all()


def test_a_mask_cuts_at_its_cutoff(tmp_path):
    display = make_display(tmp_path, [panel()])
    masked = Material(unlit=True, alpha="mask", alpha_cutoff=0.4)
    assert (frame(display, soup(WALL, [[1, 0, 0, 0.45]], masked)) == [255, 0, 0]).all()
    assert not frame(display, soup(WALL, [[1, 0, 0, 0.35]], masked)).any()


@pytest.mark.parametrize("size", [1e-4, 1.0, 3e4])
def test_a_fitted_scene_is_whole_large_and_centred(tmp_path, size):
    triangles, colours = confetti(5, 200, size, size / 5)
    lit = frame(make_display(tmp_path, [panel()]), soup(triangles + 7 * size, colours), fit=True).any(2)
    rows, columns = np.flatnonzero(lit.any(1)), np.flatnonzero(lit.any(0))
    assert rows[0] > 0 and rows[-1] < 119 and len(rows) > 80
    assert abs(columns[0] + columns[-1] - 159) < 12


def test_an_animated_scene_follows_its_rig(tmp_path):
    class Slide:
        animated = True

        def matrices(self, seconds):
            return np.array([[[1, 0, 0, 0.1 * seconds], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]], np.float32)

    triangles, colours = confetti(6, 10, 0.04, 0.06)
    with running(make_display(tmp_path, [panel()], render=SHARP), soup(triangles, colours, rig=Slide())) as pipeline:
        for seconds in (0, 1.2):
            pipeline.draw((0, 0, 1), seconds)
            moved = triangles + np.array([0.1 * seconds, 0, 0])
            expected = trace(np.array([0, 0, 1.0]), panel_places(panel(), (160, 120)), moved, colours)
            assert wrong_share(pipeline.read("out"), expected) < 0.01
