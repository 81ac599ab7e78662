"""Each refusal must come before the memory is taken."""

import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from content.samples import Gltf, encoded, load, refusal
from PIL import Image

from dispd.render.content import decode, gltf_file, gltf_nodes, limits, polygons


def frugal_refusal(path, data=None):
    tracemalloc.start()
    try:
        message = refusal(path, data)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
    return message


def claimed(gltf, count, kind="VEC3"):
    """An accessor of zeros, which takes no room in the file."""
    return gltf.add("accessors", componentType=5126, count=count, type=kind)


def instanced(gltf, copies, vertices):
    instancing = {"attributes": {"TRANSLATION": claimed(gltf, copies)}}
    gltf.add("nodes", mesh=gltf.mesh(claimed(gltf, vertices)), extensions={"EXT_mesh_gpu_instancing": instancing})


def chained(gltf):
    node = gltf.shown()
    for _ in range(limits.MAX_DEPTH):
        node = gltf.add("nodes", children=[node])


def keyed(gltf):
    gltf.animate(gltf.shown(), "scale", [0], [[1, 1, 1]])
    gltf.document["animations"][0]["samplers"][0].update(
        input=claimed(gltf, 10**8, "SCALAR"), output=claimed(gltf, 10**8)
    )


def repeated(gltf, primitives, **keys):
    mesh = gltf.mesh(**keys)
    gltf.document["meshes"][mesh]["primitives"] *= primitives
    gltf.document["nodes"] = [{"mesh": mesh}] * 1001


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda gltf: gltf.shown(claimed(gltf, 80_000_000), mode=5), "79,999,998 triangles"),
        (lambda gltf: gltf.shown(claimed(gltf, 80_000_000), mode=3), "triangles"),
        (lambda gltf: gltf.shown(claimed(gltf, 10**8), mode=0), "points"),
        (lambda gltf: instanced(gltf, 10**7, 3), "instances"),
        (lambda gltf: instanced(gltf, 1000, 300_000), "100,000,000 triangles"),
        (lambda gltf: gltf.shown(claimed(gltf, 3_000_000), targets=[{"POSITION": 0}] * 100), "morph offsets"),
        (lambda gltf: repeated(gltf, 1, targets=[{}] * 1000), "morph weights"),
        (lambda gltf: repeated(gltf, 1000), "primitives"),
        (lambda gltf: gltf.add("nodes", mesh=gltf.mesh(), skin=gltf.add("skins", joints=[0] * 70_000)), "joints"),
        (chained, "levels of nodes"),
        (keyed, "animation keys"),
    ],
)
def test_a_small_gltf_that_asks_for_much(tmp_path, build, words):
    build(gltf := Gltf())
    gltf.view(b"data")
    message = frugal_refusal(tmp_path / "a.glb", gltf.glb())
    assert words in message
    assert "the limit is" in message


@pytest.mark.parametrize(
    ("module", "limit", "words"),
    [
        (gltf_nodes, "MAX_NODES", "nodes"),
        (gltf_file, "MAX_JSON_OBJECTS", "JSON"),
        (decode, "MAX_TEXTURE_PIXELS", "tex"),
    ],
)
def test_many_small_things(tmp_path, monkeypatch, module, limit, words):
    gltf = Gltf()
    for _ in range(3):
        gltf.shown(material=gltf.add("materials", emissiveTexture={"index": gltf.texture([[1]])}))
    assert len(load(tmp_path / "a.glb", gltf.glb()).triangles) == 3
    monkeypatch.setattr(module, limit, 2)
    assert words in refusal(tmp_path / "a.glb")


def test_json_that_is_nested_without_end(tmp_path):
    assert "nested" in frugal_refusal(tmp_path / "a.gltf", '{"asset": {"version": "2.0"}, "extras": ' + "[" * 10**6)


def test_a_huge_file_is_not_read(tmp_path):
    with (tmp_path / "a.glb").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert "bytes, and the limit" in frugal_refusal(tmp_path / "a.glb")


@pytest.mark.parametrize(
    ("vertices", "faces", "words"), [(10**9, 0, "limit"), (3, 4 * 10**7, "limit"), (8 * 10**7, 0, "cut short")]
)
@pytest.mark.parametrize("kind", ["ascii", "binary_little_endian"])
def test_a_ply_header_that_lies(tmp_path, kind, vertices, faces, words):
    header = f"ply\nformat {kind} 1.0\nelement vertex {vertices}\nproperty float x\nelement face {faces}\nend_header\n"
    assert words in frugal_refusal(tmp_path / "a.ply", header + "0\n" * 9)


def test_an_stl_header_that_lies(tmp_path):
    assert "cut short" in frugal_refusal(tmp_path / "a.stl", bytes(80) + struct.pack("<I", 29_000_000) + bytes(50))


def test_a_concave_polygon_with_too_many_corners(tmp_path, monkeypatch):
    monkeypatch.setattr(polygons, "MAX_CONCAVE_CORNERS", 4)
    text = "v 0 0 0\nv 4 0 0\nv 1 1 0\nv 4 4 0\nv 0 4 0\nf 2 3 4 5 1\n"
    assert "concave" in refusal(tmp_path / "a.obj", text)


def test_a_texture_that_claims_a_huge_size(tmp_path):
    data = encoded([[0]])
    header = b"IHDR" + struct.pack(">II", 20_000, 20_000) + data[24:29]
    gltf = Gltf(textures=[{"source": 0}])
    gltf.add("images", bufferView=gltf.view(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]))
    gltf.shown(material=gltf.add("materials", emissiveTexture={"index": 0}))
    assert "limit" in frugal_refusal(tmp_path / "a.glb", gltf.glb())


def test_an_animation_that_claims_a_huge_canvas(tmp_path):
    data = encoded(np.eye(2) * 255, "GIF", save_all=True, append_images=[Image.new("L", (2, 2))])
    assert "limit" in frugal_refusal(tmp_path / "a.gif", data[:6] + struct.pack("<HH", 16000, 16000) + data[10:])


def oversized_glb():
    gltf = Gltf()
    gltf.shown(claimed(gltf, 120_000_000))
    return gltf.glb()


@pytest.mark.parametrize(
    ("name", "head"),
    [
        ("a.stl", bytes(80) + struct.pack("<I", 40_000_000)),
        ("a.ply", b"ply\nformat binary_big_endian 1.0\nelement vertex 3\nelement face 40000000\nend_header\n"),
        ("a.glb", oversized_glb()),
    ],
    ids=["stl", "ply", "glb"],
)
def test_a_file_with_too_many_triangles_is_not_read(tmp_path, name, head):
    with (tmp_path / name).open("wb") as file:
        file.write(head)
        file.truncate(84 + 50 * 40_000_000)
    assert "40,000,000 triangles" in frugal_refusal(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "head", "face"), [("a.obj", "v 0 0 0", "\nf 1 1 1"), ("a.stl", "solid", "\nendfacet")]
)
def test_the_faces_of_a_long_text_are_counted_without_holding_it(tmp_path, monkeypatch, name, head, face):
    monkeypatch.setattr(limits, "MAX_TRIANGLES", 1000)
    (tmp_path / name).write_text(head + face * 4_000_000)
    assert "4,000,000 triangles" in frugal_refusal(tmp_path / name)
