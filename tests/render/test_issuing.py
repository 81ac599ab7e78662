"""The service takes the pose as late as it can."""

from types import SimpleNamespace

import numpy as np
from render_rig import UNLIT, confetti, make_display, panel, panel_places, running, soup, trace

from dispd.daemon import issuing
from dispd.drivers.trackers.pose import Pose
from dispd.tools.bench.pose_age import pose_ages

EARLY, LATE = Pose((-0.3, 0.1, 1.0)), Pose((0.3, -0.1, 0.8))


def test_a_frame_is_drawn_for_the_pose_that_comes_while_the_scene_is_posed(tmp_path, monkeypatch):
    triangles, colours = confetti(0, 40, 0.15, 0.08)
    display, now = make_display(tmp_path, [panel()], render={"antialias": False}), SimpleNamespace(pose=EARLY, time=0)
    monkeypatch.setattr(issuing, "time", SimpleNamespace(monotonic=lambda: now.time))

    def taking(seconds, work):
        def slowly(*arguments):
            now.pose, now.time = LATE, now.time + seconds
            return work(*arguments)

        return slowly

    with running(display, soup(triangles, colours, UNLIT)) as pipeline:
        pipeline.advance, pipeline.draw_posed = taking(5, pipeline.advance), taking(2, pipeline.draw_posed)
        assert issuing.issue_frame(pipeline, lambda: now.pose, 0.0, ["out"]) == (LATE, 2)
        codes = pipeline.read("out")
    early, late = (
        trace(np.array(pose.position), panel_places(panel(), (160, 120)), triangles, colours) for pose in (EARLY, LATE)
    )
    assert (codes != late).any(2).mean() < 0.002 and (codes != early).any(2).mean() > 0.1


def test_the_benchmark_gives_an_age_for_each_frame(tmp_path):
    ages = pose_ages(make_display(tmp_path, [panel()]), 3)
    assert len(ages) == 3 and min(ages) > 0
