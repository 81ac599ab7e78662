import sys

import DracoPy
import numpy as np
import pytest
import trimesh
from content.samples import Gltf, area_vectors, load, refusal, world
from numpy.testing import assert_allclose

BALL = trimesh.creation.icosphere(1)
TINTS = np.rint(BALL.vertices * 100 + 128).astype(np.uint8)


def compressed(faces=BALL.faces, spoil=lambda data: data, **options):
    data = DracoPy.encode(BALL.vertices, faces, quantization_bits=16, colors=TINTS, **options)
    identities = {each["attribute_type"]: each["unique_id"] for each in DracoPy.decode(data).attributes}
    gltf = Gltf(extensionsRequired=["KHR_draco_mesh_compression"])
    draco = {"bufferView": gltf.view(spoil(data)), "attributes": {"POSITION": identities[0], "COLOR_0": identities[2]}}
    position = gltf.add("accessors", componentType=5126, count=42, type="VEC3")
    color = gltf.add("accessors", componentType=5121, count=42, type="VEC3", normalized=True)
    indices = gltf.add("accessors", componentType=5123, count=240, type="SCALAR")
    keys = {"mode": 0} if faces is None else {"indices": indices}
    gltf.shown(position, {"COLOR_0": color}, extensions={"KHR_draco_mesh_compression": draco}, **keys)
    return gltf.glb()


@pytest.mark.parametrize("options", [{}, {"preserve_order": True}, {"create_metadata": True}, {"faces": None}])
def test_vertices_keep_their_colours(tmp_path, options):
    scene = load(tmp_path / "a.glb", compressed(**options))
    assert_allclose(scene.colors[:, :3] * 255, scene.positions * 100 + 128, atol=0.51)
    area = np.linalg.norm(area_vectors(world(scene)), axis=1).sum()
    assert area == pytest.approx(0 if "faces" in options else BALL.area, rel=1e-3)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data[:11] + b"\xff\xff\xff\x7f" + data[12:], "limit"),
        (lambda data: data[:11] + b"\xff\xff\x7f" + data[12:], "far more than its accessors"),
        (lambda data: data[:11], "no valid header"),
        (lambda data: data[:60], "damaged"),
    ],
)
def test_data_that_lies_or_is_cut(tmp_path, spoil, words):
    assert words in refusal(tmp_path / "a.glb", compressed(spoil=spoil, preserve_order=True))


def test_without_dracopy_the_extra_is_named(tmp_path, monkeypatch):
    data = compressed()
    monkeypatch.setitem(sys.modules, "DracoPy", None)
    assert "dispd[media]" in refusal(tmp_path / "a.glb", data)
