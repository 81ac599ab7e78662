from dataclasses import replace

import numpy as np
import pytest
from render_rig import (
    code_of,
    confetti,
    frame,
    make_display,
    mesh_screen,
    panel,
    panel_places,
    running,
    soup,
    trace,
    wrong_share,
)

from dispd.render.content.model import Batch, Material, Morphs, Skin
from dispd.render.content.rig import StillRig
from dispd.render.content.sprites import line_sprites, point_sprites
from dispd.render.gpu import blend_order

SHARP = {"antialias": False}
EYE = np.array([0, 0, 1.0])
PLACES = panel_places(panel(), (160, 120))
GLASS = Material(unlit=True, double_sided=True, alpha="blend")


@pytest.fixture(params=["panel", "mesh"])
def window(request, tmp_path):
    """The same flat window, drawn directly or through the sorter."""
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    uvs = [(corners + cell) / 4 for cell in np.ndindex(4, 4)]
    facets = [np.c_[(uv - 0.5) * [0.4, 0.3], np.zeros(4)] for uv in uvs]
    screen = panel() if request.param == "panel" else mesh_screen(tmp_path, facets, uvs)
    return make_display(tmp_path, [screen], render=SHARP)


@pytest.mark.parametrize("influences", [4, 8])
def test_morphs_and_then_a_skin_move_the_vertices(window, influences):
    rng = np.random.default_rng(influences)
    triangles, colours = confetti(1, 20, 0.12, 0.1)
    matrices = np.tile(np.eye(4), (5, 1, 1))
    matrices[:, :3] += rng.uniform(-1, 1, (5, 3, 4)) * [0.4, 0.4, 0.4, 0.05]
    joints, weights = rng.integers(0, 5, (60, influences)), rng.dirichlet(np.ones(influences), 60)
    offsets, amounts = rng.uniform(-0.05, 0.05, (30, 2, 3)), [9.0, 0.7, -0.4]
    table = np.zeros((60, 3), np.uint32)
    table[30:] = [[2 * row, 2, 1] for row in range(30)]
    rows = offsets.reshape(-1, 3).astype(np.float32)
    scene = replace(
        soup(triangles, colours, rig=StillRig(matrices.astype(np.float32))),
        skin=Skin(joints.astype(np.uint32), weights.astype(np.float32)),
        morphs=Morphs(table, rows, 0 * rows, lambda seconds: np.float32(amounts)),
    )
    moved = []
    for vertex, point in enumerate(triangles.reshape(-1, 3)):
        if vertex >= 30:
            point = point + 0.7 * offsets[vertex - 30, 0] - 0.4 * offsets[vertex - 30, 1]
        moved.append(sum(w * matrices[j] @ [*point, 1] for j, w in zip(joints[vertex], weights[vertex], strict=True)))
    expected = trace(EYE, PLACES, np.array(moved)[:, :3].reshape(-1, 3, 3), colours)
    assert wrong_share(frame(window, scene), expected) < 0.004


def test_normals_stay_square_to_a_stretched_and_mirrored_surface(tmp_path):
    display = make_display(tmp_path, [panel()])
    rest = np.array([[[-3, -3, 1], [3, -3, -2], [0, 4, 1.0]]])
    stretch = np.diag([-2.0, 0.7, 0.2, 1])
    moved = rest @ stretch[:3, :3]

    def lit(triangles, sign=1, **more):
        normal = sign * np.cross(*(triangles[0, 1:] - triangles[0, 0]))
        return soup(triangles, [[0.5] * 3], Material(), [normal / np.linalg.norm(normal)] * 3, **more)

    posed = frame(display, lit(rest[:, ::-1], -1, rig=StillRig(stretch[None].astype(np.float32))))
    assert posed.min() > 50 and abs(posed - frame(display, lit(moved[:, ::-1]))).max() <= 1


def test_z_up_stands_a_scene_upright_and_spin_turns_it_counter_clockwise(window):
    triangles, colours = confetti(2, 20, 0.08, 0.08)
    triangles -= (triangles.min((0, 1)) + triangles.max((0, 1))) / 2
    x, y, z = np.moveaxis(triangles, 2, 0)
    with running(window, soup(triangles, colours), up="z", spin=30.0) as pipeline:
        for seconds, turned in ((0, (x, z, -y)), (3, (-y, z, -x))):
            pipeline.draw(EYE, seconds)
            assert wrong_share(pipeline.read("out"), trace(EYE, PLACES, np.stack(turned, 2), colours)) < 0.004


def test_a_long_scene_stays_whole_while_it_spins(tmp_path):
    triangles, colours = confetti(3, 300, 1, 0.3)
    scene = soup(triangles * [0.1, 0.3, 1], colours)
    with running(make_display(tmp_path, [panel()]), scene, fit=True, spin=1.0) as pipeline:
        for seconds in range(0, 180, 15):
            pipeline.draw(EYE, seconds)
            image = pipeline.read("out")
            assert image.any() and not image[[0, -1]].any() and not image[:, [0, -1]].any()


def panes(depths, colours):
    return soup([[[-9, -9, z], [9, -9, z], [0, 9, z]] for z in depths], colours, GLASS)


@pytest.mark.parametrize("batches", [1, 7])
def test_blended_triangles_are_drawn_from_far_to_near(window, batches):
    rng = np.random.default_rng(4)
    depths, colours = -rng.permutation(7) - 9.0, rng.uniform(0.1, 0.9, (7, 4))
    scene = panes(depths, colours)
    if batches > 1:
        scene = replace(scene, batches=tuple(Batch(number, 1, GLASS, flat=True) for number in range(7)))
    light = np.zeros(3)
    for *colour, alpha in colours[np.argsort(depths)]:
        light += alpha * (colour - light)
    assert abs(frame(window, scene) - code_of(light)).max() < 0.8


def test_the_order_follows_the_eye_around_the_display(tmp_path):
    back = {"lower_left": [0.2, -0.15, -5], "lower_right": [-0.2, -0.15, -5], "upper_left": [0.2, 0.15, -5]}
    screens = [panel(region=[0, 0, 80, 120]), panel(region=[80, 0, 80, 120], **back)]
    with running(make_display(tmp_path, screens), panes([-2, -3], [[1, 0, 0, 1], [0, 1, 0, 1]])) as pipeline:
        for eye, column, colour in ((EYE, 40, [255, 0, 0]), (-6 * EYE, 120, [0, 255, 0])):
            pipeline.draw(eye, 0)
            assert pipeline.read("out")[60, column].tolist() == colour


def test_too_many_blended_triangles_keep_the_files_order(tmp_path, monkeypatch):
    monkeypatch.setattr(blend_order, "MOST_SORTED", 1)
    image = frame(make_display(tmp_path, [panel()]), panes([-2, -3], [[1, 0, 0, 1], [0, 1, 0, 1]]))
    assert (image == [0, 255, 0]).all()


def sprite_scene(positions, sprites, shape, rig=None):
    corners = np.asarray(positions, np.float32)[sprites.sources]
    return replace(
        soup(np.eye(3)[None], [[1, 1, 1]], rig=rig),
        positions=corners,
        normals=sprites.normals,
        uvs=sprites.uvs,
        colors=np.ones((len(corners), 4), np.float32),
        parts=np.zeros(len(corners), np.uint32),
        triangles=sprites.triangles,
        batches=(Batch(0, len(sprites.triangles), Material(unlit=True, double_sided=True), shape=shape),),
    )


def test_a_point_is_a_disc_of_its_radius_and_never_less_than_a_pixel(window):
    points = [[0.1, 0, -1], [-2.0, 1, -19]]
    lit = frame(window, sprite_scene(points, point_sprites(np.arange(2, dtype=np.uint32), 0.04), "points"))[..., 0] > 0
    rows, columns = np.nonzero(lit[:, 80:])
    assert len(rows) == pytest.approx(np.pi * 8**2, rel=0.06)
    assert (rows.mean(), columns.mean()) == pytest.approx((59.5, 19.5), abs=0.2)
    assert 1 <= lit[:, :80].sum() == lit[39:41, 39:41].sum()


def test_a_line_is_thin_and_unbroken_at_any_distance(window):
    ends = np.array([[-0.1, 0.0125, 0], [1.0, 0.125, -9]])
    lit = frame(window, sprite_scene(ends, line_sprites(ends, np.array([[0, 1]], np.uint32)), "lines"))[..., 0] > 0
    assert lit[54:56, 41:119].all() and lit.sum() <= 2 * 82


def test_a_live_scene_takes_new_matrices_and_vertices(window):
    triangles, colours = confetti(5, 10, 0.1, 0.1)
    matrices = np.eye(4, dtype=np.float32)[None].copy()
    with running(window, replace(soup(triangles, colours, rig=StillRig(matrices)), live=True)) as pipeline:
        pipeline.draw(EYE, 0)
        triangles[5:], colours[5:] = confetti(6, 5, 0.1, 0.1)
        rgba = np.c_[colours[5:], np.ones(5)].repeat(3, axis=0).astype(np.float32)
        pipeline.replace_vertices(15, triangles[5:].reshape(-1, 3).astype(np.float32), colors=rgba)
        matrices[0, 1, 3] = 0.03
        pipeline.touch()
        pipeline.draw(EYE, 0)
        assert (
            wrong_share(pipeline.read("out"), trace(EYE, PLACES, triangles + np.array([0, 0.03, 0]), colours)) < 0.004
        )


def test_a_matrix_of_zeros_hides_points_too(window):
    sprites = point_sprites(np.zeros(1, np.uint32), 0.04)
    assert not frame(window, sprite_scene([[0, 0, 0]], sprites, "points", StillRig(np.zeros((1, 4, 4), "f")))).any()
