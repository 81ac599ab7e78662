import io
import struct
import sys
import zlib

import numpy as np
import png
import pytest
from content.samples import encoded, load, refusal
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, ImageOps

from dispd.render.content.model import QuiltLayout

NOISE = np.random.default_rng(0).integers(0, 65536, (5, 7, 4), np.uint16)
CODES = (NOISE[..., :3] >> 8).astype(np.uint8)


def deep_png(pixels, **options):
    height, width, channels = pixels.shape
    writer = png.Writer(width, height, greyscale=channels < 3, alpha=channels % 2 == 0, bitdepth=16, **options)
    writer.write(file := io.BytesIO(), pixels.reshape(height, -1).tolist())
    return file.getvalue()


def deep_tiff(pixels, order, deflate):
    height, width, _ = pixels.shape
    strip = pixels.astype(order + "u2").tobytes()
    strip = zlib.compress(strip) if deflate else strip
    tags = {256: width, 257: height, 258: 16, 259: 8 if deflate else 1, 262: 2, 273: 122, 277: 3, 278: height}
    tags[279] = len(strip)
    entries = b"".join(struct.pack(order + "HHIHH", tag, 3, 1, value, 0) for tag, value in tags.items())
    mark = b"II" if order == "<" else b"MM"
    return mark + struct.pack(order + "HIH", 42, 8, len(tags)) + entries + bytes(4) + strip


@pytest.mark.parametrize(("kind", "options"), [("PNG", {}), ("BMP", {}), ("TIFF", {}), ("WEBP", {"lossless": True})])
def test_lossless_formats_keep_their_codes(tmp_path, kind, options):
    picture = load(tmp_path / f"a.{kind}", encoded(CODES, kind, **options))
    assert picture.pixels.dtype == np.uint8
    assert_array_equal(picture.pixels, CODES)
    assert (picture.quilt, picture.warnings) == (None, ())


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("interlace", [False, True])
def test_16_bit_png_keeps_every_bit(tmp_path, channels, interlace):
    pixels = load(tmp_path / "a.png", deep_png(NOISE[..., :channels], interlace=interlace)).pixels
    assert pixels.dtype == np.uint16
    assert_array_equal(pixels, NOISE[..., :channels])


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("deflate", [False, True])
def test_16_bit_tiff_keeps_every_bit(tmp_path, order, deflate):
    assert_array_equal(load(tmp_path / "a.tif", deep_tiff(NOISE[..., :3], order, deflate)).pixels, NOISE[..., :3])


@pytest.mark.parametrize("channels", [1, 3])
def test_alpha_is_blended_over_black_in_linear_light(tmp_path, channels):
    """White at a fifth of its light is sRGB 0.484529."""
    pixels = np.array([[[12345] * channels + [65535], [65535] * channels + [13107], [65535] * channels + [0]]])
    assert load(tmp_path / "a.png", deep_png(pixels)).pixels[0, :, 0].tolist() == [12345, 31754, 0]
    assert load(tmp_path / "a.png", encoded(pixels >> 8)).pixels[0, :, 0].tolist() == [48, 124, 0]


def test_a_16_bit_transparent_colour_is_black(tmp_path):
    pixels = load(tmp_path / "a.png", deep_png(np.array([[[1, 2, 3], [1, 2, 4]]]), transparent=(1, 2, 3))).pixels
    assert pixels.tolist() == [[[0, 0, 0], [1, 2, 4]]]


@pytest.mark.parametrize("kind", ["PNG", "GIF"])
def test_palette_with_a_transparent_entry(tmp_path, kind):
    image = Image.frombytes("P", (2, 1), bytes([0, 1]))
    image.putpalette([10, 20, 30, 200, 200, 200])
    assert load(tmp_path / f"a.{kind}", encoded(image, kind, transparency=1)).pixels.tolist() == [
        [[10, 20, 30], [0, 0, 0]]
    ]


def test_without_the_extra_a_stack_of_pages_says_that_it_shows_the_first(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "tifffile", None)
    data = encoded([[255]], "TIFF", save_all=True, append_images=[Image.new("L", (1, 1))])
    picture = load(tmp_path / "a.tif", data)
    assert (picture.pixels == 255).all()
    assert "first" in picture.warnings[0]


@pytest.mark.parametrize("kind", ["JPEG", "TIFF"])
def test_cmyk(tmp_path, kind):
    pixels = load(tmp_path / f"a.{kind}", encoded(Image.new("CMYK", (8, 8), (255, 0, 0, 0)), kind)).pixels
    assert_allclose(pixels[4, 4], [0, 255, 255], atol=2)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["PNG", "TIFF", "JPEG"])
def test_exif_orientation(tmp_path, orientation, kind):
    exif = Image.Exif()
    exif[0x0112] = orientation
    data = encoded(CODES, kind, exif=exif)
    expected = ImageOps.exif_transpose(Image.open(io.BytesIO(data)))
    assert expected.size == ((5, 7) if orientation > 4 else (7, 5))
    assert_array_equal(load(tmp_path / f"a.{kind}", data).pixels, expected)


def test_colour_profiles(tmp_path):
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    assert_array_equal(load(tmp_path / "a.png", encoded(CODES, icc_profile=srgb)).pixels, CODES)
    renamed = srgb.replace("sRGB".encode("utf-16-be"), "sBGR".encode("utf-16-be"))
    swapped = renamed.replace(b"rXYZ", b"tXYZ").replace(b"bXYZ", b"rXYZ").replace(b"tXYZ", b"bXYZ")
    assert_allclose(load(tmp_path / "a.png", encoded(CODES, icc_profile=swapped)).pixels, CODES[..., ::-1], atol=1)
    assert "profile" in load(tmp_path / "a.png", encoded(CODES, icc_profile=b"junk")).warnings[0]


@pytest.mark.filterwarnings("error")
def test_the_largest_quilt_loads_quietly(tmp_path):
    picture = load(tmp_path / "a_qs5x9.png", encoded(Image.new("L", (8192, 8192), 7), compress_level=1))
    assert picture.pixels.shape == (8192, 8192, 1)
    assert picture.warnings == ()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("side", [20_000, 1_000_000])
def test_absurd_sizes_are_refused_from_the_header(tmp_path, side):
    data = encoded([[0]])
    header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
    assert "limit" in refusal(
        tmp_path / "a.png", data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]
    )


def test_floating_point_samples_need_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "tifffile", None)
    assert "dispd[media]" in refusal(tmp_path / "a.tif", encoded(Image.new("F", (2, 2)), "TIFF"))


@pytest.mark.parametrize(
    ("name", "option", "layout"),
    [
        ("cat_qs8x6a0.75.png", None, QuiltLayout(8, 6, 0.75)),
        ("cat_qs5x9.png", None, QuiltLayout(5, 9)),
        ("testCircleqs5x9a0.5625.png", None, QuiltLayout(5, 9, 0.5625)),
        ("CAT_QS11X6A1 (2).PNG", None, QuiltLayout(11, 6, 1)),
        ("cat_qs8x6a0.75.png", "4x8", QuiltLayout(4, 8)),
        ("cat.png", "4X8a1.6", QuiltLayout(4, 8, 1.6)),
        ("cat_4x8.png", None, None),
        ("faqs1920x1080.png", None, None),
    ],
)
def test_quilt_layouts(tmp_path, name, option, layout):
    assert load(tmp_path / name, encoded(np.zeros((16, 16))), quilt=option).quilt == layout


@pytest.mark.parametrize(
    ("option", "words"),
    [("four", "not a layout"), ("0x8", "no views"), ("4x8a0", "aspect"), ("4x8a1,6", "comma"), ("40x8", "cannot hold")],
)
def test_wrong_quilt_layouts(tmp_path, option, words):
    assert words in refusal(tmp_path / "a.png", encoded(np.zeros((16, 16))), quilt=option)


def test_a_panorama_wider_than_a_texture_is_averaged_down_in_linear_light(tmp_path):
    picture = load(tmp_path / "a.png", encoded(np.tile([0, 255], (8, 16384))))
    assert picture.pixels.shape == (4, 16384, 1) and "32768×8" in picture.warnings[0]
    assert (picture.pixels[:, 1:-1] == 188).all()  # half of white's light
