import pytest
from content.samples import Gltf, encoded, load, refusal

from dispd.common.bundle import FolderBundle
from dispd.common.errors import DispdError
from dispd.render.content.formats import load_content
from dispd.render.content.options import ShowOptions


def gltf(folder, reference):
    file = Gltf(textures=[{"source": 0}], images=[{"uri": reference}])
    material = file.add("materials", pbrMetallicRoughness={"baseColorTexture": {"index": 0}})
    file.shown(attributes={"TEXCOORD_0": file.accessor([[0, 0]] * 3)}, material=material)
    return file.text()


def obj(folder, reference):
    (folder / "a.mtl").write_text(f"newmtl m\nmap_Kd {reference}\n")
    return "mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nusemtl m\nf 1/1 2/1 3/1\n"


def ply(folder, reference):
    header = f"ply\nformat ascii 1.0\ncomment TextureFile {reference}\nelement vertex 3\n"
    header += "".join(f"property float {name}\n" for name in "xyzst")
    header += "element face 1\nproperty list uchar int vertex_indices\nend_header\n"
    return header + "0 0 0 0 0\n1 0 0 0 0\n0 1 0 0 0\n3 0 1 2\n"


pytestmark = pytest.mark.parametrize("write", [gltf, obj, ply])


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "far away.png").write_bytes(encoded([[77]]))
    (tmp_path / "model").mkdir()
    (tmp_path / "model/link.png").symlink_to("../far away.png")
    (tmp_path / "model/up").symlink_to("..")
    return tmp_path / "model"


def trusted(path):
    return load_content(FolderBundle(path, allow_outside=True), ShowOptions())


@pytest.mark.parametrize(
    "reference",
    [
        "../far away.png",
        "..\\far away.png",
        "{}/far away.png",
        "file://{}/far%20away.png",
        "link.png",
        "up/far away.png",
    ],
)
def test_leaving_the_folder_needs_leave(folder, write, reference):
    assert "--allow-outside" in refusal(folder / "a", write(folder, reference.format(folder.parent)))
    assert trusted(folder / "a").batches[0].material.base_texture.pixels[0, 0, 0] == 77


@pytest.mark.parametrize("url", ["https://example.invalid/a.png", "file://example.invalid/a.png"])
def test_leave_to_go_outside_is_no_leave_to_fetch(folder, write, url):
    assert f"refers to the URL {url}" in refusal(folder / "a", write(folder, url))
    with pytest.raises(DispdError, match="refers to the URL"):
        trusted(folder / "a")


def test_an_accent_matches_in_either_spelling(folder, write):
    (folder / "e\u0301te\u0301.png").write_bytes(encoded([[5]]))
    assert load(folder / "a", write(folder, "\xe9t\xe9.png")).batches[0].material.base_texture.pixels[0, 0, 0] == 5
