"""Moves content from one of the service's processes to another through a file, without copying its arrays again.

The file is a pickle, so it must never come from a client.
"""

import mmap
import os
import pickle
import struct
from typing import Any

_ALIGNMENT = 64
_COUNT = struct.Struct("<Q")
_SPAN = struct.Struct("<QQ")  # offset and length: first of the pickle, then of each of its buffers


def dump(value: object, fd: int) -> None:
    """Replaces what the file holds. Its position is neither used nor moved."""
    buffers: list[pickle.PickleBuffer] = []
    pickled = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    blocks = [memoryview(pickled), *(buffer.raw() for buffer in buffers)]
    table = bytearray(_COUNT.pack(len(blocks)))
    end = _COUNT.size + _SPAN.size * len(blocks)
    for block in blocks:
        offset = end + -end % _ALIGNMENT
        _write(fd, block, offset)
        table += _SPAN.pack(offset, len(block))
        end = offset + len(block)
    _write(fd, memoryview(table), 0)
    os.ftruncate(fd, end)


def load(fd: int) -> Any:
    """The value that `dump` wrote. Its arrays are read-only views of the file, and outlive `fd`."""
    data = memoryview(mmap.mmap(fd, 0, access=mmap.ACCESS_READ))
    (count,) = _COUNT.unpack_from(data)
    table = data[_COUNT.size : _COUNT.size + _SPAN.size * count]
    pickled, *buffers = (data[offset : offset + length] for offset, length in _SPAN.iter_unpack(table))
    return pickle.loads(pickled, buffers=buffers)


def _write(fd: int, block: memoryview, offset: int) -> None:
    written = 0
    while written < len(block):
        written += os.pwrite(fd, block[written:], offset + written)
