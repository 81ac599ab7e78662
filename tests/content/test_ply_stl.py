import struct

import numpy as np
import pytest
import trimesh
from content.samples import LINEAR_128, SQUARE, TRIANGLE, area_vectors, encoded, load, refusal, world
from numpy.testing import assert_allclose, assert_array_equal

XYZ = ["float x", "float y", "float z"]
RGB = ["uchar red", "uchar green", "uchar blue"]
INDICES = ["list uchar int vertex_indices"]


def ply(order, vertex_properties, vertices, face_properties, faces, comment=""):
    """Rows are pairs of a struct format and values."""
    name = {"": "ascii", "<": "binary_little_endian", ">": "binary_big_endian"}[order]
    header = ["ply", f"format {name} 1.0", f"comment {comment}"]
    for element, properties, rows in (("vertex", vertex_properties, vertices), ("face", face_properties, faces)):
        header += [f"element {element} {len(rows)}", *(f"property {line}" for line in properties)]
    body = [
        struct.pack(order + codes, *row) if order else " ".join(map(str, row)).encode() + b"\n"
        for codes, row in (*vertices, *faces)
    ]
    return "\n".join([*header, "end_header\n"]).encode() + b"".join(body)


def stl(facets, header=b"", count=None):
    body = b"".join(struct.pack("<12fH", 0, 0, 0, *np.ravel(corners), code) for corners, code in facets)
    return header.ljust(80) + struct.pack("<I", len(facets) if count is None else count) + body


@pytest.fixture(params=["", "<", ">"], ids=["ascii", "little", "big"])
def order(request):
    return request.param


def test_ply_with_mixed_polygons_and_face_colours(tmp_path, order):
    faces = [("B3i3B", (3, 0, 1, 2, 255, 0, 0)), ("B4i3B", (4, 0, 1, 2, 3, 0, 128, 0))]
    scene = load(tmp_path / "a.ply", ply(order, XYZ, [("3f", point) for point in SQUARE], INDICES + RGB, faces))
    assert_array_equal(world(scene), np.array(SQUARE)[[[0, 1, 2], [0, 1, 2], [0, 2, 3]]])
    expected = [[[1, 0, 0, 1]] * 3] + [[[0, LINEAR_128, 0, 1]] * 3] * 2
    assert_allclose(scene.colors[scene.triangles], expected, atol=1e-5)
    assert scene.warnings == ()


@pytest.mark.parametrize(("alpha", "shown", "mode"), [(51, 0.2, "blend"), (255, 1, "opaque"), (0, 1, "opaque")])
def test_ply_with_vertex_colours_and_normals(tmp_path, order, alpha, shown, mode):
    properties = [*RGB, "uchar alpha", "double x", "double y", "double z", "float nx", "float ny", "float nz"]
    vertices = [("4B3d3f", (128, 0, 255, alpha, *point, 3, 0, 4)) for point in TRIANGLE]
    scene = load(tmp_path / "a.ply", ply(order, properties, vertices, INDICES, [("B3i", (3, 0, 1, 2))]))
    assert_array_equal(world(scene)[0], TRIANGLE)
    assert_allclose(scene.colors, [[LINEAR_128, 0, 1, shown]] * 3, atol=1e-5)
    assert_allclose(scene.normals, [[0.6, 0, 0.8]] * 3)
    assert scene.batches[0].material.alpha == mode


@pytest.mark.parametrize("per_corner", [True, False])
def test_ply_with_a_texture(tmp_path, order, per_corner):
    (tmp_path / "Skin 1.png").write_bytes(encoded([[5]]))
    if per_corner:
        vertices = XYZ, [("3f", point) for point in TRIANGLE]
        faces = [*INDICES, "list uchar float texcoord"], [("B3iB6f", (3, 0, 1, 2, 6, 0, 0, 1, 0, 0, 1))]
    else:
        vertices = [*XYZ, "float s", "float t"], [("5f", (*point, *point[:2])) for point in TRIANGLE]
        faces = INDICES, [("B3i", (3, 0, 1, 2))]
    scene = load(tmp_path / "a.ply", ply(order, *vertices, *faces, comment="TextureFile Skin 1.png"))
    assert scene.batches[0].material.base_texture.pixels.tolist() == [[[5, 5, 5, 255]]]
    assert_array_equal(scene.uvs[scene.triangles[0]], [[0, 1], [1, 1], [0, 0]])


def test_ply_faults(tmp_path, order):
    def message(points, corners):
        faces = [("B3i", (3, *corners))] if corners else []
        return refusal(tmp_path / "a.ply", ply(order, XYZ, [("3f", point) for point in points], INDICES, faces))

    assert ("face 0" if order else "line 14") + ": a face uses vertex 3" in message(TRIANGLE, (0, 1, 3))
    assert ("vertex 2" if order else "line 13") + ": a vertex is NaN" in message(
        [*TRIANGLE[:2], (0, np.nan, 0)], (0, 1, 2)
    )
    assert "no triangles" in message([], ())
    assert 'line 5: "property real x"' in refusal(tmp_path / "a.ply", ply(order, ["real x"], [], INDICES, []))


@pytest.mark.parametrize(("header", "count"), [(b"", None), (b"solid part", None), (b"solid part", 0)])
def test_binary_stl_whatever_its_header(tmp_path, header, count):
    assert_array_equal(world(load(tmp_path / "a.stl", stl([(TRIANGLE, 0)], header, count))), [TRIANGLE])


@pytest.mark.parametrize(
    ("header", "code", "color"),
    [(b"", 0x8000 | 31, [0, 0, 1]), (b"COLOR=\0\xff\0\xff", 31, [1, 0, 0]), (b"COLOR=\0\xff\0\xff", 0x8000, [0, 1, 0])],
)
def test_stl_facet_colours(tmp_path, header, code, color):
    assert_allclose(load(tmp_path / "a.stl", stl([(TRIANGLE, code)], header)).colors, [[*color, 1]] * 3)


def test_ascii_stl_of_two_solids(tmp_path):
    facet = "FACET NORMAL 0 0 0\n\tOUTER LOOP\n VERTEX 0 0 0\n VERTEX 1E0 0 0\n VERTEX 0 +1 0\nENDLOOP\nENDFACET\n"
    solid = f"SOLID vertex holder\n{facet}ENDSOLID vertex holder\n"
    assert_array_equal(world(load(tmp_path / "a.stl", (solid * 2).encode("utf-16"))), [TRIANGLE] * 2)
    assert "line 5" in refusal(tmp_path / "a.stl", solid.replace("1E0", "1,0"))
    assert "line 7: a facet has 2" in refusal(tmp_path / "a.stl", solid.replace(" VERTEX 0 0 0\n", ""))


def test_stl_faults(tmp_path):
    assert "facet 2" in refusal(tmp_path / "a.stl", stl([(TRIANGLE, 0), (np.full(9, np.inf), 0)]))
    assert "goes on after" in refusal(tmp_path / "a.stl", stl([(TRIANGLE, 0)] * 2, count=1))
    assert "no triangles" in refusal(tmp_path / "a.stl", stl([]))


def test_a_cylinder_is_smooth_round_its_side_and_sharp_at_its_rims(tmp_path):
    scene = load(tmp_path / "a.stl", trimesh.creation.cylinder(1, 3, sections=16).export(file_type="stl"))
    corners = world(scene)
    facing = area_vectors(corners)[:, None, 2:]
    expected = np.where(np.abs(facing) > 1e-6, np.sign(facing) * [0, 0, 1], corners * [1, 1, 0])
    assert_allclose(scene.normals[scene.triangles], expected, atol=1e-5)


def test_a_sphere_shares_its_vertices(tmp_path):
    scene = load(tmp_path / "a.stl", trimesh.creation.icosphere(2).export(file_type="stl"))
    assert len(scene.positions) == 162
    assert_allclose(scene.normals, scene.positions, atol=0.03)


def test_a_triangle_without_area_does_not_spoil_its_neighbours(tmp_path):
    scene = load(tmp_path / "a.stl", stl([(TRIANGLE, 0), ([[0, 0, 0], [1, 0, 0], [2, 0, 0]], 0)]))
    assert_allclose(scene.normals[scene.triangles[0]], [[0, 0, 1]] * 3)
    assert np.isfinite(scene.normals).all()


def test_ply_triangle_strips(tmp_path, order):
    data = ply(order, XYZ, [("3f", point) for point in SQUARE], INDICES, [("B8i", (8, 0, 1, 3, 2, -1, 0, 1, 2))])
    scene = load(tmp_path / "a.ply", data.replace(b"element face", b"element tristrips"))
    assert_allclose(area_vectors(world(scene)), [[0, 0, 0.5]] * 3)
