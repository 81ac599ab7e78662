from dataclasses import replace

import numpy as np
import pytest
from render_rig import (
    UNLIT,
    confetti,
    frame,
    layers,
    make_display,
    mesh_places,
    mesh_screen,
    running,
    soup,
    trace,
    wrong_share,
)

from dispd.common.opengl import GL
from dispd.render.content.model import Batch, Material
from dispd.render.content.rig import StillRig
from dispd.render.gpu import sorter

SIZE = (240, 240)
SHARP = {"antialias": False}


def ring(major, minor, around, across):
    """A torus of planar quads that face outward: concave, and it hides parts of itself."""
    a, b = np.meshgrid(np.linspace(0, 2 * np.pi, around + 1), np.linspace(0, 2 * np.pi, across + 1), indexing="ij")
    reach = major + minor * np.cos(b)
    grid = np.stack([reach * np.sin(a), minor * np.sin(b), reach * np.cos(a)], axis=-1)
    return np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2).reshape(-1, 4, 3)


def cells(polygons, mirrored=lambda number: False):
    """Texture coordinates with each polygon, undistorted but for its width and height, in a cell of its own."""
    side = int(np.ceil(len(polygons) ** 0.5))
    uvs = []
    for number, polygon in enumerate(np.asarray(polygons, float)):
        right = polygon[1] - polygon[0]
        flat = polygon @ np.array([right, np.cross(np.cross(right, polygon[2] - polygon[0]), right)]).T
        flat = 0.043 + 0.91 * (flat - flat.min(0)) / np.ptp(flat, axis=0)
        if mirrored(number):
            flat[:, 0] = 1 - flat[:, 0]
        uvs.append((flat + divmod(number, side)) / side)
    return uvs


def check(folder, polygons, eye, triangles, colours, material=UNLIT, uvs=None):
    uvs, eye = uvs or cells(polygons), np.array(eye)
    display = make_display(folder, [mesh_screen(folder, polygons, uvs)], size=SIZE, render=SHARP)
    image = frame(display, soup(triangles, colours, material), eye)
    places, normals = mesh_places(polygons, uvs, SIZE)
    expected = trace(eye, places, triangles, colours, one_sided=not material.double_sided)
    assert wrong_share(image, expected * ((normals * (eye - places)).sum(-1, keepdims=True) > 0)) < 0.004


def mixed_sizes(seed):
    parts = [confetti(seed, 6, 0.2, 0.3), confetti(seed + 1, 40, 0.3, 0.05), confetti(seed + 2, 150, 0.3, 0.012)]
    return (np.concatenate(each) for each in zip(*parts, strict=True))


@pytest.mark.parametrize("eye", [(0.2, 0.5, 0.9), (0.9, 0.03, 0.1), (0.0, 1.2, 0.0), (0.02, 0.05, 0.01)])
def test_a_concave_screen_from_afar_and_from_its_hole(tmp_path, eye):
    check(tmp_path, ring(0.22, 0.09, 16, 8), eye, *mixed_sizes(1))


def test_a_screen_around_the_viewer_with_triangles_that_pass_behind_the_eye(tmp_path):
    triangles, colours = mixed_sizes(4)
    floor = [[[-900, -3, 600], [900, -3, 600], [0, -3, -1200]]]
    tunnel = ring(2.0, 1.2, 14, 8)[:, ::-1]
    check(tmp_path, tunnel, (0.1, 0.2, 2.1), np.r_[20 * triangles, floor], np.r_[colours, [[0, 1, 1]]])


@pytest.mark.parametrize("behind", [1, 2])
def test_a_screen_before_the_viewer_with_corners_behind_the_eye(tmp_path, behind):
    """Projected, such corners land on the wrong side of the image."""
    floor = np.array([[-9, -0.1, 7], [9, -0.1, 7], [0, -0.1, -12]]) * [1, 1, 1 if behind == 2 else -1]
    wall = floor[:, [1, 0, 2]]
    wholly_behind = [[-9, -9, 3], [9, -9, 3], [0, 9, 3]]
    check(tmp_path, ring(0.22, 0.09, 16, 8), (0.05, 0.3, 0.9), np.array([floor, wall, wholly_behind]), np.eye(3))


def test_one_sided_triangles_on_facets_that_the_quilt_holds_mirrored(tmp_path):
    polygons = ring(0.22, 0.09, 12, 6)
    uvs = cells(polygons, mirrored=lambda number: number % 3 == 0)
    check(tmp_path, polygons, (0.2, 0.6, 0.7), *mixed_sizes(7), Material(unlit=True), uvs)


def test_triangular_facets(tmp_path):
    halves = ring(0.22, 0.09, 10, 6)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3)
    check(tmp_path, halves, (0.2, 0.6, 0.7), *mixed_sizes(10))


def test_pairs_too_large_for_an_index(tmp_path, monkeypatch):
    monkeypatch.setattr(sorter, "INDEX_BITS", 8)
    check(tmp_path, ring(0.22, 0.09, 16, 8), (0.2, 0.5, 0.9), *mixed_sizes(13))


def test_facets_crowded_into_one_spot_of_the_image(tmp_path):
    """Their lists overflow, since two far facets make the grid's cells large."""
    square = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]) * 0.0004
    crowd = [square + np.array([x, y, 0]) * 0.0005 for x in range(14) for y in range(14)]
    far = [100 * square + [x, x, 0] for x in (-0.6, 0.6)]
    triangles, colours = confetti(16, 150, 0.004, 0.001)
    check(tmp_path, crowd + far, (0, 0, 1), triangles + np.array([0.003, 0.003, 0]), colours)


def test_the_buffer_of_pairs_grows_within_the_first_frame(tmp_path, monkeypatch):
    polygons, eye, sizes, reserve = ring(0.22, 0.09, 16, 8), np.array([0, 0.5, 0.9]), [], sorter.Sorter._reserve
    monkeypatch.setattr(sorter.Sorter, "_reserve", lambda self, pairs: (sizes.append(pairs), reserve(self, pairs)))
    check(tmp_path, polygons, eye, *layers(200))
    a, b, c, _ = polygons.transpose(1, 0, 2)
    facing = ((np.cross(b - a, c - a) * (eye - a)).sum(1) > 0).sum()
    assert sizes[0] < 200 * facing <= sizes[-1]


def test_more_pairs_than_any_buffer_holds_are_drawn_in_turns(tmp_path, monkeypatch):
    monkeypatch.setattr(sorter, "MOST_PAIR_BYTES", 600)
    check(tmp_path, ring(0.22, 0.09, 16, 8), (0.2, 0.5, 0.9), *mixed_sizes(19))


class Arriving(StillRig):
    """Out of sight at first, and in place a second later."""

    animated = True

    def matrices(self, seconds):
        matrices = np.eye(4, dtype=np.float32)[None]
        matrices[0, 1, 3] = 0 if seconds else 500
        return matrices


def veils():
    """Opaque triangles of all sizes, then one-sided ones, then many that are blended and cover the whole screen."""
    (triangles, colours), (sheets, _) = mixed_sizes(22), layers(30)
    tints = np.random.default_rng(0).uniform(0, 1, (30, 4)) * [1, 1, 1, 0.2]
    scene = soup(
        np.r_[triangles, sheets + np.array([0, 0, 2])], np.r_[np.c_[colours, np.ones(196)], tints], rig=Arriving(None)
    )
    materials = UNLIT, Material(unlit=True), replace(UNLIT, alpha="blend")
    spans = (0, 100), (100, 96), (196, 30)
    return replace(
        scene, batches=tuple(Batch(*span, each, flat=True) for span, each in zip(spans, materials, strict=True))
    )


@pytest.mark.parametrize("screen", ["facets", "wide pairs", "curved"])
def test_a_sudden_crowd_of_pairs_is_drawn_whole_without_waiting_for_its_count(tmp_path, monkeypatch, screen):
    polygons, eye = ring(0.22, 0.09, 16, 8), (0.2, 0.5, 1.9)
    facets = mesh_screen(tmp_path, polygons, cells(polygons, mirrored=lambda number: number % 3 == 0))
    curved = {"kind": "curved", "shape": "sphere", "radius": 0.3}
    display = make_display(tmp_path, [curved if screen == "curved" else facets], size=SIZE)
    if screen == "wide pairs":
        monkeypatch.setattr(sorter, "INDEX_BITS", 8)
    sizes, reserve = [], sorter.Sorter._reserve
    monkeypatch.setattr(sorter.Sorter, "_reserve", lambda self, pairs: (sizes.append(pairs), reserve(self, pairs)))
    with running(display, veils()) as pipeline:
        pipeline.draw(eye, 0)
        assert not pipeline.read("out").any()
        with monkeypatch.context() as patch:
            patch.setattr(GL, "glClientWaitSync", lambda *_: pytest.fail("it waited"))
            pipeline.draw(eye, 1)
        spilled, (room,) = pipeline.read("out").astype(int), sizes
        pipeline.draw(eye, 2)
        assert sizes[-1] > 3 * room and spilled.any(2).mean() > 0.2
        assert abs(spilled - pipeline.read("out")).max() <= 1


def test_a_scene_that_would_spill_too_slowly_waits_for_its_count(tmp_path, monkeypatch):
    polygons, waits, wait = ring(0.22, 0.09, 16, 8), [], GL.glClientWaitSync
    monkeypatch.setattr(GL, "glClientWaitSync", lambda *arguments: waits.append(1) or wait(*arguments))
    display = make_display(tmp_path, [mesh_screen(tmp_path, polygons, cells(polygons))], size=SIZE)
    with running(display, soup(*layers(20))) as pipeline:
        for step, (most, expected) in enumerate([(20 * 128, 1), (20 * 128, 1), (20 * 10, 2), (20 * 128, 2)]):
            monkeypatch.setattr(sorter, "MOST_CANDIDATES", most)
            pipeline.draw((0, 0.5, 0.9 + 0.001 * step), 0)
            assert pipeline.read("out").any() and len(waits) == expected


def test_more_triangles_than_one_step_of_the_prefix_sum_takes(tmp_path):
    """Only the first and last of them are in view."""
    triangles, colours = confetti(17, 40, 0.2, 0.15)
    polygons = ring(0.22, 0.09, 8, 4)
    display = make_display(tmp_path, [mesh_screen(tmp_path, polygons, cells(polygons))], size=SIZE)
    hidden, more = confetti(18, 9000, 0.1, 0.01)
    padded = soup(np.r_[triangles[:20], hidden + 50, triangles[20:]], np.r_[colours[:20], more, colours[20:]])
    image = frame(display, padded, (0, 0.6, 0.6))
    assert image.any() and (image == frame(display, soup(triangles, colours), (0, 0.6, 0.6))).all()


def test_anti_aliasing_leaves_no_seam_and_no_spill_at_the_edges_of_facets(tmp_path):
    polygons, eye = ring(0.22, 0.09, 16, 8), np.array([0, 0.5, 0.9])
    uvs = cells(polygons)
    display = make_display(tmp_path, [mesh_screen(tmp_path, polygons, uvs)], size=SIZE)
    places, normals = mesh_places(polygons, uvs, SIZE)
    expected = ((normals * (eye - places)).sum(-1, keepdims=True) > 0) * np.array([0, 255, 0])
    assert wrong_share(frame(display, soup(*layers(2)), eye), expected) < 0.004


def test_the_background_fills_the_facets_that_face_the_eye(tmp_path):
    polygons, eye = ring(0.22, 0.09, 16, 8), np.array([0, 0.5, 0.9])
    uvs = cells(polygons)
    look = {"background": "#336699", **SHARP}
    display = make_display(tmp_path, [mesh_screen(tmp_path, polygons, uvs)], size=SIZE, render=look)
    places, normals = mesh_places(polygons, uvs, SIZE)
    expected = ((normals * (eye - places)).sum(-1, keepdims=True) > 0) * np.array([0x33, 0x66, 0x99])
    assert wrong_share(frame(display, soup([np.eye(3) + 50], [[1, 1, 1]]), eye), expected) < 0.004


def test_coincident_triangles_never_flicker(tmp_path):
    triangles = np.array([[[-9, -9, -1], [9, -9, -1], [0, 9, -1]]] * 300, float)
    colours = [[1, 0, 0]] * 299 + [[0, 0, 1]]
    display = make_display(tmp_path, [mesh_screen(tmp_path, ring(0.22, 0.09, 8, 4))], size=(96, 96), render=SHARP)
    with running(display, soup(triangles, colours)) as pipeline:
        for step in range(4):
            pipeline.draw((0.1 * step, 0.5, 1), 0)
            assert pipeline.read("out").max((0, 1)).tolist() == [0, 0, 255]
