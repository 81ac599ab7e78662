"""Cutting, culling and the caches' bookkeeping, each against a plain way of doing the same."""

from collections import OrderedDict
from itertools import product

import numpy as np
import pytest

from dispd.common.bundle import FolderBundle
from dispd.daemon.cluster.caches import Caches
from dispd.daemon.cluster.hierarchy import Hierarchy
from dispd.daemon.cluster.parcels import TRIANGLE, vertex_type
from dispd.daemon.cluster.pieces import Pieces
from dispd.daemon.cluster.sight import Sight
from dispd.daemon.profile import load_profile
from dispd.tools.bench.walls import wall_profile
from dispd.tools.bench.workloads import knot

CORNERS = np.array(list(product((0, 3), repeat=3))) + np.arange(3)


def boxes_about(random, count, reach=4.0):
    centres, halves = random.uniform(-reach, reach, (count, 3)), random.uniform(0, 0.15, (count, 3))
    return np.concatenate([centres - halves, centres + halves], axis=1)


def passes_every_plane(boxes, corners, eye, slack):
    """The textbook test of boxes against one frustum: each of its four sides has a corner of the box within it."""
    corners = corners + slack * np.sign(corners - corners.mean(0))
    normals = np.cross(np.roll(corners, -1, axis=0) - eye, corners - eye)
    return ((boxes[:, CORNERS] - eye) @ normals.T >= 0).any(1).all(1)


@pytest.mark.parametrize(("columns", "rows", "count"), [(1, 1, 1), (1, 1, 900), (3, 2, 7), (4, 4, 5000), (7, 5, 513)])
def test_each_tile_gets_what_its_own_frustum_holds(tmp_path, columns, rows, count):
    (tmp_path / "wall.toml").write_text(wall_profile(columns, rows, (640, 360)))
    display, random = load_profile(FolderBundle(tmp_path / "wall.toml")).as_stated(), np.random.default_rng(count)
    sight = Sight(display, {name: number for number, name in enumerate(display.outputs)}, columns * rows)
    boxes = boxes_about(random, count, 0.5 if count < 10 else 4.0)
    objects = Hierarchy(boxes)
    for _ in range(4):
        eye = random.uniform([-3, -2, 0.8], [3, 2, 3])
        visible = sight.visible(objects, np.eye(3, 4), eye, None)
        is_ahead = boxes[:, 5] < eye[2]  # beside the eye, the textbook test lets through too much
        for row, surface in zip(visible, display.surfaces, strict=True):
            least, most = (passes_every_plane(boxes, surface.facets.corners[0], eye, slack) for slack in (0, 0.01))
            assert not (least & ~row)[is_ahead].any() and not (row & ~most)[is_ahead].any()
        assert visible.any() and not visible[:, boxes[:, 2] > eye[2]].any()
        boxes = random.permutation(boxes)
        objects.refit(boxes)
    assert not sight.visible(objects, np.eye(3, 4), np.array([0, 0, -1.0]), None).any()


def test_a_scene_far_from_its_origin_is_culled_as_one_at_it(tmp_path):
    (tmp_path / "wall.toml").write_text(wall_profile(3, 3, (640, 360)))
    display = load_profile(FolderBundle(tmp_path / "wall.toml")).as_stated()
    sight = Sight(display, {name: number for number, name in enumerate(display.outputs)}, 9)
    boxes, back = boxes_about(np.random.default_rng(0), 2000), np.column_stack([np.eye(3), np.full(3, -6e6)])
    near = sight.visible(Hierarchy(boxes), np.eye(3, 4), display.viewer, None)
    np.testing.assert_array_equal(sight.visible(Hierarchy(boxes + 6e6), back, display.viewer, None), near)


def test_a_box_around_the_eye_is_seen_by_every_tile(tmp_path):
    (tmp_path / "wall.toml").write_text(wall_profile(3, 3))
    display = load_profile(FolderBundle(tmp_path / "wall.toml")).as_stated()
    sight = Sight(display, {name: number for number, name in enumerate(display.outputs)}, 9)
    assert sight.visible(Hierarchy(np.array([[-1.0, -1, 2, 1, 1, 4]])), np.eye(3, 4), display.viewer, None).all()


def test_objects_that_have_scattered_are_grouped_anew():
    random = np.random.default_rng(0)
    boxes = boxes_about(random, 4096)
    objects = Hierarchy(boxes)
    objects.refit(random.permutation(boxes))
    groups = objects.levels[-2]
    assert (groups[:, 3:] - groups[:, :3]).mean() < 1.5  # eight of 4,096 in a cube of 8 m fill about a cubic metre


def test_a_large_mesh_is_cut_into_small_pieces_that_hold_every_triangle_once():
    scene = knot(50_000)
    pieces = Pieces(scene, 500)
    parcel, kind = pieces.parcel(np.arange(pieces.count)), vertex_type(scene)
    boxes, rebuilt = pieces.boxes(scene.rig.matrices(0), None), np.full((50_000, 3, 3), np.nan)
    for number, piece in parcel.pieces(kind.itemsize, range(pieces.count)):
        places, triangles = np.frombuffer(piece.vertices, kind)["positions"], np.frombuffer(piece.triangles, TRIANGLE)
        assert 250 <= len(triangles) <= 500 and piece.size == pieces.sizes[number]
        assert np.isnan(rebuilt[triangles["number"]]).all()
        rebuilt[triangles["number"]] = places[triangles["corners"]]
        np.testing.assert_allclose(boxes[number], [*places.min(0), *places.max(0)], atol=1e-4)
    np.testing.assert_array_equal(rebuilt, scene.positions[scene.triangles])
    assert np.median((boxes[:, 3:] - boxes[:, :3]).max(1)) < np.ptp(scene.positions[:, 0]) / 4


def test_the_caches_drop_what_was_used_longest_ago():
    random = np.random.default_rng(0)
    sizes = random.integers(1, 100, 40)
    caches, plain = Caches(sizes, [600]), OrderedDict()
    for _ in range(300):
        needed = random.random(40) < random.choice([0.05, 0.15, 0.5])
        lacking = [item for item in np.flatnonzero(needed) if item not in plain]
        for item in np.flatnonzero(needed):
            plain[item] = sizes[item]
            plain.move_to_end(item)
        dropped = []
        while sum(plain.values()) > 600 and not needed[next(iter(plain))]:
            dropped.append(plain.popitem(last=False)[0])
        assert [each.tolist() for each in caches.need(0, needed)] == [lacking, dropped]
        assert caches.bytes == [sum(plain.values())]
