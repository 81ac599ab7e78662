import numpy as np
import pytest
from render_rig import code_of, frame, light_of, make_display, panel, running, soup

from dispd.render.content.model import Picture

PATCH = 12
LEVELS = np.r_[0, 65535, 3, 65400, np.random.default_rng(0).integers(0, 65536, 252)].reshape(16, 16)


def frames(folder, levels, count, patch=PATCH, **output):
    pixels = np.kron(levels, np.ones((patch, patch))).astype(np.uint16)[..., None]
    display = make_display(folder, [panel(0.3, 0.3)], outputs=[output], size=pixels.shape[:2])
    with running(display, Picture(pixels)) as pipeline:
        for _ in range(count):
            pipeline.draw((0, 0, 1), 0)
            yield pipeline.read("out")[..., 1]


@pytest.mark.parametrize(("refresh", "cycle"), [(50, 1), (59.94, 2), (100, 3), (120, 4), (240, 4)])
@pytest.mark.parametrize("mixing", ["temporal", "spatial", "spatio-temporal"])
def test_any_cycle_of_frames_reaches_the_target_with_the_two_codes_around_it(tmp_path, mixing, refresh, cycle):
    block, cycle = (2 if "spati" in mixing or cycle == 1 else 1), (cycle if "temporal" in mixing else 1)
    codes = np.array(list(frames(tmp_path, LEVELS, 13, mixing=mixing, refresh=refresh)))
    target = np.kron(LEVELS / 257, np.ones((PATCH, PATCH)))
    assert abs(codes - target).max() <= 1
    side = 16 * PATCH // block
    for start in range(13 - cycle):
        light = light_of(codes[start : start + cycle]).reshape(cycle, side, block, side, block).mean((0, 2, 4))
        assert abs(code_of(light) - target[::block, ::block]).max() <= 0.5 / (cycle * block**2) + 0.012


@pytest.mark.parametrize("refresh", [60, 90, 120])
@pytest.mark.parametrize("mixing", ["temporal", "spatial", "spatio-temporal"])
def test_a_flat_field_has_the_same_light_in_every_frame(tmp_path, mixing, refresh):
    codes = np.array(list(frames(tmp_path, LEVELS, 12, mixing=mixing, refresh=refresh)))
    assert (codes[0] != codes[1]).any()
    assert np.ptp(codes.reshape(12, 16, PATCH, 16, PATCH).sum((2, 4)), axis=0).max() == 0


def test_every_level_of_twelve_bits_is_distinct(tmp_path):
    levels = np.round(np.arange(4081) * 257 / 16)
    levels = np.pad(levels, (0, 15), mode="edge").reshape(64, 64)
    codes = np.array(list(frames(tmp_path, levels, 4, patch=2, mixing="spatio-temporal", refresh=120)))
    assert (codes.reshape(4, 64, 2, 64, 2).sum((0, 2, 4)).ravel()[:4081] == np.arange(4081)).all()


def test_the_share_is_by_luminance_and_not_by_code(tmp_path):
    """At a gamma of 3, a target midway between the light of codes 1 and 2 is code 1.65."""
    light = (1 + 8) / 2 / 255**3
    wall = soup([[[-9, -9, 0], [9, -9, 0], [0, 9, 0]]], [[light * 1.02] * 3])
    display = make_display(tmp_path, [panel()], outputs=[{"response": 3.0, "mixing": "spatial"}])
    assert frame(display, wall).mean() == 1.5


def test_a_gamma_response(tmp_path):
    (codes,) = frames(tmp_path, LEVELS, 1, response=2.2)
    misses = abs((np.arange(256) / 255) ** 2.2 - light_of(LEVELS / 257)[..., None])
    assert abs(codes[::PATCH, ::PATCH] - misses.argmin(2)).sum() <= 1


def test_the_pattern_is_aligned_to_the_output_and_not_to_the_screen(tmp_path):
    grey = soup([[[-9, -9, 0], [9, -9, 0], [0, 9, 0]]], [[float(light_of(100.25))] * 3])
    outputs = [{"mixing": "spatial"}]
    whole = frame(make_display(tmp_path, [panel()], outputs=outputs), grey)
    part = frame(make_display(tmp_path, [panel(region=[3, 5, 80, 60])], outputs=outputs), grey)
    assert whole.mean() == 100.25 and (part[5:65, 3:83] == whole[5:65, 3:83]).all()
