"""Kooima's four cases, walls and barriers, judged through a simulated lens."""

import math

import numpy as np
import pytest
from lens_rig import DISTANCE, EYES, LENS, PANEL, SIZE, SPACING, backdrop, display_with, misses, walk
from render_rig import frame, light_of, make_display, panel, running

from dispd.render.content.model import Picture, QuiltLayout
from dispd.tools.offline import read_display

XS = np.linspace(-1, 1, 61)
HEADS = np.outer(XS, [1, 0, 0]) + np.array([0, 0, DISTANCE])
BYSTANDER = np.array([0.25, 0, DISTANCE])


def numbers(views):
    return Picture((20 * np.arange(1, views + 1)).astype(np.uint8).reshape(1, views, 1), QuiltLayout(views, 1))


def filling(views, screen):
    width, height = np.subtract(screen["lower_right"], screen["upper_left"])[:2]
    return Picture(numbers(views).pixels, QuiltLayout(views, 1, abs(width / height)))


@pytest.mark.parametrize(
    ("tracking", "walker_meets_repeat", "bystander_does", "follows"),
    [
        ("off", True, False, False),
        ("perspective", True, False, True),
        ("steer", False, True, True),
        ("reassign", False, True, True),
    ],
)
def test_a_walk_across_two_metres(tmp_path, tracking, walker_meets_repeat, bystander_does, follows):
    (left, right), (other_left, other_right) = walk(tmp_path, tracking, HEADS, BYSTANDER).transpose(1, 2, 0)
    assert (right < left).any() == walker_meets_repeat
    assert (other_right < other_left).any() == bystander_does
    assert (abs((left + right) / 2 - XS).max() < 0.12) == follows


def test_reassignment_gives_each_eye_its_own_place_and_steering_snaps(tmp_path):
    heads = HEADS * [0.03, 1, 1]
    errors = {
        tracking: abs(walk(tmp_path, tracking, heads, BYSTANDER)[:, 0] - (heads[:, None] + EYES)[..., 0]).max()
        for tracking in ("steer", "reassign")
    }
    assert errors["reassign"] < 0.25 * SPACING < errors["steer"]


@pytest.mark.parametrize("tracking", ["steer", "reassign"])
@pytest.mark.parametrize("head", [(0.4, 0.5, DISTANCE), (-0.7, -0.3, 2.0), (0.2, 0.2, 4.5)])
def test_the_repeat_stays_away_at_any_height_and_distance(tmp_path, tracking, head):
    """On the whole width of the 24-inch panel, where the channels part most."""
    size = (1920, 48)
    screen = panel(0.519148, 0.519148 / 40, lens=LENS | {"tracking": tracking})
    display = make_display(tmp_path, [screen], size=size, viewer=(0, 0, DISTANCE))
    views = frame(display, filling(8, screen), eye=head) // 20 - 1
    left, right = (views[abs(misses(head + eye, LENS, screen, size)) < 1 / 16] for eye in EYES)
    assert left.max() <= 5 and right.min() >= 2 and left.mean() + 1 < right.mean()


def test_reassigned_views_are_drawn_from_the_heads_height_and_distance(tmp_path):
    lens = display_with(tmp_path, tracking="reassign").surfaces[0].lens
    head = np.array([0.3, 0.4, 2.2])
    eyes = lens.aim(head, lens.rest).eyes(8)
    assert eyes[:, 1:] == pytest.approx(np.tile(head[1:], (8, 1)))
    assert np.diff(eyes[:, 0]) == pytest.approx(SPACING * 2.2 / DISTANCE)
    assert abs(eyes[:, 0].mean() - 0.3) <= 0.5 * SPACING


def test_a_head_that_trembles_on_a_boundary_does_not_flicker(tmp_path):
    with running(display_with(tmp_path, tracking="reassign"), backdrop()) as pipeline:
        frames = []
        for steps in (0.45, 0.55, 0.45, 0.6, 0.8, 0.55, 0.45):
            pipeline.draw((steps * SPACING, 0, DISTANCE), 0)
            frames.append(pipeline.read("out").tobytes())
    assert len(set(frames[:4])) == len(set(frames[4:])) == 1 and frames[3] != frames[4]


def test_the_channels_of_the_ready_wall_coincide():
    display, lens = (
        read_display("lenticular-wall"),
        {"pitch_mm": 1.22234, "angle": 18.435, "thickness_mm": 7.33, "shift_mm": 0},
    )
    assert len(display.outputs) == 18
    spacing = 1.22234 * 2.95 / (8 * 7.33 * math.cos(math.radians(18.435)))
    screen = panel(0.93, 0.523)
    with running(display, Picture(numbers(8).pixels, QuiltLayout(8, 1, 5.805 / 1.659))) as pipeline:
        for name, centre in (("a1", (-2.4375, 0.568, 0)), ("c4", (0.4875, -0.568, 0))):
            pipeline.draw(display.viewer, 0, [name])
            views = pipeline.read(name)[20:-20, 20:-20] // 20 - 1
            for view in (0, 7):
                eye = np.array([(view - 3.5) * spacing, 0, 2.95]) - centre
                seen = abs(misses(eye, lens, screen, (1920, 1080)))[20:-20, 20:-20] < 0.06
                assert set(views[seen]) == {view}


@pytest.mark.parametrize("turn", [-35, 20])
def test_a_panel_of_an_arc_aims_its_middle_views_at_the_viewer(tmp_path, turn):
    cosine, sine = math.cos(math.radians(turn)), math.sin(math.radians(turn))
    to_room = np.array([[cosine, 0, sine], [0, 1, 0], [-sine, 0, cosine]])
    corners = {
        key: to_room @ np.add(PANEL[key], [0.1, 0, -DISTANCE]) for key in ("lower_left", "lower_right", "upper_left")
    }
    display = make_display(tmp_path, [PANEL | corners | {"lens": LENS}], size=SIZE, viewer=(0, 0, 0))
    views = frame(display, filling(8, PANEL)) // 20 - 1
    for view in (3, 4):
        assert set(views[abs(misses(np.array([-0.1 + (view - 3.5) * SPACING, 0, DISTANCE]))) < 0.06]) == {view}


@pytest.mark.parametrize("head", [(0, 0, 0.8), (0.13, 0.05, 0.65), (-0.2, -0.1, 1.0)])
def test_a_two_view_barrier_lights_just_what_each_eye_sees(tmp_path, head):
    barrier = {"pitch_mm": 1.09, "angle": -7.8, "thickness_mm": 6.0, "shift_mm": 0.2, "views": 2}
    display = make_display(
        tmp_path, [PANEL | {"lens": barrier | {"tracking": "steer", "duty": 0.22}}], size=SIZE, viewer=(0, 0, 0.8)
    )
    left, right = (abs(misses(head + eye, barrier)) < 0.11 for eye in EYES)
    assert (frame(display, filling(2, PANEL), eye=head) != 20 * left + 40 * right).mean() < 1e-3
    scene = frame(display, backdrop(), eye=head)
    grey = [0.5 + (head[0] + eye[0]) * DISTANCE / head[2] / 4 for eye in EYES]
    assert [light_of(scene[seen]).mean() for seen in (left, right)] == pytest.approx(grey, abs=0.005)
