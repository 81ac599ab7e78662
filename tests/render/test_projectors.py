"""Scenes from projectors and on panels that share their view, against ray tracing."""

import pickle
import shutil
import subprocess
from contextlib import closing
from itertools import product

import numpy as np
import pytest
from projector_rig import (
    BOARD,
    CORNER,
    SIZE,
    WALL,
    first_hits,
    landings,
    named,
    projector,
    rays_of,
    seen,
    share_unlike,
    surface_file,
    unit,
)
from render_rig import (
    code_of,
    confetti,
    frame,
    light_of,
    make_display,
    panel,
    panel_places,
    running,
    soup,
    write_profile,
)

from dispd.common.bundle import FolderBundle
from dispd.common.errors import DispdError
from dispd.common.outputs import Mode
from dispd.daemon.profile import load_profile
from dispd.render.aiming import Aim
from dispd.render.content.model import Picture
from dispd.render.content.options import ShowOptions
from dispd.render.gpu import exact, shaders
from dispd.render.gpu.depth import depth_map
from dispd.render.gpu.preview import Preview
from dispd.render.gpu.scene import GpuScene
from dispd.render.screens.projector_rig import projector_maps

METHODS = pytest.mark.parametrize("method", ["exact", "two-pass"])
BENT = [-0.2, 0.05, 0.004, -0.003, 0.01]
EYE = np.array([1.3, 1.5, 2.2])


def into_corner(folder, **more):
    return projector(surface_file(folder, CORNER), [2.4, 1.9, 2.0], [0, 0.3, 0], distortion=BENT, **more)


def scene_at(seed, centre, spread=0.7, count=24):
    triangles, colours = confetti(seed, count, spread, 0.6 * spread)
    return triangles + centre, colours


@METHODS
@pytest.mark.parametrize(("seed", "antialias"), [(1, True), (2, False)])
def test_a_corner_through_a_distorting_lens(tmp_path, method, seed, antialias):
    screen, scene = into_corner(tmp_path, method=method, mirror=not antialias), scene_at(seed, [0, 0.3, 0])
    display = make_display(tmp_path, [screen], size=SIZE, viewer=(1, 1, 1), render={"antialias": antialias})
    expected = seen(EYE, landings(screen, CORNER), *scene)
    assert share_unlike(frame(display, soup(*scene), EYE), expected) < (0.015 if antialias else 0.03)


def test_picture_quality(tmp_path):
    """The manual's figures; run with -s to see them. The truth is the mean of 36 rays a pixel."""
    screen, scene = into_corner(tmp_path), scene_at(3, [0, 0.3, 0])
    places = [landings(screen, CORNER, within=each) for each in product((np.arange(6) + 0.5) / 6, repeat=2)]
    truth = code_of(np.mean([seen(EYE, each, *scene) for each in places], axis=0))
    ways = [("exact", 1), ("two-pass", 1), ("two-pass", 0.5)]
    for antialias, floors in ((True, (29, 26, 22)), (False, (20, 20, 18))):
        for (method, detail), floor in zip(ways, floors, strict=True):
            keys = screen | {"method": method, "detail": detail}
            display = make_display(tmp_path, [keys], size=SIZE, viewer=EYE, render={"antialias": antialias})
            errors = frame(display, soup(*scene)) - truth
            decibels = 10 * np.log10(255**2 / (errors**2).mean())
            print(f"{method}, detail {detail}, {antialias=}: {decibels:.1f} dB, {(abs(errors) > 32).any(2).mean():.1%}")
            assert decibels > floor


@METHODS
def test_a_board_before_the_wall_takes_the_pixels_of_its_shadow(tmp_path, method):
    surface, eye = np.concatenate([WALL, BOARD]), np.array([-0.9, 0.3, 2.4])
    screen = projector(surface_file(tmp_path, surface), [0.3, 0.1, 3], [0, 0, 0], method=method)
    scene = scene_at(4, [0.3, 0, -0.3], 0.9)
    display = make_display(tmp_path, [screen], size=SIZE, viewer=eye, render={"background": "#000040"})
    image = frame(display, soup(*scene))
    assert share_unlike(image, seen(eye, landings(screen, surface), *scene)) < 0.015
    assert np.percentile(image[image[..., :2].sum(2) == 0, 2], [1, 30]) == pytest.approx(64, abs=1)


@METHODS
@pytest.mark.parametrize("wound", [1, -1])
def test_rear_projection_needs_no_key(tmp_path, method, wound):
    screen = projector(surface_file(tmp_path, WALL[:, ::wound]), [0.4, 0, -3], [0, 0, 0], method=method)
    scene, eye = scene_at(5, [0, 0, 0]), np.array([0.2, 0.1, 2])
    with running(make_display(tmp_path, [screen], size=SIZE, viewer=eye), soup(*scene)) as pipeline:
        pipeline.draw(eye, 0)
        assert share_unlike(pipeline.read("out"), seen(eye, landings(screen, WALL), *scene)) < 0.015
        pipeline.draw(-eye, 0)
        assert not pipeline.read("out").any()


@METHODS
def test_a_ball_is_black_where_it_is_missed_or_faces_away(tmp_path, method):
    screen = projector({"shape": "sphere", "radius": 0.5}, [1.2, 0, 1.6], [0, 0, 0], method=method)
    eye, rays = np.array([-0.3, 0.2, 1.5]), unit(rays_of(screen))
    along = -rays @ screen["position"]
    with np.errstate(invalid="ignore"):
        places = screen["position"] + rays * (along - np.sqrt(along**2 - 4 + 0.25))[..., None]
    scene = scene_at(6, [0, 0, 0], 0.45, 40)
    expected = seen(eye, places, *scene) * ((places * (eye - places)).sum(2) > 0)[..., None]
    assert share_unlike(frame(make_display(tmp_path, [screen], size=SIZE, viewer=eye), soup(*scene)), expected) < 0.04


def test_the_image_is_split_where_the_surface_surrounds_the_viewer(tmp_path):
    room = {"shape": "room", "center": [0, 0, 0], "size": [4, 3, 5]}
    aims = [[1, 0.4, -1], [-1, -0.5, 1], [1, 0.21, 0.8], [-1, 0.9, -0.5]]
    screens = [
        projector(room, [0, 0.2, 0], aim, method="two-pass", blend=False) | {"focal": [100.0, 100.0]} for aim in aims
    ]
    display, eye = make_display(tmp_path, **named(screens), viewer=(0, 0, 0)), np.array([0.5, -0.3, 0.6])
    aimed = Aim([(each.beam.sampling, 1) for each in display.surfaces], 4096).at(eye, None)
    assert aimed.is_split and len(aimed.windows) == 6
    triangles, colours = confetti(7, 120, 1, 1.2)
    triangles += 3 * unit(triangles.mean(1, keepdims=True))
    with running(display, soup(triangles, colours)) as pipeline:
        pipeline.draw(eye, 0)
        for screen, name in zip(screens, display.outputs, strict=True):
            rays = rays_of(screen)
            reach = ((np.sign(rays) * room["size"] / 2 - screen["position"]) / rays).min(2, keepdims=True)
            assert (
                share_unlike(pipeline.read(name), seen(eye, screen["position"] + reach * rays, triangles, colours))
                < 0.01
            )


def test_the_image_is_as_fine_as_the_finest_projector(tmp_path):
    wall, eye = surface_file(tmp_path, WALL), np.array([0.3, 0, 2])
    screens = [projector(wall, [0, 0, distance], [0, 0, 0]) for distance in (3, 2)]
    display = make_display(tmp_path, **named(screens), viewer=eye)
    (window,) = Aim([(each.beam.sampling, 1) for each in display.surfaces], 4096).at(eye, None).windows
    assert np.array(window.size) == pytest.approx(1.5 * np.array(SIZE), rel=0.08)


def test_panels_share_one_pass_for_each_eye(tmp_path, monkeypatch):
    tiles = [panel(x=x, method="two-pass", region=[100 * k, 0, 100, 75]) for k, x in enumerate((-0.4, 0, 0.4))]
    outputs = [{"name": side, "stereo": side} for side in ("left", "right")]
    screens = [tile | {"output": each["name"]} for each in outputs for tile in tiles]
    display, scene = (
        make_display(tmp_path, screens, outputs=outputs, size=(300, 75)),
        scene_at(8, [0, 0, -0.3], 0.5, 40),
    )
    passes, real = [], GpuScene.draw_view
    monkeypatch.setattr(GpuScene, "draw_view", lambda *arguments: passes.append(real(*arguments)))
    with running(display, soup(*scene)) as pipeline:
        for name, x in (("left", -0.0315), ("right", 0.0315)):
            pipeline.draw((0, 0, 1), 0, [name])
            places = np.hstack([panel_places(tile, (100, 75)) for tile in tiles])
            assert share_unlike(pipeline.read(name), seen(np.array([x, 0, 1]), places, *scene)) < 0.01
    assert len(passes) == 2


def test_the_default_measures_both_methods_and_settles_on_one(tmp_path):
    screens = [into_corner(tmp_path, blend=False), into_corner(tmp_path, blend=False, method="exact")]
    scene = scene_at(9, [0, 0.3, 0])
    expected = seen(EYE, landings(screens[0], CORNER), *scene)
    with running(make_display(tmp_path, **named(screens), viewer=EYE), soup(*scene)) as pipeline:
        assert pipeline.methods() == {"p0": "measuring", "p1": "exact"}
        pictures = set()
        for _ in range(13):
            pipeline.draw(EYE, 0)
            image = pipeline.read("p0")
            assert share_unlike(image, expected) < 0.015
            pictures.add(image.tobytes())
        assert len(pictures) == 2 and pipeline.methods()["p0"] in ("exact", "two-pass")


@METHODS
def test_stereo_and_mixing(tmp_path, method):
    screen, (triangles, colours) = into_corner(tmp_path, method=method), scene_at(10, [0, 0.3, 0])
    outputs = [{"stereo": "quad-buffer", "mixing": "temporal", "refresh": 120}]
    display = make_display(tmp_path, [screen], outputs=outputs, size=SIZE, viewer=EYE)
    level = light_of(100) * 0.75 + light_of(101) * 0.25
    with running(display, soup(triangles, colours * level)) as pipeline:
        frames = []
        for _ in range(4):
            pipeline.draw(EYE, 0)
            frames.append([pipeline.read("out"), pipeline.read("out", right=True)])
    for side, light in zip((-1, 1), light_of(frames).mean(0), strict=True):
        expected = seen(display.eye(EYE, None, side), landings(screen, CORNER), triangles, colours)
        assert share_unlike(code_of(light / level), expected) < 0.015
        assert np.median(light[expected > 0]) == pytest.approx(level, rel=1e-4)


def test_depth(tmp_path):
    screen, (triangles, colours) = into_corner(tmp_path, method="two-pass"), scene_at(11, [0, 0.3, 0])
    display = make_display(tmp_path, [screen], size=SIZE, viewer=EYE)
    metres = depth_map(display, "out", soup(triangles, colours), ShowOptions(fit=False), EYE, 0)
    expected = np.linalg.norm(first_hits(EYE, landings(screen, CORNER) - EYE, triangles)[0] - EYE, axis=2)
    assert np.isclose(metres, np.nan_to_num(expected, nan=np.inf), rtol=0.005).mean() > 0.99


@METHODS
def test_a_scan_with_more_facets_than_one_sorter_takes(tmp_path, monkeypatch, method):
    monkeypatch.setattr(exact, "MAX_FACETS", 1500)

    def height(x, y):
        return 0.08 * np.sin(3 * x) * np.cos(4 * y)

    y, x = np.mgrid[-1.3:1.3:60j, -1.6:1.6:60j]
    grid = np.stack([x, y, height(x, y)], axis=2)
    cells = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2)
    scan = surface_file(tmp_path, cells[:, :, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3))
    screen, eye, scene = projector(scan, [0.2, 0, 3], [0, 0, 0], method=method), np.array([-1, 0.4, 2]), scene_at(12, 0)
    rays, places = rays_of(screen), np.zeros((*SIZE[::-1], 3))
    for _ in range(20):
        places = screen["position"] + rays * ((height(places[..., 0], places[..., 1]) - 3) / rays[..., 2])[..., None]
    display = make_display(tmp_path, [screen], size=SIZE, viewer=eye)
    assert share_unlike(frame(display, soup(*scene)), seen(eye, places, *scene)) < 0.015


def test_a_baked_profile_draws_one_output_as_if_all_were_there(tmp_path, monkeypatch):
    wall = surface_file(tmp_path, WALL)
    screens = [projector(wall, [x, 0, 3], [2 * x, 0, 0], method="exact") for x in (-0.4, 0.4)]
    profile = load_profile(FolderBundle(write_profile(tmp_path, **named(screens))))
    scene = soup(*scene_at(13, 0))
    expected = frame(make_display(tmp_path, **named(screens)), scene, output="p1")
    profile.rig.bake()
    sent = pickle.loads(pickle.dumps(profile))
    monkeypatch.setattr("dispd.render.screens.projector_cast.rasterised", None)  # it would hold up frames
    assert expected.any() and (frame(sent.display({"p1": Mode(SIZE, 60)}), scene, output="p1") == expected).all()


def test_an_output_without_a_size_takes_that_of_its_display(tmp_path):
    screen = projector(surface_file(tmp_path, WALL), [0, 0, 3], [0.2, 0, 0])
    path = write_profile(tmp_path, [screen], size=SIZE)
    path.write_text(path.read_text().replace("size = [200, 150]\n", ""))
    profile = load_profile(FolderBundle(path))
    assert "no size" in profile.warnings[0]
    points = projector_maps(profile.display({"out": Mode(SIZE, 60)}), "out").points
    assert abs(points - landings(screen, WALL)).max() < 1e-4


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"look_at": [0, 0, 9]}, "misses the surface"),
        ({"look_at": [0, 0, 3]}, "at its position"),
        ({"up": [0, 0, 1]}, "along its axis"),
        ({"focal": 4}, "not in mm"),
        ({"focal": [1, 2, 3]}, "focal cannot be"),
        ({"gain": 2}, "gain cannot be"),
        ({"throw_ratio": 1.2}, "only one"),
        ({"distortion": [0.1, 0]}, "4, 5, 8 or 12"),
        ({"distortion": [-3, 0, 0, 0]}, "folds"),
        ({"surface": "absent.obj"}, "absent.obj"),
        ({"surface": {"shape": "dom", "radius": 1}}, '"dome"'),
        ({"map": {"holds": "picture"}}, "both a surface and a map"),
        ({"alpha": "surface.obj"}, "alpha: .*not an image"),
        ({"pictures": {"wrap": True}}, "texture coordinates"),
    ],
)
def test_faults_are_named(tmp_path, keys, words):
    with pytest.raises(DispdError, match=f"screen 1: .*{words}"):
        make_display(tmp_path, [projector(surface_file(tmp_path, WALL), [0, 0, 3], [0, 0, 0]) | keys], size=SIZE)


@pytest.mark.skipif(not shutil.which("glslangValidator"), reason="glslang-tools is not installed")
def test_the_reference_compiler_accepts_the_shaders(tmp_path, monkeypatch):
    sources, real = {}, shaders.source
    monkeypatch.setattr(
        shaders, "source", lambda file, defines: sources.setdefault((file, *defines.items()), real(file, defines))
    )
    keys = {"black": 0.01, "even": True, "color": np.eye(3)}
    screens = [projector(surface_file(tmp_path, np.concatenate([WALL, BOARD])), [0, 0, 3], [0, 0, 0], **keys)]
    display = make_display(tmp_path, **named([*screens, panel(method="two-pass")]))
    grey = np.zeros((4, 4, 1), np.uint8)
    for content in (soup(*scene_at(1, 0, 2)), *(Picture(grey, projection=each) for each in ("flat", "360", "fisheye"))):
        with running(display, content) as pipeline, closing(Preview(display, (8, 8))) as preview:
            for distance in (4, 4, 0.1, 0.1):
                pipeline.draw((0, 0, distance), 0)
            preview.draw({name: pipeline.texture(name) for name in display.outputs}, display.viewer)
    files = [tmp_path / f"{number}-{key[0]}" for number, key in enumerate(sources)]
    for file, text in zip(files, sources.values(), strict=True):
        file.write_text(text)
    done = subprocess.run(["glslangValidator", *files], capture_output=True, text=True)
    assert len(files) > 20 and done.returncode == 0, done.stdout
