import hashlib
from functools import cache

import numpy as np
import pytest
from mesh_rig import COMB, FRAME, area_vector, by_face, pixels_inside, prism, saddle, star, turned
from render_rig import make_display, mesh_screen

from dispd.common.errors import DispdError
from dispd.render.screens import shapes
from dispd.render.screens.packing import pack_at, pack_densest
from dispd.render.screens.polygons import Polygons
from dispd.render.screens.quilt_map import facet_image
from dispd.tools.pack_source import read_source

METHODS = ["rectangles", "unfolding"]


def polygons(faces):
    return Polygons(np.concatenate(faces), np.array([len(face) for face in faces]))


MESHES = {
    "ball": shapes.sphere(0.25, 7, 12),
    "knot": shapes.knot(0.3, 0.1, 20, 5),
    "saddle": polygons(saddle(9)),
    "comb": polygons(turned(prism(COMB / 10, 0.1), 1)),
    "star": polygons(turned(prism(star(7, 0.3, 0.1), 0.05), 2)),
    "frame": polygons(turned(prism(FRAME / 10, 0.1)[:2], 3)),
}


@cache
def ready(name):
    source = read_source(name)
    return pack_densest(source.faces, source.size)


def judge(packing):
    """Checks that each face is rigid, unmirrored and alone on its pixels. Gives the faces' numbers at those."""
    faces, (width, height) = packing.faces, packing.size
    numbers = np.zeros((packing.count, height, width), int)
    assert packing.pixels.min() >= 0 and (packing.pixels <= packing.size).all()
    pieces = zip(by_face(faces, faces.corners), by_face(faces, packing.pixels), packing.quilts, strict=True)
    for number, (polygon, outline, quilt) in enumerate(pieces, 1):
        metres, pixels = (np.linalg.norm(points[:, None] - points, axis=2) for points in (polygon, outline))
        assert abs(pixels - metres * packing.density).max() < 1e-6
        assert area_vector(np.c_[outline * (1, -1), 0 * outline[:, 0]])[2] > 0
        inside = pixels_inside(outline)
        assert not numbers[quilt][inside].any()
        numbers[quilt][inside] = number
    return numbers


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("mesh", MESHES)
def test_faces_keep_their_shape_at_one_density_and_the_map_names_them(mesh, method):
    packing = pack_densest(MESHES[mesh], (400, 300), method=method)
    (numbers,) = judge(packing)
    assert packing.method == method
    assert packing.used == pytest.approx((numbers > 0).mean(), abs=0.01)
    # Only a centre that lies on an edge can go either way.
    assert (facet_image(packing, 0, np.arange(len(packing.faces)) + 1) != numbers).sum() <= 3


@pytest.mark.parametrize("mesh", ["ball", "knot", "saddle"])
def test_faces_that_touch_in_the_quilt_touch_in_the_room(mesh):
    faces = MESHES[mesh]
    (numbers,) = judge(pack_densest(faces, (400, 300), method="unfolding"))
    pairs = np.r_[
        np.c_[numbers[1:].ravel(), numbers[:-1].ravel()], np.c_[numbers[:, 1:].ravel(), numbers[:, :-1].ravel()]
    ]
    pairs = np.unique(pairs[pairs.all(1) & (pairs[:, 0] != pairs[:, 1])], axis=0) - 1
    corners = by_face(faces, faces.corners)
    assert len(pairs) > len(faces) / 4
    for one, other in pairs:
        assert np.linalg.norm(corners[one][:, None] - corners[other], axis=2).min() < 1e-9


@pytest.mark.parametrize("name", ["sphere", "cylinder", "faceted-desk", "knot"])
def test_the_ready_shapes_fill_their_quilts(name):
    assert (judge(ready(name)) > 0).mean() >= 0.7


def test_the_method_that_wastes_less_is_taken():
    winners = set()
    for faces in (MESHES["knot"], MESHES["saddle"], shapes.sphere(0.25, 21, 40)):
        densities = {method: pack_densest(faces, (2048, 2048), method=method).density for method in METHODS}
        chosen = pack_densest(faces, (2048, 2048))
        assert chosen.density == densities[chosen.method] == pytest.approx(max(densities.values()), rel=0.002)
        winners.add(chosen.method)
    assert winners == set(METHODS)


def fingerprint(packing):
    # The odd offset keeps whole pixels away from the steps of the rounding.
    return hashlib.sha256(np.floor(packing.pixels * 8 + 0.377).astype("<i4").tobytes()).hexdigest()[:12]


@pytest.mark.parametrize(
    ("name", "wired"),
    [
        ("sphere", "41c2005ffd5e"),
        ("cylinder", "fb48c7be8df1"),
        ("faceted-desk", "9e6ddb617c6a"),
        ("knot", "34845a740d70"),
    ],
)
def test_layouts_never_change(name, wired):
    """These record the released layouts, which displays are wired to. Mend the code, not the record."""
    packing = ready(name)
    assert fingerprint(packing) == wired
    noise = np.random.default_rng(0).normal(1, 1e-15, packing.faces.corners.shape)  # another machine's sine
    assert (
        fingerprint(pack_densest(Polygons(packing.faces.corners * noise, packing.faces.sizes), packing.size)) == wired
    )


def test_the_layout_of_concave_faces_over_several_quilts_never_changes():
    packing = pack_at(MESHES["star"], (260, 240), 400)
    assert (fingerprint(packing), "".join(map(str, packing.quilts))) == ("2e6d2ceab952", "0100112222222222")


@pytest.mark.parametrize("method", METHODS)
def test_a_fixed_density_spills_into_as_few_quilts_as_will_do(method):
    """A tube of 24 squares of 10 cm. At 1 mm, six go into a quilt."""
    tube = shapes.cylinder(0.1, 0.4, 4, 6)
    packing = pack_at(tube, (310, 210), 1000, method)
    assert packing.density == 1000
    assert (judge(packing) > 0).sum() == 24 * 100 * 100
    assert packing.count == 4


def test_more_quilts_give_finer_pixels():
    one, four = (pack_densest(MESHES["ball"], (200, 200), quilts) for quilts in (1, 4))
    assert len(judge(four)) == 4
    assert four.density == pytest.approx(2 * one.density, rel=0.15)


def test_sixteen_thousand_facets():
    packing = pack_densest(shapes.sphere(0.25, 100, 160), (2048, 2048))
    image = facet_image(packing, 0, np.arange(16_000) + 1)
    # Any overlap would hide some of the ball's area.
    assert (image > 0).sum() / packing.density**2 == pytest.approx(4 * np.pi * 0.25**2, rel=0.01)
    assert (image > 0).mean() > 0.7


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: pack_densest(MESHES["knot"], (16, 16)), "200 facets do not fit in 16×16 pixels"),
        (lambda: pack_at(shapes.cylinder(0.1, 0.4, 4, 6), (90, 300), 1000), "a facet needs 100×100 pixels"),
        (lambda: pack_at(shapes.cylinder(0.1, 2, 20, 6), (110, 110), 1000), "more than 64 quilts"),
    ],
)
def test_too_little_room_is_an_error(attempt, message):
    with pytest.raises(DispdError, match=message):
        attempt()


def test_a_flat_face_stays_in_one_piece_and_is_not_mirrored(tmp_path):
    turns = np.linspace(0, 2 * np.pi, 7, endpoint=False)
    heptagon = np.c_[np.cos(turns), np.sin(turns), 0 * turns] / 5
    facets = make_display(tmp_path, [mesh_screen(tmp_path, [heptagon])]).outputs["out"].surfaces[0].facets
    assert facets.placements == pytest.approx(np.broadcast_to(facets.placements[0], facets.placements.shape), abs=1e-6)
    right, down = facets.placements[0, :, :2].T
    assert np.cross(down, right)[2] > 0
