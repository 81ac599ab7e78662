"""Files of measurements, from the disk to a photometer."""

import io

import av
import numpy as np
import OpenEXR
import png
import pydicom
import pytest
from content.samples import load
from content.scans import dicom, lookup_table
from intensity_rig import STEP, assert_shows, greys, seen
from PIL import Image
from render_rig import SHEET, code_of, frame, light_of, make_display, panel

from dispd.render.content.model import Picture, QuiltLayout

RAMP = np.arange(-2048, 2048, dtype=np.int16).reshape(64, 64)
FROM_BT2020 = [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]  # ITU-R BT.2087


def spread(values):
    values = np.asarray(values, float)
    return (values - values.min()) / np.ptp(values)


def windowed(values, centre, width):
    """PS3.3, C.11.2.1.2."""
    return np.clip((values - (centre - 0.5)) / (width - 1) + 0.5, 0, 1)


@pytest.mark.parametrize(
    ("tags", "options", "expected"),
    [
        ({}, {}, spread(RAMP)),
        ({"RescaleSlope": -0.25, "RescaleIntercept": 7}, {}, spread(-RAMP)),
        ({"RescaleSlope": 2, "RescaleIntercept": -1024}, {"window": (40, 400)}, windowed(2 * RAMP - 1024, 40, 400)),
        ({"WindowCenter": [5, 900], "WindowWidth": [20, 9]}, {}, windowed(RAMP, 5, 20)),
        ({"WindowCenter": 5, "WindowWidth": 20}, {"window": "auto"}, spread(RAMP)),
        ({"WindowCenter": 10.5, "WindowWidth": 1}, {}, RAMP > 10),
        ({"WindowCenter": 0, "WindowWidth": 8, "VOILUTFunction": "LINEAR_EXACT"}, {}, np.clip(RAMP / 8 + 0.5, 0, 1)),
        ({"WindowCenter": 9, "WindowWidth": 80, "VOILUTFunction": "SIGMOID"}, {}, 1 / (1 + np.exp((9 - RAMP) / 20))),
        ({"PhotometricInterpretation": "MONOCHROME1"}, {"window": (500, 100)}, 1 - windowed(RAMP, 500, 100)),
        ({"PhotometricInterpretation": "MONOCHROME1", "PresentationLUTShape": "INVERSE"}, {}, spread(-RAMP)),
        ({"ModalityLUTSequence": lookup_table(-10, np.arange(99) ** 2)}, {}, spread(np.clip(RAMP + 10, 0, 98) ** 2)),
        ({"VOILUTSequence": lookup_table(-9, 100 * np.arange(600))}, {}, np.clip(RAMP + 9.0, 0, 599) * 100 / 65535),
        ({"VOILUTSequence": lookup_table(-9, 100 * np.arange(600))}, {"window": (0, 50)}, windowed(RAMP, 0, 50)),
    ],
)
def test_the_dicom_pixel_pipeline(tmp_path, tags, options, expected):
    assert_shows(tmp_path, load(tmp_path / "a.dcm", dicom(RAMP, 12, **tags)), expected, **options)


def test_a_frame_of_a_stack_keeps_the_window_of_the_whole(tmp_path):
    stack = RAMP.reshape(4, 32, 32)
    assert_shows(tmp_path, load(tmp_path / "a.dcm", dicom(stack, 12)), spread(stack)[2], frame=3)


@pytest.mark.parametrize("scale", [1e-40, 1, 1e200])
def test_floats_of_any_size_with_nan_and_infinities(tmp_path, scale):
    np.save(
        tmp_path / "a.npy", scale * np.r_[np.nan, -np.inf, np.inf, 1e9 + np.arange(4093)].reshape(64, 64) - scale * 2e9
    )
    picture = load(tmp_path / "a.npy")
    assert_shows(tmp_path, picture, np.r_[0, 0, 1, np.linspace(0, 1, 4093)].reshape(64, 64))
    assert "3 samples are NaN or infinite" in picture.warnings[0]


def test_a_window_and_a_transfer_on_an_ordinary_picture(tmp_path):
    codes = np.random.default_rng(0).integers(0, 256, (8, 8, 3), np.uint8)
    assert_shows(tmp_path, Picture(codes), np.clip((codes - 90.0) / 20, 0, 1), window=(100, 20))
    assert_shows(tmp_path, Picture(codes), code_of(codes / 255) / 255, transfer="linear")


@pytest.mark.parametrize("kind", ["quilt", "rgbd", "360"])
def test_a_window_works_on_every_layout(tmp_path, kind):
    layout = {"quilt": QuiltLayout(4, 2)} if kind == "quilt" else {"projection": kind}
    display = make_display(tmp_path, [panel(0.04, 0.03, lens=SHEET)])
    codes = frame(display, Picture(np.full((16, 32, 1), 1020, np.uint16), **layout), window=(1000, 200))
    assert (codes[55:65, 75:85] == 153).all()


def test_a_stereo_pair_keeps_twelve_bits(tmp_path):
    signal = np.linspace(0.9, 1, 400)
    pair = Picture(np.hstack([greys(signal).pixels] * 2), QuiltLayout(2, 1))
    display = make_display(tmp_path, [panel()], outputs=[{"mixing": "noise", "bits": 10}], size=(400, 1))
    assert abs(frame(display, pair, zoom=1)[0, :, 0] - 255 * signal).max() < 0.76


@pytest.mark.parametrize(("zoom", "pan"), [(1, (0, 0)), (1, (-20, 7)), (3, (0, 0))])
@pytest.mark.parametrize("wall", [False, True])
def test_pixel_for_pixel_on_oblong_pixels_and_across_a_wall(tmp_path, zoom, pan, wall):
    codes = np.random.default_rng(0).integers(1, 256, (150, 240, 3), np.uint8)
    halves = [panel(0.2, 0.25, x, region=[left, 0, 80, 120]) for x, left in ((-0.1, 0), (0.1, 80))]
    shown = frame(make_display(tmp_path, halves if wall else [panel(0.4, 0.25)]), Picture(codes), zoom=zoom, pan=pan)
    left, top = zoom * (120 + pan[0]) - 80, zoom * (75 + pan[1]) - 60
    assert (shown == codes.repeat(zoom, 0).repeat(zoom, 1)[top : top + 120, left : left + 160]).all()


def test_a_small_picture_lies_in_the_middle_pixel_for_pixel(tmp_path):
    shown = frame(make_display(tmp_path, [panel()]), Picture(np.full((5, 7, 1), 9, np.uint8)), zoom=1)
    assert (shown[57:62, 76:83] == 9).all() and shown.sum() == 9 * 35 * 3


def video_light(luma, blue, red, transfer, full=False):
    """ITU-R BT.2100, from 10-bit codes."""
    y, cb, cr = (
        (luma / 1023, (blue - 512) / 1023, (red - 512) / 1023)
        if full
        else ((luma - 64) / 876, (blue - 512) / 896, (red - 512) / 896)
    )
    r, b = y + 1.4746 * cr, y + 1.8814 * cb
    signal = np.stack([r, (y - 0.2627 * r - 0.0593 * b) / 0.678, b], -1).clip(0, 1)
    if transfer == "hlg":
        scene = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12)
        return scene * (scene @ [0.2627, 0.678, 0.0593])[..., None] ** 0.2
    if transfer == "pq":
        root = signal ** (32 / 2523)
        return 10 * (np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)) ** (8192 / 1305)
    return light_of(255 * signal)


@pytest.mark.parametrize(
    ("transfer", "tag", "full"), [("sdr", 1, False), ("sdr", 1, True), ("pq", 16, False), ("hlg", 18, False)]
)
def test_ten_bit_video_keeps_its_levels_range_and_transfer(tmp_path, transfer, tag, full):
    planes = np.full((3, 32, 32), 512, np.uint16)
    planes[0] = np.arange(1024).reshape(32, 32)
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        stream = container.add_stream("ffv1", rate=25)
        stream.width, stream.height, stream.pix_fmt = 32, 32, "yuv444p10le"
        codec = stream.codec_context
        codec.colorspace, codec.color_range, codec.color_trc, codec.color_primaries = 9, 1 + full, tag, 9
        picture = av.VideoFrame(32, 32, "yuv444p10le")
        for plane, codes in zip(picture.planes, planes, strict=True):
            plane.update(np.pad(codes, ((0, 0), (0, plane.line_size // 2 - 32))).tobytes())
        container.mux([*stream.encode(picture), *stream.encode()])
    light = video_light(*planes.astype(float), transfer, full)
    assert_shows(tmp_path, load(tmp_path / "a.mkv"), code_of(light.clip(0, 1)) / 255, within=1 / 16)


def _fits(data):
    start = -(-(data.index(b"END" + b" " * 77) + 80) // 2880) * 2880
    return spread(np.frombuffer(data, ">i2", 300 * 300, start).reshape(300, 300)[::-1])


def _png(data):
    rows = np.array(list(png.Reader(bytes=data).read()[2])).reshape(32, 32, -1)
    return code_of(rows / 65535) / 255  # its gamma is 1


def _exr(data):
    """By FFmpeg's decoder, which shares no code with OpenEXR."""
    with av.open(io.BytesIO(data), format="exr_pipe") as container:
        picture = next(container.decode())
    kind = np.dtype(f"f{picture.format.components[0].bits // 8}")
    planes = [np.frombuffer(plane, kind).reshape(picture.height, -1)[:, : picture.width] for plane in picture.planes]
    with np.errstate(invalid="ignore"):
        light = np.dstack([planes[2], planes[0], planes[1]] if len(planes) > 1 else planes).astype(float)
        return code_of(np.nan_to_num(light / light[np.isfinite(light)].max()).clip(0, 1)) / 255


def _radiograph(data):
    return 1 - windowed(np.asarray(Image.open(io.BytesIO(_fragments(data)))) >> 6, 550, 1024)


def _fragments(data):
    return next(pydicom.encaps.generate_frames(pydicom.dcmread(io.BytesIO(data)).PixelData, number_of_frames=1))


def _stored(data, kind, *shape):
    return np.frombuffer(data, kind, np.prod(shape), data.rindex(b"\xe0\x7f\x10\x00OW") + 12).reshape(shape)


@pytest.mark.parametrize(
    ("name", "decode"),
    [
        ("CT_small.dcm", lambda data: spread(_stored(data, "<i2", 128, 128))),
        ("emri_small.dcm", lambda data: spread(_stored(data, "<u2", 10, 64, 64))[0]),
        ("RG3_J2KR.dcm", _radiograph),
        ("basn0g16.png", _png),
        ("basn2c16.png", _png),
        ("GrayRampsHorizontal.exr", _exr),
        ("AllHalfValues.exr", _exr),
        ("Garden.exr", _exr),
        ("m13.fits", _fits),
    ],
)
def test_real_files_show_with_their_levels_intact(shared, tmp_path, name, decode):
    path = shared / "data/high-bit" / name
    picture, signal = load(path), np.atleast_3d(decode(path.read_bytes()))
    thin = (slice(None, None, 1 + len(signal) // 400),) * 2
    assert_shows(tmp_path, Picture(picture.pixels[thin].copy(), tone=picture.tone), signal[thin])


def test_the_real_hlg_video(shared, tmp_path):
    path = shared / "data/high-bit/hlg10-color-test.mp4"
    with av.open(str(path)) as container:
        planes = next(container.decode(video=0)).planes
        luma, blue, red = (np.frombuffer(p, "<u2").reshape(p.height, -1)[:, : p.width].astype(float) for p in planes)
    light = video_light(luma[::8, ::8], blue[::4, ::4], red[::4, ::4], "hlg") @ np.transpose(FROM_BT2020)
    picture = load(path)
    shown = seen(tmp_path, Picture(picture.pixels[::8, ::8].copy(), tone=picture.tone))
    misses = abs(shown - code_of(light.clip(0, 1)))
    assert np.median(misses) <= STEP and np.percentile(misses, 90) < 0.5  # chroma is interpolated at edges


def test_an_exr_is_linear_light_in_its_colour_layer(tmp_path):
    light = np.random.default_rng(0).uniform(0, 4, (8, 8, 3)).astype(np.float32)
    channels = {f"View.Combined.{name}": light[..., n].copy() for n, name in enumerate("RGB")}
    OpenEXR.File({}, {**channels, "View.Depth.Z": light[..., 0].copy()}).write(str(tmp_path / "a.exr"))
    picture = load(tmp_path / "a.exr")
    assert_shows(tmp_path, picture, code_of(light / light.max()) / 255)
    assert_shows(tmp_path, picture, code_of(light.clip(0, 1)) / 255, window=(0.5, 1))
