import math
import pickle

import numpy as np
import pytest
from content.samples import Gltf, load, refusal, world
from numpy.testing import assert_allclose


def about_z(degrees):
    return [0, 0, math.sin(math.radians(degrees) / 2), math.cos(math.radians(degrees) / 2)]


def along_x(*values):
    return [[value, 0, 0] for value in values]


@pytest.fixture
def animated(tmp_path):
    def build(*arguments):
        gltf = Gltf()
        gltf.animate(gltf.shown(), *arguments)
        return load(tmp_path / "scene.glb", gltf.glb())

    return build


@pytest.mark.parametrize(
    ("interpolation", "expected"),
    [("LINEAR", [10, 10, 12.5, 20, 35, 12.5]), ("STEP", [10, 10, 10, 20, 20, 10])],
)
def test_keys_hold_before_the_first_and_loop_after_the_last(animated, interpolation, expected):
    scene = animated("translation", [1, 2, 4], along_x(10, 20, 40), interpolation)
    assert scene.rig.animated
    times = [0, 1, 1.25, 2, 3.5, 4 * 10**7 + 1.25]
    assert_allclose([world(scene, time)[0, 0, 0] for time in times], expected)


def test_a_spline_reproduces_a_cubic(animated):
    """x = t³, given by its values and slopes at 1 and 3. The unused tangents are wrong on purpose."""
    scene = animated("translation", [1, 3], along_x(99, 1, 3, 27, 27, 99), "CUBICSPLINE")
    assert_allclose([world(scene, time)[0, 0, 0] for time in (1.5, 2, 2.75)], [1.5**3, 8, 2.75**3])


@pytest.mark.parametrize("sign", [1, -1])
def test_rotation_is_steady_and_takes_the_short_way(animated, sign):
    scene = animated("rotation", [0, 4], [about_z(0), sign * np.array(about_z(120))])
    assert_allclose(world(scene, 1)[0, 1], [3**0.5 / 2, 0.5, 0], atol=1e-6)


def test_a_rotation_spline_does_not_shrink(animated):
    still = [0, 0, 0, 0]
    scene = animated("rotation", [0, 2], [still, about_z(0), still, still, about_z(180), still], "CUBICSPLINE")
    assert_allclose(world(scene, 1)[0, 1], [0, 1, 0], atol=1e-6)


def test_joints_carry_joints_through_fixed_nodes(tmp_path):
    gltf = Gltf()
    hand = gltf.add("nodes", mesh=gltf.mesh(), scale=[2, 2, 2])
    arm = gltf.add("nodes", children=[hand], translation=[5, 0, 0])
    shoulder = gltf.add("nodes", children=[arm], translation=[0, 0, 1])
    gltf.animate(shoulder, "rotation", [0, 1, 2], [about_z(0), about_z(90), about_z(180)])
    gltf.animate(hand, "translation", [0, 2], along_x(0, 4))
    gltf.animate(gltf.shown(), "translation", [0, 0.5], along_x(0, -3))
    gltf.animate(hand, "translation", [0, 2], along_x(50, 50), name="Wave")
    scene = pickle.loads(pickle.dumps(load(tmp_path / "scene.glb", gltf.glb())))
    assert_allclose(world(scene, 1)[:, :2], [[[0, 7, 1], [0, 9, 1]], [[-3, 0, 0], [-2, 0, 0]]], atol=1e-5)
    assert ["Wave" in warning for warning in scene.warnings] == [True]


def test_bounds_hold_between_the_keys(animated):
    scene = animated("rotation", [0, 1, 2, 3], [about_z(degrees) for degrees in (10, 130, 250, 370)])
    bounds = scene.bounds
    assert_allclose([bounds.low, bounds.high], [[-1, -1, 0], [1, 1, 0]], atol=0.02)
    assert min(-bounds.low[0], -bounds.low[1], bounds.high[0], bounds.high[1], bounds.radius) >= 1
    assert bounds.radius < 1.02


def test_moving_an_empty_node_is_no_animation(tmp_path):
    gltf = Gltf()
    gltf.shown()
    gltf.animate(gltf.add("nodes"), "translation", [0, 1], along_x(0, 1))
    assert not load(tmp_path / "scene.glb", gltf.glb()).rig.animated


@pytest.fixture
def dancer(tmp_path):
    gltf = Gltf()
    node = gltf.add("nodes", mesh=gltf.mesh(), translation=[7, 0, 0])
    gltf.animate(node, "translation", [0, 2], along_x(0, 2), name="Walk")
    gltf.animate(node, "translation", [0, 4], along_x(10, 50), name="Run")
    (tmp_path / "a.glb").write_bytes(gltf.glb())
    return tmp_path / "a.glb"


@pytest.mark.parametrize(
    ("choice", "places", "duration"),
    [(None, [1, 1], 2), ("RUN", [20, 40], 4), ("1", [20, 40], 4), ("All", [1, 20], 6), ("none", [7, 7], None)],
)
def test_choosing_an_animation(dancer, choice, places, duration):
    scene = load(dancer, animation=choice)
    assert ([world(scene, time)[0, 0, 0] for time in (1, 3)], scene.duration) == (places, duration)
    assert bool(scene.warnings) == (choice is None)
    assert scene.bounds.low[0] <= min(places) and max(places) < scene.bounds.high[0]


def test_an_unknown_animation_lists_the_others(dancer):
    assert '0 "Walk", 1 "Run"' in refusal(dancer, animation="Fly")
