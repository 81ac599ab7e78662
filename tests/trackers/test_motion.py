"""Placing, filtering, predicting and handing over, on a clock that the tests turn."""

import csv
import itertools
import math
import time

import numpy as np
import pytest
from tracker_rig import REST, tracked_profile

from dispd.common.bundle import FolderBundle
from dispd.daemon.profile import load_profile
from dispd.daemon.shared_block import SharedBlock
from dispd.daemon.track_course import Course
from dispd.daemon.track_head import Head
from dispd.drivers.trackers.base import FilterTable, TrackerTable
from dispd.drivers.trackers.one_euro import OneEuro
from dispd.drivers.trackers.pose import Motion, Pose, rotate
from dispd.drivers.trackers.smoothing import LeapGuard, Smoother

HALF = math.sqrt(0.5)
TURNED_LEFT = (0, HALF, 0, HALF)


def smoother(**keys):
    return Smoother(TrackerTable(kind="any", **keys), FilterTable())


def test_the_filter_reproduces_its_authors_values(shared):
    with (shared / "data/tracking/oneeuro/groundTruth.csv").open() as file:
        rows = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
    one_euro = OneEuro(min_cutoff=1.0, beta=0.1, derivative_cutoff=1.0)
    errors = [abs(one_euro.filter([row["noisy"]], row["timestamp"])[0] - row["filtered"]) for row in rows]
    print(f"worst error {max(errors):.2g}")
    assert len(errors) == 1200
    assert max(errors) < 1e-4


def test_a_still_head_jitters_less_than_its_tracker():
    follower, noise = smoother(), np.random.default_rng(0).normal(0, 0.0005, (600, 3))
    shown = [
        follower.follow(Pose(tuple(each)), tick / 120).at(tick / 120 + 0.025).position
        for tick, each in enumerate(noise)
    ]
    print(f"jitter {np.std(shown[120:]) * 1000:.2f} mm")
    assert np.std(shown[120:]) < 0.0005 / 2


def test_prediction_makes_up_for_the_wait_until_display():
    def true(seconds):
        return 0.15 * math.sin(math.pi * seconds), 0.0, 0.6

    def error(follower):
        shown = [(follower.follow(Pose(true(now)), now), now + 0.025) for now in np.arange(0, 4, 1 / 120)]
        return np.mean([math.dist(motion.at(then).position, true(then)) for motion, then in shown[120:]])

    predicted, late = error(smoother()), error(smoother(predict_ms=0))
    print(f"{predicted * 1000:.1f} mm with prediction, {late * 1000:.1f} mm without")
    assert predicted < late / 2


def test_the_velocity_is_the_heads_and_is_followed_only_so_far():
    follower = smoother(predict_ms=50, latency_ms=10)
    for tick in range(361):
        motion = follower.follow(Pose((0.2 * tick / 120, 0, 0)), tick / 120)
    assert motion.velocity == pytest.approx((0.2, 0, 0), abs=1e-3)
    assert motion.at(3).position[0] - motion.pose.position[0] == pytest.approx(0.002, abs=1e-4)
    assert motion.at(1000).position[0] - motion.pose.position[0] == pytest.approx(0.01, abs=1e-4)


def test_a_quaternion_that_changes_sign_does_not_turn_the_head():
    follower = smoother()
    for tick in range(20):
        motion = follower.follow(Pose(REST, tuple((-1) ** tick * part for part in TURNED_LEFT)), tick / 10)
        assert rotate(motion.pose.orientation, (0, 0, -1)) == pytest.approx((-1, 0, 0))


def test_a_leap_counts_only_when_the_next_pose_agrees():
    guard = LeapGuard()
    believed = [guard.believes((x, 0, 0), tick / 100) for tick, x in enumerate([0, 5, 0.01, 5, -5, 2, 2.01, 2.02])]
    assert believed == [True, False, True, False, False, False, True, True]


def test_the_renderer_predicts_from_the_shared_block():
    writer, now = SharedBlock(), time.monotonic()
    writer.write_course(Course(Motion(Pose((1, 2, 3), TURNED_LEFT), (1, 0, -2), now + 1000, 0.05)))
    reader = SharedBlock(writer.fd)
    assert reader.read_pose() == Pose((1, 2, 3), TURNED_LEFT)
    assert reader.read_eye(ahead=2000) == pytest.approx((1.05, 2, 2.9))


@pytest.mark.parametrize(
    ("keys", "position", "gaze"),
    [
        ({}, (1, 2, 3), (-1, 0, 0)),
        ({"position": [0, 1, 0], "scale": 0.1}, (0.1, 1.2, 0.3), (-1, 0, 0)),
        ({"rotation": [90, 0, 0]}, (3, 2, -1), (0, 0, 1)),
        ({"axes": ["-x", "y", "z"]}, (-1, 2, 3), (1, 0, 0)),
        ({"axes": ["x", "z", "-y"]}, (1, 3, -2), (0, 0, -1)),
        ({"eye_offset": [0, 0, -0.1]}, (0.9, 2, 3), (-1, 0, 0)),
        ({"kind": "opentrack"}, (1, 2, 3.6), (-1, 0, 0)),
        ({"kind": "hatire", "eye_offset": [0, 0, -0.1]}, (0.9, 2, 3.7), (-1, 0, 0)),
        ({"kind": "trackir"}, (1, 2 + 0.08 - 0.06, 3), (-1, 0, 0)),
    ],
)
def test_a_target_is_placed_in_the_room(tmp_path, keys, position, gaze):
    (tracker,) = load_profile(FolderBundle(tracked_profile(tmp_path / "p.toml", {"kind": "dtrack", **keys}))).trackers
    eyes = tracker.placement.eyes(Pose((1, 2, 3), TURNED_LEFT))
    assert eyes.position == pytest.approx(position)
    assert rotate(eyes.orientation, (0, 0, -1)) == pytest.approx(gaze)


def path_of(live_at, seconds):
    """The head's x and its source, each hundredth of a second."""
    head = Head()
    head.configure(REST, hold_seconds=1, ease_seconds=2)
    steps = []
    for now in np.arange(round(seconds * 100)) / 100:
        head.update({name: Motion(Pose((x, 0, 0.6))) for name, x in live_at(now).items()}, now)
        steps.append((head.course.at(now).position[0], head.source(now)))
    assert max(abs(after[0] - before[0]) for before, after in itertools.pairwise(steps)) < 0.01
    return steps


def test_a_lost_head_holds_and_then_eases_to_rest():
    steps = path_of(lambda now: {"a": 0.2} if now < 1 else {}, 5)
    assert steps[0] == (0, "a")
    assert set(steps[50:200]) == {(0.2, "a")}
    assert steps[300] == (pytest.approx(0.1), "a")
    assert set(steps[400:]) == {(0, None)}


def test_a_head_that_returns_on_the_way_to_rest_is_met_there():
    assert path_of(lambda now: {} if 1 < now < 3 else {"a": 0.2}, 4)[-1] == (0.2, "a")


def test_the_best_live_tracker_is_followed_without_a_jump():
    steps = path_of(lambda now: {"worse": -0.1} if 1 < now < 2 else {"best": 0.1, "worse": -0.1}, 4)
    assert [steps[99], steps[199], steps[399]] == [(0.1, "best"), (-0.1, "worse"), (0.1, "best")]


def test_a_better_tracker_that_flickers_does_not_take_over():
    steps = path_of(lambda now: {"best": 0.1, "worse": -0.1} if now % 0.5 > 0.2 else {"worse": -0.1}, 3)
    assert {source for _, source in steps} == {"worse"}
