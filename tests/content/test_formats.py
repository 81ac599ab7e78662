import subprocess
import sys

import numpy as np
import pytest
import trimesh
from content.samples import TRIANGLE, Gltf, encoded, load, refusal, world
from numpy.testing import assert_allclose, assert_array_equal

from dispd.common.bundle import FilesNeeded, StoredBundle
from dispd.common.errors import DispdError
from dispd.render.content.formats import load_content
from dispd.render.content.model import Picture
from dispd.render.content.options import ShowOptions

BALL = trimesh.creation.icosphere(1)
PIXELS = np.random.default_rng(0).integers(0, 256, (24, 24, 3))


def _gltf():
    gltf = Gltf()
    material = gltf.add("materials", emissiveTexture={"index": gltf.texture([[1]])})
    attributes = {"TEXCOORD_0": gltf.accessor(BALL.vertices[:, :2])}
    node = gltf.shown(BALL.vertices, attributes, indices=gltf.accessor(BALL.faces.ravel(), "u2"), material=material)
    gltf.animate(node, "scale", [0, 1], [[1, 1, 1], [2, 2, 2]])
    return gltf


MESHES = {
    "a.glb": _gltf().glb(),
    "a.gltf": _gltf().text().encode(),
    "a.obj": BALL.export(file_type="obj").encode(),
    "binary.ply": BALL.export(file_type="ply"),
    "ascii.ply": BALL.export(file_type="ply", encoding="ascii"),
    "binary.stl": BALL.export(file_type="stl"),
    "ascii.stl": BALL.export(file_type="stl_ascii").encode(),
}
FILES = MESHES | {f"a.{kind}": encoded(PIXELS, kind) for kind in ("png", "jpeg", "tiff", "webp", "bmp", "gif")}


def shown(content):
    return content.pixels if isinstance(content, Picture) else world(content)


@pytest.mark.parametrize("name", MESHES)
def test_every_mesh_format_gives_the_same_ball(tmp_path, name):
    scene = load(tmp_path / name.upper(), FILES[name])
    assert_allclose(world(scene), BALL.triangles, atol=1e-6)
    assert scene.warnings == ()
    assert scene.triangles.dtype == scene.parts.dtype == np.uint32
    for array in (scene.positions, scene.normals, scene.uvs, scene.colors, scene.rig.matrices(0)):
        assert array.dtype == np.float32


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("alias", ["download", "wrong.obj", "wrong.jpg", "wrong.stl"])
def test_the_bytes_outweigh_the_suffix(tmp_path, name, alias):
    assert_array_equal(shown(load(tmp_path / alias, FILES[name])), shown(load(tmp_path / name, FILES[name])))


@pytest.mark.parametrize("name", FILES)
def test_a_cut_file_is_refused_or_has_lost_nothing(tmp_path, name):
    data, path = FILES[name], tmp_path / name
    whole = shown(load(path, data))
    for length in sorted({*range(24), *range(0, len(data), len(data) // 60), *range(len(data) - 24, len(data))}):
        try:
            content = load(path, data[:length])
        except DispdError as error:
            assert name in error.cause
            continue
        if not any("cut short" in warning for warning in content.warnings):
            # An OBJ that stops between two faces, with all its vertices in use, is a valid open mesh.
            between_faces = name == "a.obj" and data[length - 1 : length] == b"\n"
            assert_array_equal(shown(content), whole[: len(content.triangles)] if between_faces else whole)


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_refused_or_is_safe_to_draw(tmp_path, name):
    random = np.random.default_rng(1)
    for _ in range(40):
        data = bytearray(FILES[name])
        data[int(len(data) * random.random() ** 3)] = random.choice(list(b"\0\n -019e\xff"))
        try:
            content = load(tmp_path / name, bytes(data))
        except DispdError as error:
            assert name in error.cause
        else:
            assert np.isfinite(shown(content)).all()


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("a.glb", b"", "empty"),
        ("a.fbx", b"Kaydara FBX Binary", "no format"),
        ("a.png", b"<html>Not found</html>", "not an image"),
        ("a.ply", b"<html>Not found</html>", "ply"),
        ("a.stl", b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        ("a.gltf", b"{}", "asset"),
        ("absent.obj", None, "no such file"),
    ],
)
def test_files_that_are_not_content(tmp_path, name, data, words):
    assert words in refusal(tmp_path / name, data)


def test_a_model_cannot_be_a_quilt(tmp_path):
    assert "--quilt is for images" in refusal(tmp_path / "a.glb", FILES["a.glb"], quilt="4x8")


def rounds_of_asking(tmp_path, name, files):
    """What the loader asks a client for, round by round, and the content that it ends with."""
    bundle, rounds = StoredBundle(name, {}), []
    needed = [name]
    while True:
        for reference in needed:
            copy = tmp_path / str(len(bundle.files))
            copy.write_bytes(files.get(reference, b""))
            bundle.files[reference] = copy if reference in files else None
        try:
            return rounds, load_content(bundle, ShowOptions())
        except FilesNeeded as request:
            rounds.append(needed := request.names)


def test_a_gltf_asks_for_all_its_files_at_once(tmp_path):
    gltf = Gltf(images=[{"uri": "maps/a%20b.png"}, {"uri": "c.png"}])
    gltf.shown()
    rounds, scene = rounds_of_asking(tmp_path, "a.gltf", {"a.gltf": gltf.text("a.bin").encode(), "a.bin": gltf.blob})
    assert rounds == [["a.bin", "c.png", "maps/a b.png"]]
    assert_array_equal(world(scene)[0], TRIANGLE)


def test_an_obj_asks_for_its_libraries_and_then_their_textures(tmp_path):
    files = {
        "a.obj": b"mtllib a.mtl b.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nusemtl m\nf 1/1 2/1 3/1\n",
        "a.mtl": b"newmtl m\nmap_Kd m.png\nnewmtl n\nmap_Kd n.png\n",
        "m.png": encoded([[3]]),
    }
    rounds, scene = rounds_of_asking(tmp_path, "a.obj", files)
    assert rounds == [["a.mtl", "b.mtl"], ["m.png", "n.png"]]
    assert scene.batches[0].material.base_texture.pixels[0, 0, 0] == 3


def test_the_options_import_without_numpy():
    program = "import sys, dispd.render.content.options; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"
