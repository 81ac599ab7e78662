"""The light that several projectors give together."""

import re
from contextlib import closing

import numpy as np
import pytest
from PIL import Image
from projector_rig import BOARD, SIZE, WALL, axes_of, landings, light_on, named, projector, surface_file, unit
from render_rig import light_of, make_display, running, soup

from dispd.common.ready import profile_path
from dispd.render.content.model import Picture
from dispd.render.gpu.preview import Preview
from dispd.render.screens.projector_rig import projector_maps
from dispd.tools.offline import read_display

Y, X = np.mgrid[-0.6:0.6:50j, -1.4:1.4:240j]
POINTS = np.stack([X, Y, 0 * X], axis=2)


def pair(folder, left=None, right=None, surface=WALL, **both):
    name = surface_file(folder, surface)
    return [
        projector(name, [side * 0.9, 0.1 * side, 3], [side * 0.6, 0, 0], **both, **(own or {}))
        for side, own in ((-1, left), (1, right))
    ]


def signals(folder, screens, colour=(1, 1, 1), **more):
    display = make_display(folder, **named(screens) | more, viewer=(0, 0, 2))
    with running(display, soup([[[-90, -40, -1], [90, -40, -1], [0, 90, -1]]], [colour])) as pipeline:
        pipeline.draw(display.viewer, 0)
        return [light_of(pipeline.read(name)) for name in display.outputs]


def shares(screens, lights, surface=WALL):
    return np.array([light_on(POINTS, screen, light, surface) for screen, light in zip(screens, lights, strict=True)])


def save_mask(folder, values, name="mask.png"):
    Image.fromarray(np.asarray(values)).save(folder / name)
    return name


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_any_overlaps_sum_to_one_without_steps(tmp_path, seed):
    rng, wall = np.random.default_rng(seed), surface_file(tmp_path, WALL)
    screens = [
        projector(wall, rng.uniform(-0.5, 0.5, 3) + np.array([x, 0, 3.8]), [x, 0, 0], up=[rng.uniform(-0.2, 0.2), 1, 0])
        for x in (-1, -0.2, 0.3, 1)
    ]
    each = shares(screens, signals(tmp_path, screens))
    assert abs(each.sum(0) - 1).max() < 0.015
    assert abs(np.diff(each, axis=2)).max() < 0.06 and ((each > 0.05).sum(0) >= 3).any()


def test_one_projector_fills_in_the_shadow_of_another(tmp_path):
    surface = np.concatenate([WALL, BOARD])
    screens = pair(tmp_path, surface=surface, focal=[170.0, 170.0])
    reached = shares(screens, [np.ones((*SIZE[::-1], 1))] * 2, surface)[..., 0] > 0.5
    assert (reached[0] & ~reached[1])[20:30, 60:120].sum() > 200
    total = shares(screens, signals(tmp_path, screens), surface).sum(0)[reached.any(0)]
    assert np.percentile(abs(total - 1), 97) < 0.02  # the rest are pixels on a shadow's very edge


def test_black_is_lifted_to_that_of_the_overlap(tmp_path):
    screens = pair(tmp_path, black=0.02)
    for colour, expected in (((0, 0, 0), 0.04), ((1, 1, 1), 1)):
        total = shares(screens, [0.02 + 0.98 * each for each in signals(tmp_path, screens, colour)]).sum(0)
        assert np.percentile(abs(total / expected - 1), 98) < 0.025


def test_evening_levels_distance_angle_and_lumens(tmp_path):
    screens = pair(tmp_path, {"lumens": 1000}, {"lumens": 1600}, even=True)
    screens[0]["position"] = [-2, 0, 2.8]
    rays = [POINTS - screen["position"] for screen in screens]
    lux = np.array([
        screen["lumens"] * -unit(ray)[..., 2] / (ray**2).sum(2) / (unit(ray) @ axes_of(screen)[2]) ** 3
        for screen, ray in zip(screens, rays, strict=True)
    ])  # fmt: skip
    lights = signals(tmp_path, screens)
    total = (shares(screens, lights) * lux[..., None]).sum(0)
    assert np.ptp(lux[0]) > 0.3 * lux[0].mean() and abs(total / total.mean() - 1).max() < 0.015
    assert max(light.max() for light in lights) > 0.97


def test_others_fill_in_for_a_mask(tmp_path):
    mask = np.full((30, 40), 255, np.uint8)
    mask[10:20, 23:28] = 0
    screens = pair(tmp_path, {"mask": save_mask(tmp_path, mask)})
    lights = signals(tmp_path, screens)
    assert not lights[0][55:95, 120:135].any()
    assert abs(shares(screens, lights).sum(0) - 1).max() < 0.03


def test_the_users_alpha_beta_gain_and_colour(tmp_path):
    rng = np.random.default_rng(4)
    alpha, beta = rng.integers(0, 256, (*SIZE[::-1], 3), np.uint8), rng.integers(0, 6000, SIZE[::-1], np.uint16)
    matrix, gain = np.array([[0.9, 0.1, 0], [0, 1, 0], [0.2, 0, 0.7]]), np.array([1, 0.8, 0.6])
    keys = {"alpha": {"file": save_mask(tmp_path, alpha), "gamma": 2.2}, "beta": save_mask(tmp_path, beta, "b.png")}
    screens = pair(tmp_path, keys | {"gain": gain, "color": matrix})
    weights, lift = gain * (alpha / 255) ** 2.2, beta[..., None] / 65535
    expected = (matrix @ [1, 0.5, 0.25]) * weights * (1 - lift) + lift
    assert abs(signals(tmp_path, screens, (1, 0.5, 0.25))[0] - expected).max() < 0.006
    maps = projector_maps(make_display(tmp_path, **named(screens)), "p0")
    assert abs(maps.weights - weights).max() < 1e-5 and abs(maps.lift - lift).max() < 1e-6
    assert abs(maps.points - landings(screens[0], WALL)).max() < 1e-4


def test_a_projector_without_alpha_makes_up_the_rest(tmp_path):
    ramp = np.tile(np.interp(np.arange(200), [130, 195], [255, 0]).astype(np.uint8), (2, 1))
    screens = pair(tmp_path, {"alpha": save_mask(tmp_path, ramp)})
    assert abs(shares(screens, signals(tmp_path, screens)).sum(0) - 1).max() < 0.015


@pytest.mark.parametrize(
    ("keys", "outputs"),
    [
        (({"blend": False}, {}), ({}, {})),
        (({"blend": "a"}, {}), ({}, {})),
        (({}, {}), ({"stereo": "left"}, {"stereo": "right"})),
    ],
)
def test_projectors_that_do_not_blend(tmp_path, keys, outputs):
    outputs = [{"name": f"p{number}", **each} for number, each in enumerate(outputs)]
    assert all((light == 1).all() for light in signals(tmp_path, pair(tmp_path, *keys), outputs=outputs))


def small(folder, name):
    """A ready profile, with a quarter of the pixels along each side."""
    text = re.sub(r"\[1280, (\d+)\]", lambda size: f"[320, {int(size[1]) // 4}]", profile_path(name).read_text())
    (folder / "small.toml").write_text(text)
    return read_display(str(folder / "small.toml"))


def previewed(display, eye, dark=()):
    white = Picture(np.full((4, 8, 1), 255, np.uint8), projection="360")
    with running(display, white) as pipeline, closing(Preview(display, (240, 240))) as preview:
        pipeline.draw(eye, 0, set(display.outputs) - set(dark))
        preview.draw({name: pipeline.texture(name) for name in display.outputs}, np.array(eye, float))
        light = light_of(preview.read())[..., 1]
        row, column = np.mgrid[-1:1:240j, -1:1:240j]
        return light, np.stack([column, row, np.ones_like(row)], axis=2) @ np.linalg.inv(preview.camera(eye)).T


def test_the_whole_dome_is_evenly_white_in_the_preview(tmp_path):
    display, eye = small(tmp_path, "planetarium"), np.array([0, -5.0, 0])
    light, rays = previewed(display, eye)
    on_dome = np.hypot(rays[..., 0], rays[..., 2]) * 5 / rays[..., 1] < 2.9
    assert on_dome.mean() > 0.3 and abs(light[on_dome] / 0.93 - 1).max() < 0.02
    assert previewed(display, eye, dark=["top"])[0][on_dome].min() < 0.05


@pytest.mark.parametrize("name", ["theatre", "office"])
def test_ready_profiles_light_what_the_viewer_faces(tmp_path, name):
    display = small(tmp_path, name)
    light, rays = previewed(display, display.viewer)
    ahead = unit(rays) @ unit(display.stage.centre - display.viewer) > np.cos(np.radians(12))
    assert np.percentile(abs(light[ahead] / np.median(light[ahead]) - 1), 95) < 0.02 < np.median(light[ahead]) - 0.8
