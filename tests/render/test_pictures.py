import numpy as np
import pytest
from render_rig import SHEET, code_of, frame, light_of, make_display, mesh_screen, panel, running

from dispd.render.content.model import Picture, QuiltLayout


def noise(width, height, channels=3):
    return np.random.default_rng(width).integers(0, 256, (height, width, channels), dtype=np.uint8)


@pytest.mark.parametrize("screen", [panel(), panel(0.405, 0.298, x=3.0), panel(lens=SHEET | {"pitch_mm": 7.0})])
@pytest.mark.parametrize("channels", [1, 3])
def test_a_picture_of_the_panels_size_is_unchanged(tmp_path, screen, channels):
    pixels = noise(160, 120, channels)
    assert (frame(make_display(tmp_path, [screen]), Picture(pixels), eye=(0.4, 0.1, 0.5)) == pixels).all()


def test_a_picture_is_unchanged_across_a_wall_of_wide_panels(tmp_path):
    outputs = [{"name": "left"}, {"name": "right"}]
    screens = [panel(1.2, 0.01, x=5 + 1.2 * side, output=name) for side, name in enumerate(("left", "right"))]
    pixels = noise(7680, 32)
    with running(make_display(tmp_path, screens, outputs=outputs, size=(3840, 32)), Picture(pixels)) as pipeline:
        pipeline.draw((0, 0, 1), 0)
        assert (np.hstack([pipeline.read("left"), pipeline.read("right")]) == pixels).all()


def test_a_picture_stands_upright_on_a_panel_that_is_on_its_side(tmp_path):
    turned = {
        "kind": "panel",
        "lower_left": [0.15, -0.2, 0],
        "lower_right": [0.15, 0.2, 0],
        "upper_left": [-0.15, -0.2, 0],
    }
    pixels = noise(120, 160)
    assert (frame(make_display(tmp_path, [turned]), Picture(pixels)) == np.rot90(pixels, -1)).all()


def test_a_picture_of_another_shape_is_fitted_whole(tmp_path):
    pixels = noise(61, 120)
    image = frame(make_display(tmp_path, [panel()], render={"background": "#010203"}), Picture(pixels))
    assert (image[:, 49:110] == pixels).all()
    assert (image[:, :49] == [1, 2, 3]).all() and (image[:, 110:] == [1, 2, 3]).all()


def test_shrinking_averages_light(tmp_path):
    pixels = noise(480, 360)
    expected = code_of(light_of(pixels).reshape(120, 3, 160, 3, 3).mean((1, 3)))
    assert abs(frame(make_display(tmp_path, [panel()]), Picture(pixels)) - expected).max() < 0.55


def test_enlarging_interpolates_light(tmp_path):
    pixels = np.array([[[0], [255]]], np.uint8)
    image = frame(make_display(tmp_path, [panel(0.4, 0.2)], size=(160, 80)), Picture(pixels))
    assert abs(image[40, :, 0] - code_of(np.clip((np.arange(160) + 0.5 - 40) / 80, 0, 1))).max() < 0.55


def test_a_quilt_on_a_plain_panel_is_its_middle_view(tmp_path):
    pixels = noise(480, 360)
    image = frame(make_display(tmp_path, [panel()]), Picture(pixels, QuiltLayout(3, 3)))
    assert abs(image - pixels[120:240, 160:320]).max() <= 1


def test_a_picture_stands_as_a_card_inside_a_box(tmp_path):
    """The card's diagonal is the box's side, so from 1 m a 3:4 card is 0.18 × 0.85 m wide on the front face."""
    quad = 0.15 * np.array([[-1, -1, 1], [1, -1, 1], [1, 1, 1], [-1, 1, 1]])
    faces = [quad, quad * [-1, 1, -1], quad[:, ::-1] * [1, 1, -1], quad[:, ::-1] * [-1, 1, 1]]
    uvs = [np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * [0.25, 1] + [0.25 * face, 0] for face in range(4)]
    display = make_display(tmp_path, [mesh_screen(tmp_path, faces, uvs)], size=(400, 100))
    pixels = np.zeros((40, 30, 3), np.uint8)
    pixels[:20, :, 0], pixels[:, :15, 1], pixels[..., 2] = 255, 255, 255
    image = frame(display, Picture(pixels))
    assert not image[:, 100:].any()
    assert light_of(image[..., 2]).sum() == pytest.approx(60 * 80 * 0.85**2, rel=0.01)
    assert image[30, 35].tolist() == [255, 255, 255] and image[70, 65].tolist() == [0, 0, 255]
