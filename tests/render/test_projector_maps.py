"""Projectors that a map describes, and pictures laid on the surface."""

import numpy as np
import pytest
from PIL import Image
from projector_rig import (
    CORNER,
    SIZE,
    WALL,
    landings,
    named,
    projector,
    rays_of,
    seen,
    share_unlike,
    surface_file,
    unit,
)
from render_rig import code_of, confetti, frame, light_of, make_display, panel, panel_places, running, soup

from dispd.common.bundle import FolderBundle
from dispd.common.errors import DispdError
from dispd.render.content.formats import load_content
from dispd.render.content.model import Picture
from dispd.render.content.options import ShowOptions
from dispd.render.screens.projector_rig import projector_maps

DOWN, U = (np.mgrid[: SIZE[1], : SIZE[0]] + 0.5) / np.array(SIZE[::-1])[:, None, None]
V = 1 - DOWN


def mapped(folder, holds, grid=None, order="<", **keys):
    if grid is not None:
        grid = np.concatenate([grid, np.full((*grid.shape[:2], 3 - grid.shape[2]), np.nan)], axis=2)
        header = f"PF\n{grid.shape[1]} {grid.shape[0]}\n{'-1' if order == '<' else '1'}.0\n"
        (folder / "map.pfm").write_bytes(header.encode() + grid.astype(f"{order}f4").tobytes())
        keys["file"] = "map.pfm"
    return {"kind": "projector", "map": {"holds": holds, **keys}}


def ramps(width=256, height=256, **more):
    """Red grows with u and green with v, in linear light."""
    down, u = (np.mgrid[:height, :width] + 0.5) / np.array([height, width])[:, None, None]
    return Picture(code_of(np.stack([u, 1 - down, np.ones_like(u)], axis=2)).round().astype(np.uint8), **more)


def shown(folder, screen, picture, eye=None, **more):
    return light_of(frame(make_display(folder, [screen], size=SIZE, **more), picture, eye))


def in_fisheye(rays, aperture=180):
    x, y, z = np.moveaxis(unit(rays), -1, 0)
    return 0.5 + unit(np.stack([x, z], axis=-1)) * np.degrees(np.arccos(y))[..., None] / aperture


def in_panorama(rays):
    x, y, z = np.moveaxis(unit(rays), -1, 0)
    return 0.5 + np.stack([np.arctan2(x, -z) / 2, np.arcsin(y)], axis=-1) / np.pi


@pytest.mark.parametrize(("method", "order"), [("exact", "<"), ("two-pass", ">")])
def test_a_map_of_points_with_a_hole(tmp_path, method, order):
    places = landings(projector("", [2.4, 1.9, 2.0], [0, 0.3, 0]), CORNER)
    places[:20, :30] = np.nan
    screen = mapped(tmp_path, "points", places * 1000, order, scale=0.001, centers=True) | {"method": method}
    (triangles, colours), eye = confetti(1, 24, 0.7, 0.4), np.array([1.3, 1.5, 2.2])
    display = make_display(tmp_path, [screen], size=SIZE, viewer=(1, 1, 1))
    assert share_unlike(frame(display, soup(triangles, colours), eye), seen(eye, places, triangles, colours)) < 0.02
    assert np.allclose(projector_maps(display, "out").points, places, atol=1e-5, equal_nan=True)


@pytest.mark.parametrize("method", ["exact", "two-pass"])
def test_a_frustum_turns_by_yaw_then_pitch_then_roll(tmp_path, method):
    angles = {"left": -30, "right": 20, "down": -15, "up": 25, "yaw": 90, "pitch": 30, "roll": 90}
    ahead, above = np.array([0.75**0.5, 0.5, 0]), np.array([-0.5, 0.75**0.5, 0])
    x, y = np.interp(U, [0, 1], np.tan(np.radians([-30, 20]))), np.interp(V, [0, 1], np.tan(np.radians([-15, 25])))
    rays, eye = ahead - x[..., None] * above + y[..., None] * [0, 0, 1], np.array([0.0, 0, 1])
    triangles, colours = confetti(2, 24, 0.7, 0.4)
    triangles += eye + 2.5 * ahead
    display = make_display(tmp_path, [mapped(tmp_path, "frustum", **angles) | {"method": method}], size=SIZE)
    assert share_unlike(frame(display, soup(triangles, colours)), seen(eye, eye + rays, triangles, colours)) < 0.015


@pytest.mark.parametrize(("holds", "projection"), [("picture", "flat"), ("fisheye", "fisheye"), ("360", "360")])
def test_a_warp_reads_the_place_that_it_names(tmp_path, holds, projection):
    def warp(u, v):
        return np.stack([0.8 - 0.55 * u + 0.05 * u * v, 0.2 + 0.5 * v + 0.1 * u], axis=2)  # it mirrors

    keys = {"picture": {"aspect": 1}, "fisheye": {"tilt": 20, "aperture": 200, "yaw": 30}, "360": {}}[holds]
    screen = mapped(tmp_path, holds, warp(*np.meshgrid(np.linspace(0, 1, 33), np.linspace(1, 0, 17))), **keys)
    assert abs(shown(tmp_path, screen, ramps(projection=projection))[..., :2] - warp(U, V)).max() < 0.008


def test_a_picture_that_fills_the_raster_is_unchanged(tmp_path):
    codes = np.random.default_rng(3).integers(0, 256, (*SIZE[::-1], 3), np.uint8)
    display = make_display(tmp_path, [mapped(tmp_path, "picture", aspect=4 / 3)], size=SIZE)
    assert (frame(display, Picture(codes)) == codes).all()


def test_maps_of_directions_blend(tmp_path):
    rays = [rays_of(projector("", [0, 0, 0], [x, 0, -1])) for x in (-0.25, 0.25)]
    screens = []
    for number, each in enumerate(rays):
        np.save(tmp_path / f"{number}.npy", each)
        screens.append({"kind": "projector", "map": {"holds": "directions", "file": f"{number}.npy", "centers": True}})
    display = make_display(tmp_path, **named(screens))
    turns = np.linspace(-0.55, 0.55, 200)
    weights = [
        np.interp(
            turns, np.arctan2(each[80, :, 0], -each[80, :, 2]), projector_maps(display, name).weights[80, :, 0], 0, 0
        )
        for each, name in zip(rays, display.outputs, strict=True)
    ]
    assert abs(sum(weights) - 1).max() < 0.005 and abs(np.diff(weights)).max() < 0.07


@pytest.mark.parametrize(
    ("holds", "data", "words"),
    [
        ("points", b"PF\n4 4\n-1.0\n1234", "cut short"),
        ("points", b"hello", "neither"),
        ("points", b"Pf\n2 2\n-1\n" + bytes(16), "1 values for each cell"),
        ("picture", b"PF\n2 2\n-1\n" + bytes(48), "no area"),
        ("pointz", b"", '"points"'),
    ],
)
def test_faults_of_maps_are_named(tmp_path, holds, data, words):
    (tmp_path / "bad.pfm").write_bytes(data)
    with pytest.raises(DispdError, match=f"screen 1: map: .*{words}"):
        make_display(tmp_path, [mapped(tmp_path, holds, file="bad.pfm")], size=SIZE)


def test_a_flat_picture_shows_whole_and_upright_despite_keystone(tmp_path):
    screen = projector(surface_file(tmp_path, WALL), [-1, -0.6, 3], [0, 0, 0], up=[0.1, 1, 0])
    light, places = shown(tmp_path, screen, ramps(320, 240)), landings(screen, WALL)
    inside = light[..., 2] > 0.99
    for axis in (0, 1):
        slope, start = np.polyfit(places[inside][:, axis], light[inside][:, axis], 1)
        assert abs(slope * places[inside][:, axis] + start - light[inside][:, axis]).max() < 0.01
    assert inside.mean() > 0.55 and inside.sum() > 0 < slope
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    assert (abs(light[inside][:, None, :2] - corners).max(2).min(0) < 0.025).all()


@pytest.mark.parametrize("projection", ["fisheye", "360"])
def test_a_dome_shows_fisheyes_and_panoramas_from_its_centre(tmp_path, projection):
    screen = projector({"shape": "dome", "radius": 3, "tilt": 90}, [0.5, 0.3, 1], [-1, 1, -2.6])
    rays = unit(rays_of(screen))
    along = -rays @ screen["position"]
    places = screen["position"] + rays * (along + np.sqrt(along**2 - 1.34 + 9))[..., None]
    expected = in_panorama(places) if projection == "360" else in_fisheye(places[..., [0, 2, 1]] * [1, -1, 1])
    assert abs(shown(tmp_path, screen, ramps(projection=projection), eye=(1, 1, 0))[..., :2] - expected).max() < 0.008


def test_a_panorama_can_follow_the_eye_and_take_new_frames(tmp_path):
    screen = projector(surface_file(tmp_path, WALL), [0, 0, 3], [0, 0, 0], pictures={"center": "eye"})
    picture = ramps(projection="360")
    with running(make_display(tmp_path, [screen], size=SIZE), picture) as pipeline:
        for eye, channels in (([0, 0, 1], [0, 1, 2]), ([1, 0.5, 2], [0, 1, 2]), ([1, 0.5, 2], [1, 0, 2])):
            pipeline.replace_picture(picture.pixels[..., channels])
            pipeline.draw(eye, 0)
            light = light_of(pipeline.read("out"))[..., channels[:2]]
            assert abs(light - in_panorama(landings(screen, WALL) - eye)).max() < 0.008


def test_a_flat_picture_wraps_around_a_cylinder_in_its_own_shape(tmp_path):
    screen = projector({"shape": "cylinder", "radius": 2, "height": 2, "arc": 120}, [0, 0, 0], [0.3, 0, -1])
    rays = rays_of(screen)
    u = 0.5 + np.arctan2(rays[..., 0], -rays[..., 2]) * 2 / 4
    v = 0.5 + rays[..., 1] / np.hypot(rays[..., 0], rays[..., 2])
    assert abs(shown(tmp_path, screen, ramps(256, 128))[..., :2] - np.stack([u, v], axis=2)).max() < 0.008


def test_a_fisheye_is_known_by_its_name_and_shows_on_a_panel(tmp_path):
    Image.fromarray(ramps().pixels).save(tmp_path / "sky_domemaster.png")
    picture = load_content(FolderBundle(tmp_path / "sky_domemaster.png"), ShowOptions())
    rays = panel_places(panel(), SIZE) - [0.1, 0, 0.2]
    light = shown(tmp_path, panel(), picture, eye=(0.1, 0, 0.2))
    assert abs(light[..., :2] - in_fisheye(rays[..., [0, 2, 1]] * [1, -1, 1])).max() < 0.008
