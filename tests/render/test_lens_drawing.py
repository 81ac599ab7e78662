"""The three ways to draw the views, the work that they share, and the remedies for ghosts."""

from dataclasses import replace

import numpy as np
import pytest
from lens_rig import DISTANCE, PANEL, SIZE, SPACING, display_with, edge, ghosting, misses, seen_across
from render_rig import SHEET, confetti, frame, light_of, make_display, panel, panel_places, running, soup, trace

from dispd.render.content.builtin import load_builtin
from dispd.render.content.model import Material, Picture, QuiltLayout
from dispd.render.gpu import culler
from dispd.render.gpu.fan import Fan
from dispd.render.gpu.trial import Trial
from dispd.tools.bench.workloads import knot

METHODS = "passes", "instanced", "geometry"


def by_method(folder, method, **lens):
    return make_display(folder, [panel(lens=SHEET | lens)], size=(400, 300), render={"multiview": method})


@pytest.mark.parametrize("lens", [{}, {"views": 35, "max_disparity": 1}])
def test_all_methods_give_the_same_pixels(tmp_path, lens):
    scene = load_builtin("builtin:demo")
    first, *others = (frame(by_method(tmp_path, method, **lens), scene, fit=True) for method in METHODS)
    assert first.any(2).mean() > 0.1
    assert all(abs(first - other).max() <= 1 for other in others)


@pytest.mark.parametrize("method", METHODS)
def test_culling_keeps_what_only_some_views_see(tmp_path, method):
    """One-sided triangles that cross each other, the panel's edges and the eyes' plane, over a wide fan."""
    triangles, colours = confetti(5, 40, 0.35, 0.15)
    triangles = np.vstack([triangles, [[[-0.05, -0.3, -1], [0.05, -0.3, -1], [0, -0.02, 2]]]])
    triangles = np.vstack([triangles, triangles[-1:, ::-1]])
    colours = [*colours, [1, 1, 1], [1, 1, 1]]
    lens = SHEET | {"views": 2, "pitch_mm": 1.0, "thickness_mm": 1.0, "angle": 0}
    screen = panel(lens=lens)
    display = make_display(tmp_path, [screen], size=(400, 300), render={"multiview": method})
    image = frame(display, soup(triangles, colours, Material(unlit=True)))
    eyes = np.array([[-0.25, 0, 1], [0.25, 0, 1]])
    left, right = (trace(eye, panel_places(screen, (400, 300)), triangles, colours, one_sided=True) for eye in eyes)
    is_left = abs(misses(eyes[0], lens, screen, (400, 300))) < 0.25
    assert (abs(image - np.where(is_left, left, right)) > 240).mean() < 2e-4 and (left != right).mean() > 0.1


def unlike_panels(folder, method):
    """Three of one kind, two of another, one with a limit on disparity, and one that the scene is far from."""
    lenses = [{"shift_mm": 0.3 * n} for n in range(3)] + [{"views": 5}] * 2 + [{"max_disparity": 1}, {}]
    places = [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 3]
    screens = [
        panel(0.1, 0.3, x, output=f"o{n}", lens=SHEET | {"tracking": "reassign"} | lens)
        for n, (x, lens) in enumerate(zip(places, lenses, strict=True))
    ]
    tables = {"render": {"multiview": method}, "stage": {"center": [-0.05, 0, 0], "radius": 0.3}}
    return make_display(
        folder, screens, outputs=[{"name": each["output"]} for each in screens], size=(100, 300), **tables
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("at_once", [2, 32])
def test_panels_drawn_together_are_as_each_alone(tmp_path, monkeypatch, method, at_once):
    monkeypatch.setattr(culler, "_MOST_FANS", at_once)
    display, eye = unlike_panels(tmp_path, method), (0.07, 0.02, 0.8)
    for scene in (load_builtin("builtin:demo"), knot(40_000)):
        with running(display, scene, fit=True) as together, running(display, scene, fit=True) as alone:
            together.draw(eye, 1)
            for name in display.outputs:
                alone.draw(eye, 1, [name])
                assert (together.read(name) == alone.read(name)).all()
            assert [together.read(name).any() for name in ("o1", "o2", "o3", "o4", "o6")] == [True] * 4 + [False]


def test_a_panel_goes_black_when_the_scene_leaves_it(tmp_path):
    display = make_display(tmp_path, [panel(lens=SHEET | {"tracking": "perspective"})], size=(400, 300))
    with running(display, soup([[[-0.1, 0, -1], [0.1, 0, -1], [0, 0.1, -1]]], [[1, 1, 1]])) as pipeline:
        for x, is_seen in ((0, True), (2, False), (2.1, False), (0, True)):
            pipeline.draw((x, 0, 1), 0)
            assert pipeline.read("out").any() == is_seen


def test_lighting_once_looks_like_lighting_each_view(tmp_path, monkeypatch):
    display, scene = display_with(tmp_path), knot(40_000)
    once = frame(display, scene, fit=True)
    monkeypatch.setattr(Fan, "_batches_to_light_once", lambda fan: set())
    differences = abs(once - frame(display, scene, fit=True))[once > 0]
    assert 0 < differences.mean() < 1 and np.quantile(differences, 0.99) <= 5


def test_a_mirror_like_surface_is_lit_for_each_view(tmp_path, monkeypatch):
    scene = knot(40_000)
    scene = replace(scene, batches=(replace(scene.batches[0], material=Material(roughness=0.3)),))
    image = frame(display_with(tmp_path), scene, fit=True)
    monkeypatch.setattr(Fan, "_batches_to_light_once", lambda fan: set())
    assert (image == frame(display_with(tmp_path), scene, fit=True)).all()


def test_a_still_scene_ends_its_trial_and_names_the_method(tmp_path):
    with running(by_method(tmp_path, "fastest"), soup(*confetti(1, 8, 0.1, 0.1))) as pipeline:
        assert pipeline.methods() == {"out": "measuring"}
        for _ in range(18):
            pipeline.draw((0, 0, 1), 0)
        assert pipeline.methods()["out"] in METHODS


def test_like_panels_agree_on_a_method_even_those_that_show_nothing(tmp_path):
    with running(unlike_panels(tmp_path, "fastest"), knot(600), fit=True) as pipeline:
        for step in range(20):
            pipeline.draw((0.001 * step, 0, 1), 0)
        methods = pipeline.methods()
    assert methods["o0"] in METHODS and {methods[name] for name in ("o1", "o2", "o6")} == {methods["o0"]}


def test_a_trial_ignores_warming_up_and_drops_the_hopeless_early():
    trial, taken = Trial(METHODS), []
    while not trial.is_over:
        taken.append(method := trial.method)
        trial.record({"passes": 3, "instanced": 2 + 100 * (taken.count(method) == 1), "geometry": 9}[method])
    assert trial.method == "instanced" and taken.count("geometry") == 2 and len(taken) == 14


@pytest.mark.parametrize(("cost", "chosen"), [(0.8, "second"), (0.97, "first"), (1.2, "first")])
def test_a_trial_is_not_misled_by_one_quick_frame_and_a_tie_goes_to_the_first(cost, chosen):
    for lucky in (4, 5):
        trial = Trial(["first", "second"])
        for turn in range(12):
            trial.record((cost if trial.method == "second" else 1) * (0.6 if turn == lucky else 1))
        assert trial.methods == [chosen]


def test_crosstalk_cancellation_takes_away_the_ghost(tmp_path):
    before, after = ghosting(edge(tmp_path)), ghosting(edge(tmp_path, crosstalk=0.1, headroom=0.13))
    assert before[0] > 0.1 and after[0] < 0.025 and after[2] == pytest.approx(0.74, abs=0.01)


@pytest.mark.parametrize("disparity", [12, 3, -15])
def test_depth_compression_holds_disparity_under_its_limit(tmp_path, disparity):
    def step_of(**lens):
        edges = [(1 - edge(tmp_path, disparity, view, **lens)).sum() for view in (2, 5)]
        return (edges[1] - edges[0]) / 3

    assert step_of() == pytest.approx(disparity, abs=0.3)
    assert 1.5 < step_of(max_disparity=2) * np.sign(disparity) < 2.15


def one_view(view):
    return Picture(np.where(np.arange(8) == view, 255, 0).astype(np.uint8).reshape(1, 8, 1), QuiltLayout(8, 1, 2.5))


@pytest.mark.parametrize(
    ("keys", "view", "shares"),
    [
        ({"blend": 2}, 3, [0, 0, 0.25, 0.5, 0.25, 0, 0, 0]),
        ({"blend": 2}, 0, [0.75, 0.25, 0, 0, 0, 0, 0, 0]),
        ({"blend": 1, "view_offset": 0.25}, 3, [0, 0, 0.25, 0.75, 0, 0, 0, 0]),
        ({"blend": 2, "blend_curve": "gaussian"}, 3, [0, 0, 0.274, 0.452, 0.274, 0, 0, 0]),
        ({"edge_fade": 0.25}, 0, [0.25, 0, 0, 0, 0, 0, 0, 0]),
    ],
)
def test_blending_shares_a_view_with_its_neighbours(tmp_path, keys, view, shares):
    display = make_display(tmp_path, [PANEL | {"lens": {"mask": "alioscopy", **keys}}], size=SIZE)
    assert light_of(frame(display, one_view(view)))[8, :8].ravel()[:8] == pytest.approx(
        np.array(shares)[-np.arange(8)], abs=0.005
    )


def test_focus_slides_the_views_of_a_quilt(tmp_path):
    ramp = np.tile(np.linspace(0, 255, 240).round().astype(np.uint8), 8).reshape(1, -1, 1)
    codes = frame(display_with(tmp_path, focus=0.1), Picture(ramp, QuiltLayout(8, 1, 2.5)))
    first, last = (seen_across(codes, (steps * SPACING, 0, DISTANCE))[118:122].mean() for steps in (-2.5, 2.5))
    assert [first, last] == pytest.approx(light_of(255 * np.array([0.4375, 0.5625])), abs=0.005)
