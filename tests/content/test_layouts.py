import numpy as np
import pytest
from content.samples import encoded, load, refusal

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
