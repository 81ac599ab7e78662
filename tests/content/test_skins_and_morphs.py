import json
import pickle

import numpy as np
import pytest
from content.samples import TRIANGLE, Gltf, load, refusal, world
from numpy.testing import assert_allclose

from dispd.render.content import bounds

QUARTER_TURN = [0, 0, 0.5**0.5, 0.5**0.5]


def arm(targets=None, **keys):
    """Vertices at x = 0, 2 and 3, and an elbow at x = 1 that has turned a quarter about z after one second."""
    gltf = Gltf()
    attributes = {
        "JOINTS_0": gltf.accessor([[0, 9, 9, 9], [0, 1, 0, 0], [1, 0, 0, 0]], "u1"),
        "WEIGHTS_0": gltf.accessor([[255, 0, 0, 0], [51, 204, 0, 0], [100, 0, 0, 0]], "u1", normalized=True),
    }
    mesh = gltf.mesh([[0, 0, 0], [2, 0, 0], [3, 0, 0]], attributes, targets=targets(gltf) if targets else [])
    elbow = gltf.add("nodes", translation=[1, 0, 0])
    shoulder = gltf.add("nodes", children=[elbow], translation=[0, 0, 5])
    binds = np.array([np.eye(4), np.eye(4)])
    binds[1, 3, 0] = -1  # stored by columns
    skin = gltf.add("skins", joints=[shoulder, elbow], inverseBindMatrices=gltf.accessor(binds))
    gltf.add("nodes", mesh=mesh, skin=skin, translation=[100, 100, 100], **keys)
    gltf.animate(elbow, "rotation", [0, 1, 2], [[0, 0, 0, 1], QUARTER_TURN, [0, 0, 0, 1]])
    return gltf


def assert_bounded(scene):
    points = np.concatenate([world(scene, time).reshape(-1, 3) for time in np.linspace(0, scene.duration, 41)])
    assert (points >= scene.bounds.low).all() and (points <= scene.bounds.high).all()
    centre = np.add(scene.bounds.low, scene.bounds.high) / 2
    assert 0.6 * scene.bounds.radius < np.linalg.norm(points - centre, axis=1).max() <= scene.bounds.radius


@pytest.fixture(params=[1 << 30, 0], ids=["exact bounds", "boxed bounds"], autouse=True)
def budget(request, monkeypatch):
    monkeypatch.setattr(bounds, "_MOST_POSED_VERTICES", request.param)


@pytest.mark.parametrize("scenes", [[], [{"nodes": [2, 3]}]], ids=["whole", "skeleton outside the scene"])
def test_a_bent_arm_beside_a_rigid_mesh(tmp_path, scenes):
    gltf = arm()
    gltf.add("nodes", mesh=gltf.mesh(), translation=[0, 0, 4])
    gltf.document["scenes"] = scenes
    scene = pickle.loads(pickle.dumps(load(tmp_path / "a.glb", gltf.glb())))
    bent = [[0, 0, 5], [0.2 * 2 + 0.8 * 1, 0.8 * 1, 5], [1, 2, 5]]
    assert_allclose(world(scene, 1), [bent, np.add(TRIANGLE, [0, 0, 4])], atol=1e-6)
    assert_bounded(scene)


def test_morphs_come_before_the_skin(tmp_path):
    gltf = arm(lambda gltf: [{"POSITION": gltf.accessor([[0, 0, 0], [0, 0, 0], [4, 0, 0]])}], weights=[0.5])
    scene = load(tmp_path / "a.glb", gltf.glb())
    assert_allclose(world(scene, 1)[0, 2], [1, 4, 5], atol=1e-6)
    assert_bounded(scene)


def test_eight_influences(tmp_path):
    gltf = Gltf()
    skin = gltf.add("skins", joints=[gltf.add("nodes", translation=[0, 0, 2**n]) for n in range(8)])
    attributes = {f"JOINTS_{n}": gltf.accessor([np.arange(4) + 4 * n] * 3, "u2") for n in (0, 1)}
    attributes |= {f"WEIGHTS_{n}": gltf.accessor(np.full((3, 4), 0.125)) for n in (0, 1)}
    gltf.add("nodes", mesh=gltf.mesh(attributes=attributes), skin=skin)
    assert_allclose(world(load(tmp_path / "a.glb", gltf.glb()))[0, :, 2], 255 / 8)


def test_a_joint_beyond_the_skin(tmp_path):
    gltf = arm()
    gltf.document["skins"][0]["joints"].pop()
    assert "uses joint 1" in refusal(tmp_path / "a.glb", gltf.glb())


@pytest.mark.parametrize(
    ("interpolation", "keys", "weights"),
    [
        ("STEP", [0, 1, 1, 3], (0, 1)),
        ("LINEAR", [0, 1, 1, 3], (0.25, 1.5)),
        ("CUBICSPLINE", [9, 9, 0, 0, 0, 0, 4, 12, 4, 8, 9, 9], (0.5**2, 0.5**3)),  # t² and t³
    ],
)
def test_each_node_has_its_own_weights(tmp_path, interpolation, keys, weights):
    gltf = Gltf()
    sparse = {
        "count": 1,
        "indices": {"bufferView": gltf.view(bytes([1])), "componentType": 5121},
        "values": {"bufferView": gltf.view(np.float32([0, 10, 0]).tobytes())},
    }
    targets = [
        {"POSITION": gltf.accessor([[0, 0, 1]] * 3), "NORMAL": gltf.accessor([[1, 0, 0]] * 3)},
        {"POSITION": gltf.add("accessors", componentType=5126, count=3, type="VEC3", sparse=sparse)},
    ]
    mesh = gltf.mesh(attributes={"NORMAL": gltf.accessor([[0, 0, 1]] * 3)}, targets=targets)
    gltf.document["meshes"][mesh]["weights"] = [0.5, 0.1]
    gltf.add("nodes", mesh=mesh)
    gltf.animate(gltf.add("nodes", mesh=mesh), "weights", [0, 2], keys, interpolation)
    scene = pickle.loads(pickle.dumps(load(tmp_path / "a.glb", gltf.glb())))
    assert scene.rig.animated
    assert_allclose(world(scene, 2.5)[:, 1], [[1, 1, 0.5], [1, 10 * weights[1], weights[0]]], atol=1e-6)
    assert scene.morphs.normals.tolist() == [[1, 0, 0], [0, 0, 0]] * 3
    if interpolation != "STEP":  # whose last key is never reached in a loop
        assert_bounded(scene)


def test_the_fox_runs_as_the_specification_says(shared):
    """Node by node and vertex by vertex, with nothing from the loader."""
    folder, time = shared / "data/models/Fox", 0.43
    document, blob = json.loads((folder / "Fox.gltf").read_text()), (folder / "Fox.bin").read_bytes()

    def read(index):
        accessor = document["accessors"][index]
        view = document["bufferViews"][accessor["bufferView"]]
        dtype = np.dtype({5123: "<u2", 5126: "<f4"}[accessor["componentType"]])
        width = {"SCALAR": 1, "VEC3": 3, "VEC4": 4, "MAT4": 16}[accessor["type"]]
        start, stride = view.get("byteOffset", 0) + accessor.get("byteOffset", 0), view.get("byteStride")
        rows = range(accessor["count"])
        return np.array(
            [np.frombuffer(blob, dtype, width, start + n * (stride or width * dtype.itemsize)) for n in rows]
        )

    nodes, run = document["nodes"], next(each for each in document["animations"] if each["name"] == "Run")
    for channel in run["channels"]:
        sampler, target = run["samplers"][channel["sampler"]], channel["target"]
        times, values = read(sampler["input"])[:, 0], read(sampler["output"]).astype(float)
        key = max(n for n in range(len(times)) if times[n] <= time)
        share, start, end = (time - times[key]) / (times[key + 1] - times[key]), values[key], values[key + 1]
        value = start + share * (end - start)
        if target["path"] == "rotation" and abs(start @ end) < 0.999999:
            angle = np.arccos(abs(start @ end))
            value = np.sin(angle * (1 - share)) * start + np.sign(start @ end) * np.sin(angle * share) * end
            value /= np.sin(angle)
        nodes[target["node"]][target["path"]] = value
    parents = {child: index for index, node in enumerate(nodes) for child in node.get("children", [])}

    def carried(point, index):
        *axis, w = nodes[index].get("rotation", [0, 0, 0, 1])
        point = point * nodes[index].get("scale", 1)
        point = point + 2 * np.cross(axis, np.cross(axis, point) + w * point) + nodes[index].get("translation", 0)
        return carried(point, parents[index]) if index in parents else point

    skin, attributes = document["skins"][0], document["meshes"][0]["primitives"][0]["attributes"]
    binds = read(skin["inverseBindMatrices"]).reshape(-1, 4, 4)
    columns = (read(attributes[name])[::37] for name in ("POSITION", "JOINTS_0", "WEIGHTS_0"))
    expected = [
        sum(w * carried(([*point, 1] @ binds[j])[:3], skin["joints"][j]) for j, w in zip(joints, weights, strict=True))
        for point, joints, weights in zip(*columns, strict=True)
    ]
    scene = load(folder / "Fox.gltf", animation="run")
    assert_allclose(world(scene, time).reshape(-1, 3)[::37], expected, atol=2e-3)
    assert_bounded(scene)
