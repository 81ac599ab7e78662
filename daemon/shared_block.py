"""The memory that the service and the renderer share: the head's course one way, the count of frames the other."""

import mmap
import os
import struct
import time
import zlib

from ..drivers.trackers.pose import Motion, Pose
from .messages import Point
from .track_course import Course

_POSE = struct.Struct("=?21d")  # whether there is a course, and its numbers
_POSE_AT = 8  # after the count of frames
_POSE_END = _POSE_AT + _POSE.size + 4


class SharedBlock:
    """Each field has one writer, and nobody waits: a checksum tells a reader that it has caught a pose half written."""

    def __init__(self, fd: int | None = None) -> None:
        self.fd = os.memfd_create("dispd-block") if fd is None else fd
        os.ftruncate(self.fd, mmap.PAGESIZE)
        self._memory = mmap.mmap(self.fd, mmap.PAGESIZE)
        self._frames = memoryview(self._memory)[:_POSE_AT].cast("Q")
        self._last_course: Course | None = None

    def write_course(self, course: Course | None) -> None:
        """None stands for the rest position, which the renderer knows from its profile."""
        pose = _POSE.pack(True, *_flattened(course)) if course else bytes(_POSE.size)
        self._memory[_POSE_AT:_POSE_END] = pose + zlib.crc32(pose).to_bytes(4)

    def write_eye(self, eye: Point | None) -> None:
        self.write_course(Course(Motion(Pose(eye))) if eye else None)

    def read_pose(self, ahead: float = 0.0) -> Pose | None:
        """The pose that is expected `ahead` seconds from now."""
        record = self._memory[_POSE_AT:_POSE_END]
        if zlib.crc32(record[:-4]).to_bytes(4) == record[-4:]:
            known, *numbers = _POSE.unpack_from(record)
            self._last_course = _course(numbers) if known else None
        return self._last_course.at(time.monotonic() + ahead) if self._last_course else None

    def read_pose_or(self, rest: Point, ahead: float = 0.0) -> Pose:
        return self.read_pose(ahead) or Pose(rest)

    def read_eye(self, ahead: float = 0.0) -> Point | None:
        pose = self.read_pose(ahead)
        return pose.position if pose else None

    @property
    def frames(self) -> int:
        return self._frames[0]

    def count_frame(self) -> None:
        self._frames[0] += 1


def _flattened(course: Course) -> tuple[float, ...]:
    (pose, velocity, measured_at, horizon), gap, *closing = course
    return *pose.position, *pose.orientation, *gap.position, *gap.orientation, *velocity, measured_at, horizon, *closing


def _course(numbers: list[float]) -> Course:
    pose, gap = (Pose((x, y, z), (i, j, k, w)) for x, y, z, i, j, k, w in (numbers[:7], numbers[7:14]))
    x, y, z, measured_at, horizon, closes_from, closed_at = numbers[14:]
    return Course(Motion(pose, (x, y, z), measured_at, horizon), gap, closes_from, closed_at)
