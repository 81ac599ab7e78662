import numpy as np
import pytest
from content.samples import LINEAR_128, LINEAR_HALF, TRIANGLE, area_vectors, encoded, load, refusal, world
from numpy.testing import assert_allclose, assert_array_equal

VERTICES = "v 0 0 0\nv 1 0 0\nv 0 1 0\n"
MAPPED = VERTICES + "vt 0 0\nvt 1 0\nvt 0 0.75\nmtllib my paints.mtl\nusemtl crème\nf 1/1 2/2 3/3\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.obj"


def test_every_form_of_corner_and_line(path):
    faces = "f 1 2 3\nf 1/1 2/1 3/1\n  f\t1//1 2//1 3//1 # note\nf 1/1/1 \\\n2/1/1 3/1/1\nf -3// -2// -1//\n"
    scene = load(path, VERTICES + "vt 0.5\nvn 0 3 4\n" + faces + "v 0 0 5\nf -4 -3 -1\n")
    assert_array_equal(world(scene), [TRIANGLE] * 5 + [[[0, 0, 0], [1, 0, 0], [0, 0, 5]]])
    up, given = [0, 0, 1], [0, 0.6, 0.8]
    assert_allclose(scene.normals[scene.triangles[:, 0]], [up, up, given, given, up, [0, -1, 0]], atol=1e-6)
    assert scene.batches[0].material.double_sided
    assert scene.warnings == ()


@pytest.mark.parametrize(
    ("outline", "area"),
    [
        ([(0, 0), (2, 0), (3, 1), (1, 2), (-1, 1)], 5),
        ([(0, 0), (2, 1), (4, 0), (2, 3)], 4),
        ([(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)], 7),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_polygons_are_covered_once_from_any_first_corner(path, outline, area, direction):
    count = len(outline)
    text = "".join(f"v {x} {y} 0\n" for x, y in outline[::direction])
    text += "".join(
        "f " + " ".join(str((start + k) % count + 1) for k in range(count)) + "\n" for start in range(count)
    )
    areas = direction * area_vectors(world(load(path, text)))[:, 2].reshape(count, count - 2)
    assert (areas >= 0).all()
    assert_allclose(areas.sum(axis=1), area)


@pytest.mark.parametrize(("color", "green"), [("1 0.5 0", LINEAR_HALF), ("255 128 0", LINEAR_128)])
def test_vertex_colours(path, color, green):
    scene = load(path, VERTICES.replace("\n", f" {color}\n") + "f 1 2 3\n")
    assert_allclose(scene.colors, [[1, green, 0, 1]] * 3, atol=1e-5)


def test_materials(path):
    library = "newmtl glass\nKd 0 0 1\nd 0.25\nnewmtl red\nKd 1 0 0\nTr 1\nnewmtl grey\nKd 0.5\n"
    path.with_name("a.mtl").write_text(library)
    faces = "".join(f"usemtl {name}\nf 1 2 3\n" for name in ("glass", "red", "grey", "red"))
    scene = load(path, "mtllib a.mtl\n" + VERTICES + faces)
    assert [(batch.count, batch.material.alpha) for batch in scene.batches] == [(3, "opaque"), (1, "blend")]
    expected = [[1, 0, 0, 1], [1, 0, 0, 1], [LINEAR_HALF] * 3 + [1], [0, 0, 1, 0.25]]
    assert_allclose(scene.colors[scene.triangles[:, 0]], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("reference", "encoding"),
    [
        ("maps/thé 1.png", "utf-8-sig"),
        ("-s 1 1 1 -clamp off .\\MAPS\\thé 1.PNG", "cp1252"),
        ("C:\\Users\\Zoé\\maps\\thé 1.png", "utf-16"),
        ("/home/zoe/maps/thé 1.png", "utf-8"),
    ],
)
def test_textures_as_other_machines_name_them(path, reference, encoding):
    path.with_name("maps").mkdir()
    (path.parent / "maps/thé 1.png").write_bytes(encoded([[[9, 8, 7]]]))
    path.with_name("my paints.mtl").write_text(f"newmtl crème\r\nKd 0 0 0\r\nmap_Kd {reference}\r\n", encoding)
    scene = load(path, MAPPED.replace("\n", "\r\n").encode(encoding))
    assert scene.warnings == ()
    assert scene.batches[0].material.base_texture.pixels.tolist() == [[[9, 8, 7, 255]]]
    assert_array_equal(scene.uvs[scene.triangles[0]], [[0, 1], [1, 1], [0, 0.25]])
    assert (scene.colors == 1).all()


def test_coordinates_are_kept_without_a_texture_and_are_finite(path):
    scene = load(path, VERTICES + "vt 0.25 0\nvt 1 0.5\nvt 1e200 nan\nf 1/1 2/2 3/3\n")
    assert_array_equal(scene.uvs[scene.triangles[0]], [[0.25, 1], [1, 0.5], [0, 1]])


def test_missing_and_unreadable_sidecars_are_warnings(path):
    assert "my paints.mtl is missing" in load(path, MAPPED).warnings[0]
    path.with_name("my paints.mtl").write_text("newmtl crème\nmap_Kd skin.png\n")
    assert "skin.png is missing" in load(path).warnings[0]
    path.with_name("skin.png").write_bytes(b"\x89PNG")
    assert "skin.png is left out" in load(path).warnings[0]


def test_a_reference_out_of_the_folder_is_refused(path):
    assert "outside its folder" in refusal(path, "mtllib ../a.mtl\n" + VERTICES + "f 1 2 3\n")


def test_a_fault_in_the_library_names_it(path):
    path.with_name("my paints.mtl").write_text("newmtl crème\nKd 0,5 0,5 0,5\n")
    assert 'my paints.mtl: line 2: "0,5" has a comma' in refusal(path, MAPPED)


def test_survey_coordinates_keep_their_shape(path):
    points = np.array([[512345.001, 5412345.002, 310], [512345.013, 5412345.002, 310], [512345.001, 5412345.027, 310]])
    scene = load(path, "".join(f"v {x} {y} {z}\n" for x, y, z in points) + "f 1 2 3\n")
    assert_allclose(world(scene)[0], points, rtol=0, atol=1e-6)
    assert_allclose(scene.bounds.low, points.min(axis=0), rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("tail", "words"),
    [
        ("f 1 2 4\n", "line 4: a face uses vertex 4"),
        ("f 0 1 2\n", "line 4: a face uses vertex 0"),
        ("f -4 1 2\n", "line 4: a face uses vertex -4"),
        ("f 1.5 2 3\n", "line 4: a face uses vertex 1.5"),
        ("vn 0 0 1\nf 1//2 2//1 3//1\n", "line 5: a face uses normal 2"),
        ("f 1 2 3\nf 1 2\n", "line 5: a face needs three"),
        ("f 1 2 3\nf\n", "line 5: a face needs three"),
        ("f 1/1 2/1 3\n", "line 4: the corners differ"),
        ("v nan 0 0\nf 1 2 4\n", "line 4: a vertex is NaN"),
        ("v 1 2\nf 1 2 4\n", "line 4: a vertex needs 3"),
        ("v 1.#QNAN 0 0\nf 1 2 4\n", "line 4"),
        ("v 0 zero 0\nf 1 2 4\n", 'line 4: "zero" is not a number'),
        ("# Faces: 1\n", "cut short"),
        ("# Vertices: 4\n# Faces: 0\n", "cut short"),
        ("l 1 4\n", "line 4: a line uses vertex 4"),
        ("l 1\n", "line 4: a line needs two ends"),
        ("p 1 2 9\n", "line 4: a point uses vertex 9"),
        ("v 1 1 1\nf 1 2 3", "cut short"),
    ],
)
def test_faults_name_their_line(path, tail, words):
    assert words in refusal(path, VERTICES + tail)


@pytest.mark.parametrize("text", ["", "f 1 2 3", "v 1 1 1\nf 1 2 3\n", "# Faces: 2\nf 1 2 3\n"])
def test_one_sign_of_a_cut_is_a_warning(path, text):
    assert "may be cut short" in load(path, VERTICES + text).warnings[0]


def test_letter_case_accents_and_continued_lines(path):
    (path.parent / "mate\u0301riel.mtl").write_text("NEWMTL Rouge\nKD 1 \\\n 0 0\n")
    text = "MTLLIB \\ \r\n mat\xe9riel.mtl\r\n" + VERTICES.upper() + "USEMTL rouge\r\nF 1 2 \\\t\r\n3\r\n"
    scene = load(path, text.encode("cp1252"))
    assert (scene.warnings, scene.colors[0].tolist()) == ((), [1, 0, 0, 1])


def mapped(path, library, text=MAPPED, **images):
    for name, pixels in images.items():
        path.with_name(f"{name}.png").write_bytes(encoded(pixels))
    path.with_name("my paints.mtl").write_text("newmtl crème\n" + library)
    return load(path, text)


def test_a_map_is_scaled_and_then_offset(path):
    scene = mapped(path, "map_Kd -o 0.5 -s 2 4 1 skin.png", skin=[[9]])
    assert_array_equal(scene.uvs[scene.triangles[0]], [[0.5, 1], [2.5, 1], [0.5, -2]])
    path.with_name("my paints.mtl").write_text("newmtl crème\nmap_Kd -s 0,5 1 skin.png")
    assert 'line 2: "0,5" has a comma' in refusal(path)


@pytest.mark.parametrize(("factor", "emissive"), [("", (1, 1, 1)), ("Ke 1 0 0\n", (1, 0, 0))])
def test_a_surface_glows_only_through_its_map(path, factor, emissive):
    library = factor + "map_Ke glow.png"
    assert mapped(path, library).batches[0].material.emissive == (0, 0, 0)
    material = mapped(path, library, glow=[[[1, 2, 3]]]).batches[0].material
    assert (material.emissive, material.emissive_texture.pixels.tolist()) == (emissive, [[[1, 2, 3, 255]]])
    assert mapped(path, library, MAPPED.replace("1/1 2/2 3/3", "1 2 3")).batches[0].material.emissive == (0, 0, 0)


@pytest.mark.parametrize(
    ("library", "pixels"),
    [
        ("map_Kd leaf.png\nmap_d mask.png", [[0, 9, 0, 0], [0, 8, 0, 255]]),
        ("map_Kd leaf.png\nmap_d leaf.png", [[0, 9, 0, 255], [0, 8, 0, 7]]),
        ("map_d mask.png", [[255, 255, 255, 0], [255, 255, 255, 255]]),
    ],
)
def test_an_opacity_map_cuts_holes(path, library, pixels):
    material = mapped(path, library, leaf=[[[0, 9, 0, 255], [0, 8, 0, 7]]], mask=[[0, 255]]).batches[0].material
    assert (material.alpha, material.base_texture.pixels.tolist()) == ("mask", [pixels])


def test_a_bump_map_is_used_only_if_it_holds_normals(path):
    material = mapped(path, "map_Bump -bm 0.5 bump.png", bump=[[[120, 130, 250]]]).batches[0].material
    assert (material.normal_scale, material.normal_texture.pixels.tolist()) == (0.5, [[[120, 130, 250, 255]]])
    assert mapped(path, "map_Bump bump.png", bump=[[200]]).batches[0].material.normal_texture is None


def test_materials_that_share_an_atlas_share_one_texture_and_batch(path):
    library = "map_Kd atlas.png\nnewmtl other\nKd 1 0 0\nmap_Kd atlas.png"
    scene = mapped(path, library, MAPPED + "usemtl other\nf 1/1 2/2 3/3\n", atlas=[[9]])
    assert [batch.count for batch in scene.batches] == [2]
