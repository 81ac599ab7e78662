import sys
from contextlib import closing
from fractions import Fraction

import av
import numpy as np
import pytest
from content.samples import encoded, load, refusal
from numpy.testing import assert_allclose
from PIL import Image

from dispd.common.errors import DispdError
from dispd.render.content import limits, movie
from dispd.render.content.model import QuiltLayout
from dispd.render.content.video import VideoReader


def numbered(number):
    """Eight black or white bars, which survive any codec."""
    bars = 255 * (number >> np.arange(8) & 1).astype(np.uint8)
    return np.tile(bars.repeat(8)[None, :, None], (32, 1, 3))


def number_of(pixels):
    return int((pixels[16, 4::8, 1] > 128) @ (1 << np.arange(8)))


def write(path, frames, rate=25, codec="libx264", stamps=None, prepare=None, options=None, pixels="yuv420p"):
    with av.open(str(path), "w", options=options or {}) as container:
        stream = container.add_stream(codec, rate=rate)
        stream.width, stream.height, stream.pix_fmt, stream.codec_context.gop_size = 64, 32, pixels, 12
        if prepare:
            prepare(stream)
        for index, frame in enumerate(frames):
            if isinstance(frame, np.ndarray):
                frame = av.VideoFrame.from_ndarray(frame, "rgb24")
            frame.pts, frame.time_base = stamps[index] if stamps else index, 1 / Fraction(rate)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize(
    ("name", "codec", "rate"),
    [
        ("a.mp4", "libx264", Fraction(30000, 1001)),
        ("a.mov", "mpeg4", 7),
        ("a.mkv", "libx264", Fraction(24000, 1001)),
        ("a.webm", "libvpx-vp9", 13),
        ("a.avi", "mpeg4", 17),
        ("a.avi", "libx264", 17),
        ("a.ts", "libx264", 25),
        ("a.m2ts", "libx264", 25),
        ("a.mpg", "mpeg2video", 25),
        ("a.flv", "libx264", 10),
        ("a.wmv", "wmv2", 10),
    ],
)
def test_each_frame_is_due_at_its_own_time_in_any_order(tmp_path, name, codec, rate):
    path = write(tmp_path / name, map(numbered, range(90)), rate, codec)
    picture = load(path)
    assert (number_of(picture.pixels), picture.pixels.shape, picture.warnings) == (0, (32, 64, 3), ())
    assert picture.video.duration == pytest.approx(90 / rate, abs=0.002)
    with closing(VideoReader(path)) as reader:
        # An MPEG program stream stamps only the first frame of each packet, so a seek may be one frame off.
        jumps = [] if name == "a.mpg" else [170, 31, 30, 89, 0, 977, 11, 12, 13]
        for count in [*range(100), *jumps]:
            pixels, ends = reader.frame_at(float((count + 0.5) / rate))
            assert number_of(pixels) == count % 90
            assert ends == pytest.approx((count + 1) / rate, abs=0.015)


def test_a_variable_rate_and_a_late_start(tmp_path):
    path = write(tmp_path / "a.mkv", map(numbered, range(5)), 10, stamps=[50, 51, 55, 56, 90])
    with closing(VideoReader(path)) as reader:
        ends, seen = 0.0, []
        for _ in range(7):
            pixels, ends = reader.frame_at(ends)
            seen.append((number_of(pixels), ends))
    assert_allclose(seen, [(0, 0.1), (1, 0.5), (2, 0.6), (3, 4), (4, 4.1), (0, 4.2), (1, 4.6)], atol=1e-6)


def test_only_the_frames_that_are_asked_for_are_converted(tmp_path, monkeypatch):
    converted, convert = [], movie.Movie._pixels
    monkeypatch.setattr(movie.Movie, "_pixels", lambda self, frame: converted.append(1) or convert(self, frame))
    with closing(VideoReader(write(tmp_path / "a.mp4", map(numbered, range(50))))) as reader:
        assert [number_of(reader.frame_at(time)[0]) for time in (0, 0.01, 0.3, 0.31, 1.9)] == [0, 0, 7, 7, 47]
    assert len(converted) == 3


@pytest.mark.parametrize(("matrix", "red", "blue"), [(1, 0.2126, 0.0722), (6, 0.299, 0.114), (9, 0.2627, 0.0593)])
@pytest.mark.parametrize("full", [False, True])
def test_the_matrix_and_the_range(tmp_path, matrix, red, blue, full):
    color = np.array([200, 60, 30])
    luma = color @ [red, 1 - red - blue, blue]
    codes = np.array([luma, (color[2] - luma) / (2 - 2 * blue), (color[0] - luma) / (2 - 2 * red)])
    codes = codes + np.array([0, 128, 128]) if full else codes * [219, 224, 224] / 255 + [16, 128, 128]
    frame = av.VideoFrame.from_ndarray(np.tile(np.rint(codes).astype(np.uint8)[:, None, None], (1, 32, 64)), "yuv444p")

    def tag(stream):
        stream.codec_context.colorspace, stream.codec_context.color_range = matrix, 2 if full else 1

    path = write(tmp_path / "a.mkv", [frame], codec="ffv1", prepare=tag, pixels="yuv444p")
    assert_allclose(load(path).pixels[5, 5], color, atol=2)


@pytest.mark.parametrize("turns", range(4))
def test_rotation_and_sample_aspect(tmp_path, turns):
    def tag(stream):
        stream.set_display_rotation(90 * turns)
        stream.codec_context.sample_aspect_ratio = Fraction(4, 3)

    frame = numbered(3)
    frame[:16] = 0
    picture = load(write(tmp_path / "a.mp4", [frame], prepare=tag))
    assert ((picture.pixels > 128) == (np.rot90(frame, turns) > 128)).all()
    assert picture.pixel_aspect == pytest.approx(3 / 4 if turns % 2 else 4 / 3)


@pytest.mark.parametrize(("mode", "number"), [("left_right", 0x03), ("right_left", 0x30)])
def test_a_container_that_says_stereo(tmp_path, mode, number):
    picture = load(write(tmp_path / "a.mkv", [numbered(3)], prepare=lambda s: s.metadata.update(stereo_mode=mode)))
    assert (picture.quilt, number_of(picture.pixels)) == (QuiltLayout(2, 1, 1.0), number)


@pytest.mark.parametrize(
    ("name", "codec"),
    [(f"a.{kind}", "libx264") for kind in ("mp4", "mkv", "avi", "ts", "flv")]
    + [("fast.mp4", "libx264"), ("a.mpg", "mpeg2video"), ("a.wmv", "wmv2")],
)
def test_a_cut_video_is_never_silent(tmp_path, name, codec):
    noise = np.random.default_rng(0).integers(0, 256, (50, 32, 64, 3), np.uint8)
    options = {"movflags": "faststart"} if name == "fast.mp4" else {}
    data = write(tmp_path / name, noise, codec=codec, options=options).read_bytes()
    for share in (0.01, 0.31, 0.8):
        try:
            said = " ".join(load(tmp_path / name, data[: int(share * len(data))]).warnings)
        except DispdError as error:
            said = str(error)
        assert "cut short" in said


def test_damage_midway_is_an_error_and_the_reader_survives(tmp_path):
    path = write(tmp_path / "a.mov", map(numbered, range(40)), codec="png", pixels="rgb24")
    pieces = path.read_bytes().split(b"\x89PNG")
    path.write_bytes(b"\x89PNG".join(pieces[:30]) + b"junk" + b"\x89PNG".join(pieces[30:]))
    with closing(VideoReader(path)) as reader:
        with pytest.raises(DispdError, match="damaged"):
            for count in range(40):
                reader.frame_at(count / 25)
        assert number_of(reader.frame_at(0.05)[0]) == 1


@pytest.mark.parametrize("text", ["#EXTM3U\n#EXTINF:1,\nreal.ts\n", "ffconcat version 1.0\nfile real.ts\n"])
def test_a_list_of_other_files_is_refused(tmp_path, text):
    write(tmp_path / "real.ts", [numbered(1)])
    assert "list of other files" in refusal(tmp_path / "a.mp4", text)
    with pytest.raises(DispdError, match="list of other files"):
        VideoReader(tmp_path / "a.mp4")


def test_a_video_may_be_larger_than_other_files_but_its_frames_are_limited(tmp_path, monkeypatch):
    path = write(tmp_path / "a.mp4", [numbered(5)])
    with path.open("ab") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert number_of(load(path).pixels) == 5
    monkeypatch.setattr(limits, "MAX_VIDEO_PIXELS", 2000)
    assert "2,048 pixels" in refusal(path)


def test_without_pyav_the_extra_is_named(tmp_path, monkeypatch):
    path = write(tmp_path / "a.mp4", [numbered(5)])
    monkeypatch.delitem(sys.modules, movie.__name__)
    monkeypatch.setitem(sys.modules, "av", None)
    assert "dispd[media]" in refusal(path)


@pytest.mark.parametrize("kind", ["GIF", "PNG", "WEBP"])
def test_animated_images_play(tmp_path, kind):
    rest = [Image.fromarray(numbered(number)) for number in (2, 3)]
    data = encoded(numbered(1), kind, save_all=True, append_images=rest, duration=[50, 200, 70])
    path = tmp_path / "a.img"
    assert load(path, data).video.duration == pytest.approx(0.32)
    with closing(VideoReader(path)) as reader:
        seen = [(number_of(pixels), ends) for pixels, ends in map(reader.frame_at, (0, 0.06, 0.3, 0.33, 0.1))]
    assert_allclose(seen, [(1, 0.05), (2, 0.25), (3, 0.32), (1, 0.37), (2, 0.25)])
    assert "cut short" in refusal(path, data[:-20])
