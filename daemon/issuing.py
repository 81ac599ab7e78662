"""In the renderer: hands a frame to the GPU, drawn for the newest pose that there can be."""

import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..drivers.trackers.pose import Pose
from ..render.gpu.pipeline import Pipeline


class Issued(NamedTuple):
    pose: Pose
    pose_age: float  # seconds


def issue_frame(pipeline: Pipeline, take_pose: Callable[[], Pose], seconds: float, outputs: Iterable[str]) -> Issued:
    """The pose is taken again once the content is posed, which needs the head only to turn sprites and order blends."""
    posed = pipeline.advance(np.array(take_pose().position, float), seconds)
    taken_at = time.monotonic()
    pose = take_pose()
    pipeline.draw_posed(posed, pose.position, outputs, pose.orientation)
    return Issued(pose, time.monotonic() - taken_at)
