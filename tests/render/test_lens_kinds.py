"""Sub-pixel orders, masks, stereo, WOWvx, the test patterns, and what is refused."""

import math

import numpy as np
import pytest
from lens_rig import DISTANCE, LENS, PANEL, SIZE, SPACING, display_with, misses
from render_rig import code_of, frame, light_of, make_display, panel, running, soup

from dispd.common.errors import DispdError
from dispd.render.content.builtin import load_builtin
from dispd.render.content.model import Picture, QuiltLayout

ASPECT = SIZE[0] / SIZE[1]


def numbers(views, aspect=ASPECT):
    return Picture((20 * np.arange(1, views + 1)).astype(np.uint8).reshape(1, views, 1), QuiltLayout(views, 1, aspect))


def views_of(display, views=8, aspect=ASPECT):
    return frame(display, numbers(views, aspect)) // 20 - 1


def physical_views(lens=LENS):
    spacing = lens["pitch_mm"] * DISTANCE / (8 * lens["thickness_mm"] * math.cos(math.radians(lens["angle"])))
    return np.argmin([abs(misses(np.array([(view - 3.5) * spacing, 0, DISTANCE]), lens)) for view in range(8)], axis=0)


def with_lens(folder, lens, size=SIZE, **more):
    return make_display(folder, [PANEL | {"lens": lens}], size=size, viewer=(0, 0, DISTANCE), **more)


def test_a_bgr_panel_swaps_the_places_of_red_and_blue(tmp_path):
    assert (views_of(display_with(tmp_path, subpixels="bgr")) == physical_views()[..., ::-1]).all()


@pytest.mark.parametrize(("margin", "exposure"), [(0, 0), (0, 1), (40, 0)])
def test_the_nearest_filter_gives_each_sub_pixel_one_texel_of_its_view(tmp_path, margin, exposure):
    """With a margin the quilt is narrower than the panel."""
    width, height = SIZE[0] - 2 * margin, SIZE[1]
    tiles = np.random.default_rng(0).integers(0, 180, (8, height // 4, width // 4, 3), np.uint8)
    quilt = Picture(np.hstack(tiles), QuiltLayout(8, 1, width / height))
    codes = frame(display_with(tmp_path, quilt_filter="nearest"), quilt, exposure=exposure)
    rows, columns, channels = np.indices((height, width, 3))
    expected = tiles[physical_views()[:, margin : margin + width], rows // 4, columns // 4, channels]
    expected = np.pad(code_of(2**exposure * light_of(expected)), ((0, 0), (margin, margin), (0, 0)))
    assert abs(codes - expected.round()).max() <= exposure


def test_a_grey_frame_of_a_colour_quilt_is_grey(tmp_path):
    quilt = Picture(np.zeros((4, 8, 3), np.uint8), QuiltLayout(8, 1, ASPECT))
    with running(display_with(tmp_path, quilt_filter="nearest"), quilt) as pipeline:
        pipeline.replace_picture(np.full((4, 8, 1), 77, np.uint8))
        pipeline.draw((0, 0, DISTANCE), 0)
        assert (pipeline.read("out") == 77).all()


def test_a_vertical_lens(tmp_path):
    lens = LENS | {"angle": 0, "pitch_mm": 0.719}
    views = views_of(with_lens(tmp_path, lens))
    assert (views == physical_views(lens)).all() and (views == views[0]).all()


@pytest.mark.parametrize(
    ("rotation", "subpixels", "swapped"), [(90, "vbgr", False), (180, "rgb", True), (270, "vrgb", False)]
)
def test_a_rotated_panel_shows_the_upright_pattern_turned(tmp_path, rotation, subpixels, swapped):
    low, high = np.array(PANEL["lower_left"]), -np.array(PANEL["lower_left"])
    around = np.roll([low, [high[0], low[1], 0], high, [low[0], high[1], 0]], rotation // 90, axis=0)
    screen = PANEL | {"lower_left": around[0], "lower_right": around[1], "upper_left": around[3]}
    lens = LENS | {"rotation": rotation, "subpixels": subpixels}
    size = SIZE if rotation == 180 else SIZE[::-1]
    display = make_display(tmp_path, [screen | {"lens": lens}], size=size, viewer=(0, 0, DISTANCE))
    upright = np.rot90(views_of(display), -rotation // 90)
    assert (upright == physical_views()[..., :: -1 if swapped else 1]).all()


def sub_pixels(display, views, aspect=ASPECT):
    image = views_of(display, views, aspect)
    return image.reshape(len(image), -1)


@pytest.mark.parametrize(("height", "offset"), [(96, 0), (94, 0), (96, 2)])
def test_the_alioscopy_mask_counts_rows_from_the_bottom(tmp_path, height, offset):
    display = with_lens(tmp_path, {"mask": "alioscopy", "view_offset": offset}, (240, height))
    upward, sub_pixel = np.mgrid[height - 1 : -1 : -1, :720]
    assert (sub_pixels(display, 8, 240 / height) == (7 - sub_pixel - upward + offset) % 8).all()


def test_the_masks_of_de_sorbiers_figure_4(tmp_path):
    slanted = [[0, 2, 4] * 4, [5, 1, 3] * 4, [4, 0, 2] * 4, [3, 5, 1] * 4]
    assert sub_pixels(with_lens(tmp_path, {"mask": "de-sorbier-slanted"}), 6)[:4, :12].tolist() == slanted
    assert (sub_pixels(with_lens(tmp_path, {"mask": "De-Sorbier-Vertical"}), 6) == np.arange(720) % 6).all()


@pytest.mark.parametrize("keys", [{}, {"reverse": True}, {"subpixels": "bgr"}])
def test_any_table_is_a_mask(tmp_path, keys):
    table = np.random.default_rng(3).permutation(np.arange(21) % 5).reshape(3, 7)
    expected = np.tile(4 - table if "reverse" in keys else table, (32, 103))[:, :720].reshape(96, 240, 3)
    views = views_of(with_lens(tmp_path, {"mask": table, **keys}), 5)
    assert (views == expected[..., :: -1 if "subpixels" in keys else 1]).all()


def test_a_tracked_mask_acts_as_the_sheet_that_it_describes(tmp_path):
    head, shift = (0.31, 0.2, DISTANCE), physical_views()[0, 0, 0]
    mask = {"mask": "alioscopy", "view_offset": shift, "spacing_mm": 1000 * SPACING, "tracking": "reassign"}
    displays = with_lens(tmp_path, mask), display_with(tmp_path, tracking="reassign")
    by_mask, by_sheet = (frame(display, numbers(8), eye=head) for display in displays)
    assert (by_mask == by_sheet).all() and (by_mask != frame(displays[0], numbers(8))).all()


@pytest.mark.parametrize(
    ("mask", "codes"),
    [(None, [20] * 4 + [40] * 4), ("LLL-rrrb", [20, 20, 20, 0, 40, 40, 40, 0]), ("LRLR", [20, 20, 40, 40] * 2)],
)
def test_a_stereo_pair_on_eight_views(tmp_path, mask, codes):
    display = display_with(tmp_path, **({"stereo_mask": mask} if mask else {}))
    assert (frame(display, numbers(2)) == np.array(codes)[physical_views()]).all()


def test_a_colour_a_channel(tmp_path):
    image, views = frame(display_with(tmp_path), load_builtin("builtin:channels")), physical_views()
    colours = [tuple(np.unique(image[..., c][views[..., c] == view]).item() for c in range(3)) for view in range(8)]
    assert len(set(colours)) == 8 and colours[0] == (255, 0, 0)


@pytest.mark.parametrize("views", [5, 8])
def test_numbered_views_mark_their_own_place(tmp_path, views):
    display = display_with(tmp_path, views=views)
    lit, shown = frame(display, load_builtin("builtin:views"))[10:16, 5:-5] > 128, views_of(display, views)[10:16, 5:-5]
    places = [np.nonzero(lit & (shown == view))[1].mean() / 230 for view in range(views)]
    assert places == pytest.approx((np.arange(views) + 0.5) / views, abs=0.03)


def wowvx(folder, **keys):
    return make_display(folder, [panel(0.8, 0.45, lens={"wowvx": 42, **keys})], size=(320, 180), viewer=(0, 0, 3))


def header_of(image):
    return np.packbits(image[0, :160:2, 2] >> 7).tobytes().hex()


def square(x, z):
    return np.array([[x, -0.1, z], [x + 0.2, -0.1, z], [x + 0.2, 0.1, z], [x, 0.1, z]])[[[0, 1, 2], [0, 2, 3]]]


@pytest.mark.parametrize("antialias", [True, False])
def test_wowvx_colour_depth_and_header(tmp_path, antialias):
    screen = panel(0.8, 0.45, lens={"wowvx": 42})
    display = make_display(tmp_path, [screen], size=(320, 180), viewer=(0, 0, 3), render={"antialias": antialias})
    depths = 0.1, -0.15
    image = frame(display, soup([*square(-0.3, depths[0]), *square(0.1, depths[1])], [[1, 0, 0]] * 2 + [[0, 1, 0]] * 2))
    assert header_of(image) == "f10140800000c42dd3af"
    assert image[90, [40, 120, 80]].tolist() == [[255, 0, 0], [0, 255, 0], [0, 0, 0]]
    # The maker's formula, whose unit of length makes the viewer's distance 7.655192.
    expected = [127.5 - 1960.37 * (1 - 7.655192 / (7.655192 - z * 7.655192 / 3)) for z in depths]
    assert image[90, [200, 280, 240]] == pytest.approx(np.array([*expected, 0])[:, None].repeat(3, 1), abs=0.51)


def test_wowvx_keeps_its_header_for_pictures_and_empty_scenes(tmp_path):
    display = wowvx(tmp_path, content_type=2, black_rows=True)
    image = frame(display, Picture(np.full((9, 16, 1), 77, np.uint8)))
    assert header_of(image) == header_of(frame(display, soup(square(9, 0), [[1, 1, 1]] * 2))) == "f102408000001f3a7b38"
    assert (image[2::2, :160] == 77).all() and (image[::2, 160:] == 128).all() and not image[1::2].any()


@pytest.mark.parametrize(
    ("lens", "words"),
    [
        (LENS | {"pitch_mm": 0}, "pitch_mm cannot be 0"),
        (LENS | {"thickness_mm": 0.0084}, "cannot focus"),
        (LENS | {"thickness_mm": 8412}, "not in front"),
        (LENS | {"pitch_mm": 0.0007}, "too few for two views"),
        (LENS | {"pitch_mm": 60, "thickness_mm": 60}, "most of the panel"),
        (LENS | {"duty": 0.875}, "dark share"),
        (LENS | {"stereo_mask": "LLLL"}, "stereo_mask"),
        (LENS | {"crosstalk": 12}, "at most 0.2"),
        ({"mask": [[1, 2, 3]]}, "never uses view 0"),
        ({"mask": []}, "rows of one length"),
        ({"mask": np.random.default_rng(0).integers(0, 4, (20, 20))}, "irregular"),
        ({"mask": "alioscopi"}, "alioscopy"),
        ({"wowvx": 19}, "20 or 23 or 42"),
    ],
)
def test_impossible_lenses_are_refused(tmp_path, lens, words):
    with pytest.raises(DispdError, match=words):
        with_lens(tmp_path, lens)


def test_wowvx_refuses_whatever_would_change_its_codes(tmp_path):
    with pytest.raises(DispdError, match="unchanged"):
        with_lens(tmp_path, {"wowvx": 42}, outputs=[{"mixing": "temporal"}])
