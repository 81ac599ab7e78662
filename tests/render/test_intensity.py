"""Harish's chapter 4, and the responses and depths of panels."""

from contextlib import closing

import numpy as np
import png
import pytest
from intensity_rig import blocks, contrast_error, greys
from numpy.testing import assert_allclose
from render_rig import SHEET, code_of, light_of, make_display, panel, running

from dispd.common.errors import DispdError
from dispd.render.content.builtin import load_builtin
from dispd.render.content.model import Picture
from dispd.render.gpu.preview import Preview
from dispd.render.greyscale import jnd_of_luminance, luminance_of_jnd
from dispd.render.intensity import Intensity
from dispd.tools.frames import write_png

TEMPORAL = {"mixing": "temporal", "refresh": 120}
BOTH = {"mixing": "spatio-temporal", "refresh": 120}
SIGNALS = np.linspace(0, 1, 300)


def test_table_4_1(tmp_path):
    codes = blocks(tmp_path, load_builtin("builtin:ramp-1024"), (32, 32), zoom=1, output=TEMPORAL).reshape(1024, 3, 4)
    table = {0: [0, 0, 0, 0], 1: [0, 0, 0, 1], 2: [0, 0, 1, 1], 5: [1, 1, 1, 2], 759: [189, 190, 190, 190]}
    assert {level: sorted(codes[level, 1]) for level in table} == table
    assert list(codes[2, 1]) in ([0, 1, 0, 1], [1, 0, 1, 0])  # the order that the paper prefers


@pytest.mark.parametrize(("refresh", "code"), [(120, 100.25), (120, 100.75), (90, 100.33), (90, 100.67)])
def test_algorithm_7_a_pixel_has_another_rotation_than_north_north_west_and_west(tmp_path, refresh, code):
    cycle, flat = refresh // 30, greys(np.full((25, 27), code / 255))
    codes = blocks(tmp_path, flat, (25, 27), cycle, zoom=1, output=TEMPORAL | {"refresh": refresh})[:, :, 1]
    assert {tuple(each) for each in codes.reshape(-1, cycle)} == {tuple(np.roll(codes[0, 0], n)) for n in range(cycle)}
    for neighbour in (codes[:-1, 1:], codes[:-1, :-1], codes[1:, :-1]):
        assert (codes[1:, 1:] != neighbour).any(-1).all()


@pytest.mark.parametrize(
    ("ramp", "output", "frames", "zoom", "levels"),
    [
        (4096, {"mixing": "off"}, 1, 1, 256),
        (1024, TEMPORAL, 4, 1, 1021),
        (4096, TEMPORAL, 4, 1, 1021),
        (1024, {"mixing": "spatial"}, 1, 2, 1021),
        (2048, BOTH | {"refresh": 60}, 2, 2, 2041),
        (4096, BOTH, 4, 2, 4081),
    ],
)
def test_a_photometer_finds_distinct_rising_levels(tmp_path, ramp, output, frames, zoom, levels):
    picture = load_builtin(f"builtin:ramp-{ramp}")
    light = light_of(blocks(tmp_path, picture, picture.pixels.shape[:2], frames, zoom, output)).mean((2, 3)).ravel()
    assert len(light) == ramp and (np.diff(light) > -1e-12).all() and (np.diff(light) > 1e-9).sum() + 1 == levels


@pytest.mark.parametrize(("name", "unmixed", "span"), [("bands", 2, 1), ("bands-11", 1, 5 / 8)])
def test_only_mixing_tells_the_five_bands_apart(tmp_path, name, unmixed, span):
    bands = load_builtin(f"builtin:{name}")
    assert len(np.unique(blocks(tmp_path, bands, (1, 5), output={}))) == unmixed
    means = blocks(tmp_path, bands, (1, 5)).mean((0, 2, 3))
    assert len(set(means)) == 5 and np.ptp(means) == span and list(means) != sorted(means)


@pytest.mark.parametrize("bits", [6, 8, 10])
def test_each_depth_mixes_its_own_codes(tmp_path, bits):
    top = 2**bits - 1
    sent = blocks(tmp_path, greys(SIGNALS), (1, 300), output=BOTH | {"bits": bits})[0]
    codes = sent >> (8 * sent.itemsize - bits)  # what the panel keeps
    assert np.ptp(codes, axis=-1).max() == 1
    assert abs(code_of(light_of(255 / top * codes).mean(-1)) * top / 255 - top * SIGNALS[:, None]).max() < 0.06


def test_ten_bit_codes_are_exact_and_survive_a_png(tmp_path):
    sent = blocks(tmp_path, greys(np.arange(1024) / 1023), (1, 1024), 1, 1, {"bits": 10})[..., 0]
    write_png(tmp_path / "a.png", sent)
    assert (np.array(list(png.Reader(bytes=(tmp_path / "a.png").read_bytes()).read()[2])) >> 6).tolist() == [
        np.arange(1024).repeat(3).tolist()
    ]


def test_noise_is_still_blue_and_true_to_the_mean(tmp_path):
    targets = np.array([100, 100.1, 100.5, 3.8])
    codes = blocks(tmp_path, greys(targets / 255), (1, 4), 2, 64, {"mixing": "noise"})[0, :, 1].reshape(4, 2, 64, 64)
    assert (codes[:, 0] == codes[:, 1]).all() and (codes[0] == 100).all()
    assert_allclose(code_of(light_of(codes).mean((1, 2, 3))), targets, atol=1 / 100)
    frequency = np.hypot(*np.meshgrid(*[np.fft.fftfreq(64)] * 2))
    for field in codes[1:, 0]:
        power = abs(np.fft.fft2(field - field.mean())) ** 2
        assert power[frequency < 0.1].mean() < 0.1 * power.mean() and power.max() < 0.02 * power.sum()


def test_a_gain_offset_gamma_model(tmp_path):
    for gain, offset in ((0.9, 0.1), (1.05, -0.05)):
        response = {"gain": gain, "offset": offset, "gamma": 2.3}
        codes = blocks(tmp_path, greys(SIGNALS), (1, 300), output=BOTH | {"response": response})[0, :, 1]
        emitted = np.maximum(gain * np.arange(256) / 255 + offset, 0) ** 2.3
        emitted = (emitted - emitted[0]) / (emitted[-1] - emitted[0])
        step = np.gradient(emitted)[np.minimum(codes.max(-1), 254) + 1]
        light = light_of(np.rint(65535 * SIGNALS) / 257)
        assert (abs(emitted[codes].mean(-1) - light) <= step / 25).all() and not codes[0].any()


def test_each_channel_follows_its_own_table(tmp_path):
    gammas, peaks = np.array([1.8, 2.2, 2.6]), np.array([60, 200, 20])
    rows = [[code, *(0.4 + peaks * (code / 255) ** gammas)] for code in range(0, 256, 15)]
    np.savetxt(tmp_path / "panel.csv", rows, delimiter=",")
    codes = blocks(tmp_path, greys(SIGNALS), (1, 300), output=BOTH | {"response": "panel.csv"})[0]
    assert_allclose(((codes / 255) ** gammas[:, None]).mean(-1).T, [light_of(255 * SIGNALS)] * 3, rtol=0.01, atol=1e-5)


def test_the_published_values_of_the_dicom_greyscale():
    assert_allclose(luminance_of_jnd(np.array([1, 512, 1023])), [0.05, 130.0662, 3993.404], rtol=5e-5, atol=1e-4)
    assert jnd_of_luminance(np.array(12.0)) == pytest.approx(233.32, abs=0.1)


@pytest.mark.parametrize("ambient", [0, 1.5])
def test_an_output_follows_the_dicom_greyscale_in_the_rooms_light(tmp_path, ambient):
    output = BOTH | {"response": 2.2, "greyscale": "dicom", "luminance": [0.6, 400], "ambient": ambient}
    codes = blocks(tmp_path, greys(np.linspace(0, 1, 18)), (1, 18), output=output)[0, :, 1]
    luminances = (0.6 + 399.4 * (codes / 255) ** 2.2).mean(-1)
    assert contrast_error(luminances + ambient) < 0.01 < 0.2 < contrast_error(luminances + 1.5 - ambient)


@pytest.mark.parametrize(
    ("raw", "output"), [(False, {}), (True, BOTH | {"response": 2.6}), (False, {"mixing": "noise"})]
)
def test_srgb_light_gives_exactly_its_code(tmp_path, raw, output):
    codes = blocks(
        tmp_path, Picture(np.arange(256, dtype=np.uint8).reshape(16, 16, 1)), (16, 16), 4, 8, output, raw=raw
    )
    assert (codes == np.arange(256).reshape(16, 16, 1, 1)).all()


@pytest.mark.parametrize(("refresh", "frames"), [(60, 2), (120, 4), (90, 3), (90, 12), (60, 4)])
def test_slips_give_each_phase_both_polarities_alike(refresh, frames):
    intensity = Intensity(refresh=refresh)
    phases = np.array([intensity.phase(shown, frames) for shown in range(60 * refresh)])
    polarity = (-1) ** np.arange(len(phases))
    assert max(abs(polarity[phases == phase].sum()) for phase in range(frames)) <= 2
    assert set(np.diff(phases) % frames) <= {0, 1} and (np.diff(phases) == 0).sum() <= 4


def test_a_shorter_cycle_and_then_spatial_mixing_keep_the_mean(tmp_path):
    display = make_display(tmp_path, [panel()], outputs=[TEMPORAL], size=(12, 12))
    with running(display, greys(np.full((12, 12), 100.25 / 255))) as pipeline:
        for cycle, share in ((4, 1 / 4), (3, 1 / 3), (1, 1 / 4)):
            pipeline.limit_cycle("out", cycle)
            frames = np.array([pipeline.draw((0, 0, 1), 0) or pipeline.read("out")[..., 1] for _ in range(cycle)])
            means = frames.mean(0) if cycle > 1 else frames.reshape(6, 2, 6, 2).mean((1, 3))
            assert_allclose(means[2:-2, 2:-2], 100 + share)


def test_behind_a_lens_nothing_is_mixed_in_space(tmp_path):
    with pytest.raises(DispdError, match="neighbouring pixels are other views"):
        make_display(tmp_path, [panel(0.04, 0.03, lens=SHEET)], outputs=[{"mixing": "noise"}])
    slow = make_display(tmp_path, [panel(0.04, 0.03, lens=SHEET)], outputs=[TEMPORAL | {"refresh": 50}])
    assert slow.outputs["out"].intensity.method().mixing == "off"


@pytest.mark.parametrize("output", [{}, {"response": 1.2}, {"response": "panel.csv", "bits": 10}, BOTH | {"bits": 6}])
def test_the_preview_shows_the_light_that_the_panel_gives(tmp_path, output):
    (tmp_path / "panel.csv").write_text("".join(f"{n},{n**1.5},{n**2},{n**2.8}\n" for n in range(0, 101, 10)))
    display = make_display(tmp_path, [panel()], outputs=[output])
    with running(display, greys([[0.5]])) as pipeline, closing(Preview(display, (64, 64))) as preview:
        pipeline.draw(display.viewer, 0)
        preview.draw({"out": pipeline.texture("out")}, display.viewer)
        assert_allclose(preview.read()[28:36, 28:36].mean((0, 1)), 128.3, atol=1.5)


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ({"response": "sgrb"}, 'Make it "srgb"'),
        ({"response": "2.2"}, 'cannot be "2.2"'),
        ({"response": "gone.csv"}, "gone.csv"),
        ({"response": {"gamma": 2, "gian": 1}}, 'Did you mean "gain"'),
        ({"response": {"gamma": 2, "gain": 0.2, "offset": -0.3}}, "every code is black"),
        ({"bits": 12}, "6 or 8 or 10"),
        ({"greyscale": "dicom"}, "luminance = "),
        ({"greyscale": "dicom", "luminance": [300, 0.3]}, "a black of 300"),
    ],
)
def test_faults_in_an_outputs_keys(tmp_path, output, words):
    with pytest.raises(DispdError, match=words):
        make_display(tmp_path, [panel()], outputs=[output])
