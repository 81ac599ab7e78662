import numpy as np
import pytest
from render_rig import SHEET, code_of, frame, light_of, make_display, mesh_screen, panel, panel_places, running, soup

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


def test_bezels_hide_the_part_of_a_picture_behind_them(tmp_path):
    screens = [panel(0.15, x=-0.125, region=[0, 0, 60, 120]), panel(0.15, x=0.125, region=[60, 0, 60, 120])]
    pixels = noise(160, 120)
    image = frame(make_display(tmp_path, screens, size=(120, 120)), Picture(pixels))
    assert (image == np.delete(pixels, np.s_[60:100], axis=1)).all()


def test_wide_pixels_widen_a_picture(tmp_path):
    image = frame(make_display(tmp_path, [panel()]), Picture(np.full((4, 2, 1), 9, np.uint8), pixel_aspect=2.0))
    assert (image[:, 20:140] == 9).all() and not image[:, :20].any()


@pytest.mark.parametrize(
    ("layout", "join"), [(QuiltLayout(2, 1), np.hstack), (QuiltLayout(1, 2, None, True), np.vstack)]
)
def test_a_stereo_pair_is_its_left_view_on_a_panel_and_both_behind_a_lens(tmp_path, layout, join):
    pair = Picture(join([np.full((3, 4, 1), code, np.uint8) for code in (50, 200)]), layout)
    assert (frame(make_display(tmp_path, [panel()]), pair) == 50).all()
    lens = make_display(tmp_path, [panel(lens=SHEET | {"pitch_mm": 7.0})])
    eight = Picture(np.array([[[50]] * 4 + [[200]] * 4], np.uint8), QuiltLayout(8, 1, 4 / 3))
    assert (frame(lens, pair) == frame(lens, eight)).all()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("more", [{}, {"quilt": QuiltLayout(1, 1)}, {"projection": "rgbd"}])
def test_a_new_frame_replaces_the_picture(tmp_path, dtype, more):
    scale = np.iinfo(dtype).max // 255
    with running(make_display(tmp_path, [panel()]), Picture(np.zeros((6, 8, 3), dtype), **more)) as pipeline:
        for colour in ([10, 20, 30], [70], [90, 80, 70, 0]):
            pipeline.draw((0, 0, 1), 0)
            pipeline.replace_picture(np.tile(np.array(colour, dtype) * scale, (6, 8, 1)))
            pipeline.draw((0, 0, 1), 0)
            assert abs(pipeline.read("out")[60, 80].astype(int) - colour[:3]).max() <= 1


def test_exposure_and_background_are_the_contents_own(tmp_path):
    display = make_display(tmp_path, [panel()], render={"background": "#ffffff"})
    wall = soup([[[-0.1, -0.1, 0], [0.1, -0.1, 0], [0, 0.1, 0]]], [[float(light_of(200))] * 3])
    for content in (Picture(np.full((4, 4, 1), 200, np.uint8)), wall):
        image = frame(display, content, exposure=-1.0, background="#102030")
        assert image[60, 80, 0] == round(float(code_of(light_of(200) / 2))) and image[0, 0].tolist() == [16, 32, 48]


@pytest.mark.parametrize(("turn", "spun"), [(0, 0), (90, 0), (180, 0), (0, 90)])
def test_a_panorama_shows_each_ray_its_own_direction(tmp_path, turn, spun):
    """The picture's light is its direction, so the seam behind the viewer must not show."""
    tilt, around = np.mgrid[89:-90:-2, -179:180:2] * np.pi / 180
    directions = np.dstack([np.sin(around) * np.cos(tilt), np.sin(tilt), -np.cos(around) * np.cos(tilt)])
    panorama = Picture(np.round(257 * code_of(directions / 2 + 0.5)).astype(np.uint16), projection="360")

    def turned(points, degrees):
        x, y, z = np.moveaxis(np.asarray(points), -1, 0)
        cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        return np.stack([cos * x + sin * z, y, cos * z - sin * x], axis=-1)

    screen = {key: value if key == "kind" else turned(value, turn) for key, value in panel().items()}
    eye = turned([0.05, -0.1, 0.2], turn)
    with running(make_display(tmp_path, [screen]), panorama, spin=1.0) as pipeline:
        pipeline.draw(eye, spun)
        rays = turned(panel_places(screen, (160, 120)) - eye, -spun)
        expected = rays / np.linalg.norm(rays, axis=2, keepdims=True) / 2 + 0.5
        assert abs(light_of(pipeline.read("out")) - expected).max() < 0.006


def test_rgbd_looks_flat_from_the_rest_position_and_shows_its_depth_from_the_side(tmp_path):
    """White is 0.3 × 0.3 m / 2 in front of the panel, and black as far behind it."""
    pixels = np.zeros((120, 320, 3), np.uint8)
    pixels[:, 78:82], pixels[:60, 160:] = 255, 255
    display, picture = make_display(tmp_path, [panel()]), Picture(pixels, projection="rgbd")
    assert abs(light_of(frame(display, picture)) - pixels[:, :160] / 255).max() < 0.05
    aside = light_of(frame(display, picture, eye=(0.5, 0, 1))[..., 0])
    for row, depth in ((30, 0.045), (90, -0.045)):
        middle = np.average(np.arange(160) + 0.5, weights=aside[row])
        assert middle == pytest.approx(80 - 0.5 * depth / (1 - depth) / 0.0025, abs=0.3)
