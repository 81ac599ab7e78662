"""The memory that the service and the renderer share: the newest eye one way, the count of frames the other."""

import mmap
import os
import struct
import zlib

from .messages import Point

_POSE = struct.Struct("=?3d")  # whether there is one, and where
_POSE_AT = 8  # after the count of frames
_POSE_END = _POSE_AT + _POSE.size + 4


class SharedBlock:
    """Each field has one writer, and nobody waits: a checksum tells a reader that it has caught a pose half written."""

    def __init__(self, fd: int | None = None) -> None:
        self.fd = os.memfd_create("dispd-block") if fd is None else fd
        os.ftruncate(self.fd, mmap.PAGESIZE)
        self._memory = mmap.mmap(self.fd, mmap.PAGESIZE)
        self._frames = memoryview(self._memory)[:_POSE_AT].cast("Q")
        self._last_eye: Point | None = None

    def write_eye(self, eye: Point | None) -> None:
        """None stands for the rest position, which the renderer knows from its profile."""
        pose = _POSE.pack(eye is not None, *(eye or (0.0, 0.0, 0.0)))
        self._memory[_POSE_AT:_POSE_END] = pose + zlib.crc32(pose).to_bytes(4)

    def read_eye(self) -> Point | None:
        record = self._memory[_POSE_AT:_POSE_END]
        if zlib.crc32(record[:-4]).to_bytes(4) == record[-4:]:
            known, x, y, z = _POSE.unpack_from(record)
            self._last_eye = (x, y, z) if known else None
        return self._last_eye

    @property
    def frames(self) -> int:
        return self._frames[0]

    def count_frame(self) -> None:
        self._frames[0] += 1
