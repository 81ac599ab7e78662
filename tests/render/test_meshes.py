"""Faceted screens against ray tracing, the ready shapes, and faulty meshes."""

import numpy as np
import pytest
import trimesh
from mesh_rig import COMB, FRAME, area_vector, by_face, places_of, prism, saddle, star, turned
from render_rig import confetti, frame, make_display, mesh_screen, soup, trace, wrong_share

from dispd.common.bundle import FolderBundle
from dispd.common.errors import DispdError
from dispd.render.screens import shapes
from dispd.render.screens.mesh_file import MeshFile, packable
from dispd.render.screens.packing import pack_densest
from dispd.tools.offline import read_display
from dispd.tools.pack_source import read_source

SIZE = (260, 220)
SHARP = {"antialias": False}


def check(folder, screen, polygons, outlines, eye, spread=0.3):
    eye, (triangles, colours) = np.array(eye), confetti(5, 70, spread, spread / 2)
    image = frame(make_display(folder, [screen], size=SIZE, render=SHARP), soup(triangles, colours), eye)
    places, normals = places_of(polygons, outlines, SIZE)
    facing = (normals * (eye - places)).sum(-1, keepdims=True) > 0
    assert wrong_share(image, trace(eye, places, triangles, colours) * facing) < 0.004


def layout(faces):
    return by_face(faces, pack_densest(faces, SIZE).pixels)


def faces_in(path):
    return packable(MeshFile(FolderBundle(path)).faces())


@pytest.mark.parametrize(
    ("polygons", "eye"),
    [
        (prism(COMB / 10, 0.15), (0.5, 0.6, 0.5)),
        (turned(prism(star(5, 0.3, 0.12), 0.1), 4), (0.3, -0.4, 0.8)),
        (prism(FRAME / 10, 0.1)[:2], (0.1, 0.2, 0.7)),
        (saddle(6), (0.5, 0.1, 0.3)),
    ],
    ids=["comb", "star", "frame", "saddle"],
)
def test_concave_polygons_and_shapes_from_outside(tmp_path, polygons, eye):
    screen = mesh_screen(tmp_path, polygons)
    check(tmp_path, screen, polygons, layout(faces_in(tmp_path / "facets.obj")), eye)


def test_a_room_with_concave_walls_from_inside(tmp_path):
    screen = mesh_screen(tmp_path, solid := prism(COMB, 2.5)) | {"reverse": True}
    inward = [np.roll(polygon[::-1], 1, axis=0) for polygon in solid]
    outlines = layout(faces_in(tmp_path / "facets.obj").reversed())
    check(tmp_path, screen, inward, outlines, (0.2, -1.6, 0.3), spread=4)


def test_concave_polygons_placed_by_their_texture_coordinates(tmp_path):
    polygons = prism(COMB / 10, 0.2)[:1] + prism(star(6, 0.3, 0.1), 0.5)[:1]
    uvs = [COMB / (11, 5) + (0.23, 0.51), star(6, 0.45, 0.15) * (-0.5, 1) + (0.76, 0.49)]
    outlines = [(each * (1, -1) + (0, 1)) * SIZE for each in uvs]
    check(tmp_path, mesh_screen(tmp_path, polygons, uvs), polygons, outlines, (0.2, 0.1, 0.9))


@pytest.mark.parametrize(
    ("keys", "faces", "eye"),
    [
        ({"shape": "knot", "thickness": 0.1, "rings": 24}, shapes.knot(0.3, 0.1, 24, 6), (0.6, 0.2, 0.7)),
        ({"shape": "sphere", "rings": 5, "side": "inside"}, shapes.sphere(0.3, 5, 6).reversed(), (0.05, 0.1, 0)),
        ({"shape": "cylinder", "height": 0.4, "rings": 2}, shapes.cylinder(0.3, 0.4, 2, 6), (0.3, 0.4, 0.9)),
    ],
    ids=["knot", "sphere", "cylinder"],
)
def test_shapes_made_in_code(tmp_path, keys, faces, eye):
    screen = {"kind": "mesh", "radius": 0.3, "segments": 6} | keys
    check(tmp_path, screen, by_face(faces, faces.corners), layout(faces), eye)


@pytest.mark.parametrize(
    ("name", "count"),
    [("cube", 5), ("cave", 4), ("sphere", 840), ("cylinder", 216), ("faceted-desk", 816), ("knot", 1200)],
)
def test_the_ready_shapes_have_the_papers_facets_and_face_their_viewer(name, count):
    display = read_display(name)
    facets = [surface.facets for output in display.outputs.values() for surface in output.surfaces]
    facing = np.concatenate([each.facing(display.viewer) for each in facets])
    # Two of the knot's triangles may lie in one plane, and be drawn as one quad.
    assert len(read_source(name).faces if name == "knot" else facing) == count
    assert facing.all() if name in ("cave", "faceted-desk") else 0.3 < facing.mean() < 0.7


@pytest.mark.parametrize(("name", "euler"), [("sphere", 2), ("knot", 0)])
def test_the_closed_shapes_are_watertight_and_face_outward(name, euler):
    faces = read_source(name).faces
    mesh = trimesh.Trimesh(faces.corners, faces.triangles)
    assert mesh.is_volume and mesh.euler_number == euler


@pytest.mark.parametrize("suffix", ["stl", "ply", "glb", "obj"])
def test_flat_faces_that_were_saved_as_triangles_are_joined(tmp_path, suffix):
    box = trimesh.creation.box([0.2, 0.3, 0.5]).subdivide().subdivide()
    box.vertices = turned([box.vertices], 6)[0]
    box.export(tmp_path / f"box.{suffix}")
    faces = faces_in(tmp_path / f"box.{suffix}")
    areas = sorted(np.linalg.norm(area_vector(polygon)) for polygon in by_face(faces, faces.corners))
    assert areas == pytest.approx([0.06, 0.06, 0.1, 0.1, 0.15, 0.15], rel=1e-5)
    assert trimesh.Trimesh(faces.corners, faces.triangles).area == pytest.approx(0.62, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_a_joined_face_with_holes_keeps_its_area(tmp_path, seed):
    cells = np.argwhere(np.random.default_rng(seed).random((12, 12)) < 0.8)
    squares = cells[:, None] + np.array([[0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [0, 1]])
    (points,) = turned([np.c_[squares.reshape(-1, 2) / 10, np.zeros(6 * len(cells))]], seed)
    trimesh.Trimesh(points, np.arange(len(points)).reshape(-1, 3)).export(tmp_path / "wall.stl")
    faces = faces_in(tmp_path / "wall.stl")
    assert len(faces) < len(cells) / 3
    assert trimesh.Trimesh(faces.corners, faces.triangles).area == pytest.approx(len(cells) / 100, rel=1e-4)


SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n"
CORNERS = "vt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n"
PENTAGRAM = "".join(f"v {np.cos(turn)} {np.sin(turn)} 0\n" for turn in np.arange(5) * 0.8 * np.pi) + "f 1 2 3 4 5"


def display_of(folder, text):
    (folder / "facets.obj").write_text(text + "\n")
    return make_display(folder, [{"kind": "mesh", "mesh": "facets.obj"}])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SQUARE + "f 1 2 3\nf 1 3 2 4", "face 2 crosses itself"),
        (SQUARE + "v 3 0 0\nf 1 5 4 3", "face 1 crosses itself"),
        (PENTAGRAM, "face 1 crosses itself"),
        (SQUARE + "l 1 2 3", "only points or lines"),
        (SQUARE + "v 2 0 0\nf 1 2 5", "no facet with any area"),
        (SQUARE + CORNERS + "vt 2 0\nf 1/1 2/5 3/3", "outside 0 to 1"),
        (SQUARE + CORNERS + "f 1/1 2/2 3/3 4/4\nf 4/1 3/2 2/3 1/4", "cover the texture 2 times over"),
    ],
)
def test_a_faulty_mesh_gets_its_cause_and_a_remedy(tmp_path, text, message):
    with pytest.raises(DispdError, match=f"screen 1: mesh: .*{message}") as caught:
        display_of(tmp_path, text)
    assert caught.value.remedy


@pytest.mark.parametrize("faces", ["f 1 2 3 4\nl 1 3\np 2", "f 1 2 2 3 4 1", "f 1 1 2\nf -4 -3 -2 -1"])
def test_stray_lines_and_doubled_corners_do_no_harm(tmp_path, faces):
    facets = display_of(tmp_path, SQUARE + faces).outputs["out"].surfaces[0].facets
    assert sum(area_vector(quad) for quad in facets.corners) == pytest.approx([0, 0, 1])
    assert np.ptp(facets.pixels, axis=(0, 1)) == pytest.approx([120, 120])
