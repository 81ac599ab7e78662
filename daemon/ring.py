"""Frames in shared memory, and the notes by which a decoder and the renderer hand its slots to each other."""

import mmap
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .messages import Ring

# The renderer's: a free slot, the number of the last seek, the content's time, the monotonic time at which it was
# that (NaN while paused), and the least time between frames that is worth decoding.
WANTED = struct.Struct("=2I3d")
# The decoder's: the slot, the seek that it answers, and the times from and until which its frame is due.
FILLED = struct.Struct("=2I2d")


def map_frames(fd: int, ring: Ring, writable: bool = False) -> NDArray[Any]:
    """(slots, height, width, channels). It outlives `fd`."""
    memory = mmap.mmap(fd, ring.size, access=mmap.ACCESS_WRITE if writable else mmap.ACCESS_READ)
    return np.frombuffer(memory, f"u{ring.depth // 8}").reshape(ring.slots, ring.height, ring.width, ring.channels)
