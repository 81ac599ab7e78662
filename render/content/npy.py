"""NumPy's .npy files, and .npz files of one array."""

import io
import math
import zipfile

import numpy as np
from numpy.lib import format as npy

from ...common.bundle import Bundle
from ...common.errors import DispdError
from .base import Format, cut_short
from .limits import check_bytes
from .model import Picture
from .options import ShowOptions
from .pixels import over_black
from .samples import as_an_image, as_asked, check_shape, data_picture, library_faults
from .tone import Tone


def _recognises(head: bytes, size: int) -> bool:
    return head.startswith(b"\x93NUMPY")


def _load(data: bytes, bundle: Bundle, options: ShowOptions) -> Picture:
    with library_faults("a NumPy array", "numpy"):
        data = _only_member(data) if data.startswith(b"PK") else data
        file = io.BytesIO(data)
        read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, by_columns, dtype = read_header(file)
    if dtype.kind not in "biufc":  # objects would be unpickled, which runs code
        raise DispdError("it holds objects, text or records, and not plain numbers", "Save an array of numbers.")
    has_channels = len(shape) > 2 and shape[-1] in (1, 3, 4)
    stacked = shape if has_channels else (*shape, 1)
    if len(stacked) < 3:
        raise DispdError(f"its shape is {shape}", "Save (height, width), with frames before or 3 channels after.")
    stacked = (math.prod(stacked[:-3]), *stacked[-3:])
    check_shape(*stacked)
    if len(data) < (size := file.tell() + math.prod(shape) * dtype.itemsize):
        raise cut_short(f"it has {len(data):,} bytes of {size:,}")
    array = np.frombuffer(data, dtype, math.prod(shape), file.tell()).reshape(shape, order="F" if by_columns else "C")
    stack, notes = array.reshape(stacked), []
    if stacked[3] == 4 and dtype.kind == "u" and dtype.itemsize <= 2:
        stack = np.array([over_black(frame) for frame in stack])
    elif stacked[3] == 4:
        stack, notes = stack[..., :3], ["its fourth channel is ignored"]
    return as_asked(as_an_image(data_picture(stack, Tone(), notes), dtype), options)


def _only_member(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if len(members := archive.infolist()) != 1:
            raise DispdError(f"it holds {len(members)} arrays", "Save the one to show with numpy.save.")
        check_bytes(members[0].file_size)
        return archive.read(members[0])


FORMAT = Format("NumPy", (".npy", ".npz"), _recognises, _load, picture=True)
