from pathlib import Path

import numpy as np
import png
import pytest
import trimesh
from content.samples import area_vectors, load, world
from numpy.testing import assert_allclose, assert_array_equal

BUNNY = Path("/usr/share/glmark2/models/bunny.obj")


@pytest.mark.parametrize(
    ("name", "triangles", "textured", "animated"),
    [
        ("CesiumMilkTruck.glb", 3624, True, True),
        ("CesiumMan.glb", 4672, True, True),
        ("Fox/Fox.gltf", 576, True, True),
        ("InterpolationTest/InterpolationTest.gltf", 110, True, True),
        ("fuze/fuze.obj", 1000, True, False),
        ("spot/spot_triangulated.obj", 5856, False, False),
        ("teapot.stl", 894, False, False),
    ],
)
def test_models_agree_with_trimesh(shared, name, triangles, textured, animated):
    path = shared / "data/models" / name
    scene, reference = load(path), trimesh.load_scene(path, process=False).to_mesh()
    assert (len(scene.triangles), scene.rig.animated) == (triangles, animated)
    assert any(batch.material.base_texture for batch in scene.batches) == textured
    rest = world(load(path, animation="none"))
    assert np.linalg.norm(area_vectors(rest), axis=1).sum() == pytest.approx(reference.area, rel=1e-4)
    if scene.skin is None:  # trimesh moves a skinned mesh by its node
        assert_allclose(rest.mean(axis=(0, 1)), reference.triangles.mean(axis=(0, 1)), atol=1e-3)
    bounds = scene.bounds
    points = np.concatenate([world(scene, time).reshape(-1, 3) for time in np.linspace(0, 3, 23 if animated else 1)])
    assert (np.abs(points - np.clip(points, bounds.low, bounds.high)) < 1e-4).all()
    assert np.linalg.norm(points - np.add(bounds.low, bounds.high) / 2, axis=1).max() <= bounds.radius + 1e-4


@pytest.mark.skipif(not BUNNY.exists(), reason="glmark2-data is not installed")
def test_the_bunny():
    scene, reference = load(BUNNY), trimesh.load_mesh(BUNNY, process=False)
    assert_allclose(world(scene), reference.triangles, atol=1e-6)
    assert (np.sum(scene.normals[scene.triangles] * reference.face_normals[:, None], axis=2) > 0.6).mean() > 0.999
    assert scene.warnings == ()


def test_the_draco_box(shared):
    scene = load(shared / "data/models/Box_Draco.glb")
    corners = world(scene)
    assert (len(corners), scene.warnings) == (12, ())
    assert_allclose(np.abs(corners), 0.5)
    assert np.sum(area_vectors(corners) * corners[:, 0]) / 3 == pytest.approx(1)


@pytest.mark.parametrize("name", ["basn0g16.png", "basn2c16.png"])
def test_16_bit_files_agree_with_pypng(shared, name):
    path = shared / "data/high-bit" / name
    _, height, rows, _ = png.Reader(bytes=path.read_bytes()).read()
    assert_array_equal(load(path).pixels.reshape(height, -1), list(rows))


@pytest.mark.parametrize("name", ["kirurobo_example02.png", "kirurobo_startup.png"])
def test_quilts(shared, name):
    picture = load(shared / "data/quilts" / name, quilt="4x8")
    assert (picture.pixels.shape, picture.quilt.columns, picture.quilt.rows) == ((2048, 2048, 3), 4, 8)
    assert "--quilt 4x8" in load(shared / "data/quilts" / name).warnings[0]


def test_the_foxs_other_animations_are_one_warning(shared):
    (warning,) = load(shared / "data/models/Fox/Fox.gltf").warnings
    assert "(Walk, Run)" in warning
