import numpy as np
import pytest
from content.samples import LINEAR_128, SQUARE, Gltf, load, world
from numpy.testing import assert_allclose

from dispd.render.content import clouds

GRID = np.mgrid[:200, :200, :1].reshape(3, -1).T * 0.01
SQUARE_OBJ = "".join(f"v {x} {y} {z}\n" for x, y, z in SQUARE)


def ply(points, tail="", **columns):
    table = np.rec.fromarrays([*np.transpose(points).astype("<f4"), *columns.values()])
    types = {"f": "float", "u": "uchar"}
    properties = [f"property {types[table.dtype[n].kind]} {name}\n" for n, name in enumerate(["x", "y", "z", *columns])]
    header = (
        f"ply\nformat binary_little_endian 1.0\nelement vertex {len(table)}\n{''.join(properties)}{tail}end_header\n"
    )
    return header.encode() + table.tobytes()


def ends(scene):
    """Of each line, whose first triangle runs from its start to its end."""
    return world(scene)[::2, :2]


def only_batch(scene, shape):
    (batch,) = scene.batches
    assert (batch.shape, batch.flat, batch.material.double_sided) == (shape, False, True)
    return batch


@pytest.mark.parametrize("scale", [1, 3])
def test_points_are_just_large_enough_to_close_a_surface(tmp_path, scale):
    scene = load(tmp_path / "a.ply", ply(GRID * scale))
    assert not only_batch(scene, "points").material.unlit
    assert_allclose(world(scene)[:, 0], GRID * scale, atol=1e-6)
    assert 0.0071 * scale < scene.normals[0, 0] < 0.015 * scale


def test_points_in_survey_coordinates_keep_their_radius(tmp_path):
    scene = load(tmp_path / "a.obj", "".join(f"v {x + 5e6} {y} {z} 1 0 0\n" for x, y, z in GRID[:8000]))
    assert only_batch(scene, "points").material.unlit
    assert 0.0071 < scene.normals[0, 0] < 0.015


def test_a_large_cloud_is_thinned_evenly(tmp_path, monkeypatch):
    monkeypatch.setattr(clouds, "MAX_SHOWN_POINTS", 10_000)
    gltf = Gltf()
    gltf.shown(GRID, mode=0)
    for data in (ply(GRID), gltf.glb()):
        scene = load(tmp_path / "a", data)
        assert (len(scene.triangles), scene.warnings) == (10_000, ("its 40,000 points are thinned evenly to 10,000",))
        assert_allclose(np.histogram2d(*scene.positions[::3, :2].T, bins=4)[0], 625, rtol=0.05)
        assert scene.normals[0, 0] > 0.0142


@pytest.mark.parametrize(
    ("columns", "greens"),
    [
        ({name: np.uint8([0, 128, 255, 255]) for name in ("Red", "Green", "Blue")}, [0, LINEAR_128, 1, 1]),
        ({"scalar_Intensity": np.float32([-900, -900, 40, 40])}, [0.0196, 0.0196, 1, 1]),
        (
            {f"f_dc_{n}": np.float32([-9, 0, 9, 9]) for n in range(3)} | {"opacity": np.float32([0, 0, 0, -9])},
            [0, 0.214, 1],
        ),
    ],
)
def test_scanners_colours(tmp_path, columns, greens):
    scene = load(tmp_path / "a.ply", ply(SQUARE, **columns))
    assert only_batch(scene, "points").material.unlit
    assert_allclose(scene.colors[::3, 1], greens, atol=1e-3)


def test_points_that_a_camera_missed_are_dropped(tmp_path):
    assert_allclose(world(load(tmp_path / "a.ply", ply([[np.nan] * 3, *SQUARE])))[:, 0], SQUARE)


def test_ply_edges(tmp_path):
    data = (
        ply(SQUARE, "element edge 2\nproperty int vertex1\nproperty int vertex2\n") + np.int32([0, 2, 3, 1]).tobytes()
    )
    scene = load(tmp_path / "a.ply", data)
    only_batch(scene, "lines")
    assert_allclose(ends(scene), np.take(SQUARE, [[0, 2], [3, 1]], axis=0))


def test_obj_lines_take_their_material(tmp_path):
    (tmp_path / "a.mtl").write_text("newmtl red\nKd 1 0 0\n")
    scene = load(tmp_path / "a.obj", f"mtllib a.mtl\n{SQUARE_OBJ}usemtl red\nl 1/1 2/1 3/1\nL -1 1 # back\n")
    assert only_batch(scene, "lines").material.unlit
    assert_allclose(ends(scene), np.take(SQUARE, [[0, 1], [1, 2], [3, 0]], axis=0))
    assert (scene.colors[0].tolist(), scene.warnings) == ([1, 0, 0, 1], ())


def test_an_obj_of_all_three_shapes(tmp_path):
    scene = load(tmp_path / "a.obj", SQUARE_OBJ + "f 1 2 3\nl 1 2\np 4\n")
    assert [(batch.shape, batch.count) for batch in scene.batches] == [("surface", 1), ("lines", 2), ("points", 1)]


def test_an_obj_cloud_is_trusted_when_its_header_agrees(tmp_path):
    assert load(tmp_path / "a.obj", "# Vertices: 4\n# Faces: 0\n" + SQUARE_OBJ).warnings == ()


@pytest.mark.parametrize(
    ("mode", "pairs"), [(1, [[0, 1], [2, 3]]), (2, [[0, 1], [1, 2], [2, 3], [3, 0]]), (3, [[0, 1], [1, 2], [2, 3]])]
)
def test_gltf_lines_and_their_morphs(tmp_path, mode, pairs):
    gltf = Gltf()
    gltf.add("nodes", mesh=gltf.mesh(SQUARE, mode=mode, targets=[{"POSITION": 0}]), weights=[1])
    scene = load(tmp_path / "a.glb", gltf.glb())
    only_batch(scene, "lines")
    assert_allclose(ends(scene), 2 * np.take(SQUARE, pairs, axis=0))
