import numpy as np
import pytest
from content.samples import encoded, load, refusal
from PIL import Image

from dispd.render.content.model import QuiltLayout

OBJ = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"


def blank(width, height, **options):
    return encoded(np.zeros((height, width)), "JPEG", **options)


@pytest.mark.parametrize(
    ("name", "size", "layout", "quilt", "projection"),
    [
        ("a_sbs.jpg", (64, 18), None, QuiltLayout(2, 1, 16 / 9), "flat"),
        ("A.3D.SBS.jpg", (32, 18), None, QuiltLayout(2, 1, 16 / 9), "flat"),
        ("a_full_lr.jpg", (32, 18), None, QuiltLayout(2, 1, 8 / 9), "flat"),
        ("a_hsbs.jpg", (40, 30), None, QuiltLayout(2, 1, 4 / 3), "flat"),
        ("a_tb.jpg", (32, 36), None, QuiltLayout(1, 2, 16 / 9, True), "flat"),
        ("a-ou.jpg", (32, 18), None, QuiltLayout(1, 2, 16 / 9, True), "flat"),
        ("a_rgbd.jpg", (32, 18), None, None, "rgbd"),
        ("a_360.jpg", (32, 16), None, None, "360"),
        ("a_360_tb.jpg", (32, 32), None, QuiltLayout(1, 2, 2, True), "360"),
        ("a_outside_3600.jpg", (32, 16), None, None, "flat"),
        ("a_qs4x8_sbs.jpg", (32, 16), "flat", None, "flat"),
        ("a_qs.jpg", (32, 16), "360-side-by-side", QuiltLayout(2, 1, 2), "360"),
    ],
)
def test_layouts(tmp_path, name, size, layout, quilt, projection):
    picture = load(tmp_path / name, blank(*size), layout=layout)
    assert (picture.quilt, picture.projection, picture.warnings) == (quilt, projection, ())


@pytest.mark.parametrize(("width", "projection"), [(32, "360"), (90, "flat")])
def test_a_photo_sphere_is_known_by_its_metadata(tmp_path, width, projection):
    xmp = b'<x GPano:ProjectionType="equirectangular" GPano:CroppedAreaImageWidthPixels="32">'
    xmp += b"<GPano:FullPanoWidthPixels>%d</GPano:FullPanoWidthPixels></x>" % width
    assert load(tmp_path / "a.jpg", blank(32, 16, xmp=xmp)).projection == projection


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("a_qs.jpg", {}, "gives no layout"),
        ("a_qs8.jpg", {}, "gives no layout"),
        ("a_qs8x6a0,75.jpg", {}, "decimal comma"),
        ("a_sbs_tb.jpg", {}, "both side-by-side and top-bottom"),
        ("a.jpg", {"quilt": "2x2", "layout": "rgbd"}, "contradict"),
        ("a.jpg", {"animation": "Run"}, "--animation is for models"),
        ("a.obj", {"animation": "Run"}, "no animations"),
        ("a.obj", {"layout": "360"}, "--layout is for images"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, name, options, words):
    assert words in refusal(tmp_path / name, OBJ if name == "a.obj" else blank(32, 24), **options)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("my quilt.jpg", {}, "--quilt"),
        ("IMG_360.jpg", {}, "--layout 360"),
        ("a.jpg", {"relief": 1}, "--relief"),
        ("a.jpg", {"up": "z"}, "--up"),
        ("a.jpg", {"spin": 5}, "--spin"),
    ],
)
def test_what_has_no_effect_is_a_warning(tmp_path, name, options, words):
    picture = load(tmp_path / name, blank(32, 24), **options)
    assert (picture.quilt, picture.projection) == (None, "flat")
    assert words in picture.warnings[0]


@pytest.mark.parametrize(("columns", "rows"), [(5, 9), (8, 6), (11, 6)])
def test_a_quilt_with_no_layout_is_told_by_its_views(tmp_path, columns, rows):
    scene = np.asarray(Image.fromarray(np.random.default_rng(1).integers(0, 256, (5, 7), np.uint8)).resize((400, 240)))
    views = np.array([scene[:, view : view + 300] for view in range(columns * rows)]).reshape(rows, columns, 240, 300)
    picture = load(tmp_path / "a.jpg", encoded(np.hstack(np.hstack(views[::-1])), "JPEG"))
    assert picture.quilt is None and f"--quilt {columns}x{rows} " in picture.warnings[0]
    assert load(tmp_path / "a.jpg", layout="flat").warnings == ()
    assert load(tmp_path / "b.jpg", encoded(Image.fromarray(scene).resize((1500, 1200)), "JPEG")).warnings == ()


def test_the_pairs_of_stereo_cameras_have_the_left_view_first(tmp_path):
    left, right = Image.new("L", (32, 18), 50), Image.new("L", (32, 18), 200)
    files = {
        "a.JPS": encoded(np.hstack([right, left]), "JPEG", quality=100),
        "a.mpo": encoded(left, "MPO", save_all=True, append_images=[right]),
    }
    for name, data in files.items():
        picture = load(tmp_path / name, data)
        assert picture.quilt == QuiltLayout(2, 1, 16 / 9)
        assert np.abs(picture.pixels[..., 0].astype(int) - np.hstack([left, right])).max() <= 1
    with_preview = encoded(left, "MPO", save_all=True, append_images=[right.reduce(2)])
    assert load(tmp_path / "b.mpo", with_preview).quilt is None
