"""OpenGL objects, each owned by a Store that deletes them together."""

import ctypes
import struct
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import DispdError
from ...common.opengl import GL, bare
from ..screens.facets import Size
from .memory import require_storage

UPLOAD_STEP = 2 << 20  # bytes; about a millisecond, so that loading fits between frames

Steps = Iterator[None]

_clear, _bind_framebuffer, _viewport = map(bare, ("glClearNamedFramebufferfv", "glBindFramebuffer", "glViewport"))
_clear_buffer, _write_buffer = map(bare, ("glClearNamedBufferSubData", "glNamedBufferSubData"))
_START = ctypes.c_ssize_t(0)
_SMALL = 1 << 15  # bytes, which are quicker to copy than to point at


@cache
def limit(name: int) -> int:
    value = np.zeros(4, np.int64)
    GL.glGetInteger64v(name, value)
    return int(value[0])


@cache
def has_extension(name: str) -> bool:
    return any(
        GL.glGetStringi(GL.GL_EXTENSIONS, index) == name.encode() for index in range(limit(GL.GL_NUM_EXTENSIONS))
    )


class Store:
    def __init__(self) -> None:
        self._owned: list[tuple[Callable[..., None], int]] = []

    def close(self) -> None:
        self._keep_first(0)

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """What is made inside is deleted if it ends in an error, so that refused changes do not add up."""
        before = len(self._owned)
        try:
            yield
        except DispdError:
            self._keep_first(before)
            raise

    def child(self) -> "Store":
        """One that can be emptied by itself, and is at the latest when this one is."""
        store = Store()
        self._owned.append((lambda *_: store.close(), 0))
        return store

    def buffer(self, contents: int | NDArray[Any], flags: int = GL.GL_DYNAMIC_STORAGE_BIT) -> int:
        """A buffer of a size in bytes, or holding an array."""
        size = contents if isinstance(contents, int) else contents.nbytes
        name = self._create(GL.glCreateBuffers, GL.glDeleteBuffers)
        GL.glNamedBufferStorage(name, max(size, 16), None, flags)
        if not isinstance(contents, int):
            write_buffer(name, contents)
        return name

    def upload(self, array: NDArray[Any]) -> Generator[None, None, int]:
        """A buffer holding an array, filled in steps."""
        buffer = self.buffer(array.nbytes)
        for first, rows in slices(array):
            write_buffer(buffer, rows, first * rows[:1].nbytes)
            yield
        return buffer

    def table(self, buffer: int, texel: int) -> int:
        """A buffer as a samplerBuffer, which may be far larger than a storage block."""
        name = self._create(GL.glCreateTextures, GL.glDeleteTextures, GL.GL_TEXTURE_BUFFER)
        GL.glTextureBuffer(name, texel, buffer)
        return name

    def texture(self, texel: int, size: Size, *, layers: int = 0, levels: int = 1, samples: int = 0) -> int:
        """Filtered linearly and clamped at its edges."""
        if max(size) > (largest := limit(GL.GL_MAX_TEXTURE_SIZE)):
            raise DispdError(
                f"{size[0]}×{size[1]} pixels is more than this GPU's limit of {largest} a side", "Make it smaller."
            )
        if samples:
            name = self._create(GL.glCreateTextures, GL.glDeleteTextures, GL.GL_TEXTURE_2D_MULTISAMPLE)
            GL.glTextureStorage2DMultisample(name, samples, texel, *size, True)
            require_storage(name)
            return name
        if layers:
            name = self._create(GL.glCreateTextures, GL.glDeleteTextures, GL.GL_TEXTURE_2D_ARRAY)
            GL.glTextureStorage3D(name, levels, texel, *size, layers)
        else:
            name = self._create(GL.glCreateTextures, GL.glDeleteTextures, GL.GL_TEXTURE_2D)
            GL.glTextureStorage2D(name, levels, texel, *size)
        require_storage(name)
        GL.glTextureParameteri(name, GL.GL_TEXTURE_MIN_FILTER, GL.GL_LINEAR)
        for axis in (GL.GL_TEXTURE_WRAP_S, GL.GL_TEXTURE_WRAP_T):
            GL.glTextureParameteri(name, axis, GL.GL_CLAMP_TO_EDGE)
        return name

    def view(self, texture: int, texel: int) -> int:
        """The first level of a texture, with its bytes read as another kind of texel."""
        name = self._create(GL.glGenTextures, GL.glDeleteTextures)
        GL.glTextureView(name, GL.GL_TEXTURE_2D, texture, texel, 0, 1, 0, 1)
        return name

    def framebuffer(self, colour: int, depth: int = 0, layer: int | None = None) -> int:
        name = self._create(GL.glCreateFramebuffers, GL.glDeleteFramebuffers)
        for attachment, texture in ((GL.GL_COLOR_ATTACHMENT0, colour), (GL.GL_DEPTH_ATTACHMENT, depth)):
            if texture and layer is None:
                GL.glNamedFramebufferTexture(name, attachment, texture, 0)
            elif texture:
                GL.glNamedFramebufferTextureLayer(name, attachment, texture, 0, layer)
        return name

    def vertex_array(self, attributes: Sequence[tuple[int, int, int, int, int]] = (), elements: int = 0) -> int:
        """Attributes in the order of their locations, each (buffer, components, type, stride, offset)."""
        name = self._create(GL.glCreateVertexArrays, GL.glDeleteVertexArrays)
        for location, (buffer, components, kind, stride, offset) in enumerate(attributes):
            GL.glVertexArrayVertexBuffer(name, location, buffer, offset, stride)
            GL.glVertexArrayAttribFormat(name, location, components, kind, kind != GL.GL_FLOAT, 0)
            GL.glEnableVertexArrayAttrib(name, location)
        if elements:
            GL.glVertexArrayElementBuffer(name, elements)
        return name

    def _keep_first(self, count: int) -> None:
        while len(self._owned) > count:
            delete, name = self._owned.pop()
            delete(1, np.array([name], np.uint32))

    def _create(self, create: Callable[..., None], delete: Callable[..., None], *target: int) -> int:
        names = np.zeros(1, np.uint32)
        create(*target, 1, names)
        self._owned.append((delete, int(names[0])))
        return int(names[0])


def pointer(array: NDArray[Any]) -> ctypes.c_void_p:
    """The bytes of a contiguous array, which PyOpenGL then neither converts nor copies."""
    return array.ctypes.data_as(ctypes.c_void_p)


def write_buffer(buffer: int, array: NDArray[Any], offset: int = 0) -> None:
    data = array.tobytes() if array.nbytes < _SMALL else pointer(np.ascontiguousarray(array))
    _write_buffer(int(buffer), ctypes.c_ssize_t(offset), ctypes.c_ssize_t(array.nbytes), data)


def zero_buffer(buffer: int, size: int) -> None:
    _clear_buffer(buffer, GL.GL_R32UI, _START, ctypes.c_ssize_t(size), GL.GL_RED_INTEGER, GL.GL_UNSIGNED_INT, None)


def fill_buffer(buffer: int, words: bytes) -> None:
    """Sets its first four words in the GPU's own order of work, where a write might wait for it."""
    _clear_buffer(buffer, GL.GL_RGBA32UI, _START, ctypes.c_ssize_t(16), GL.GL_RGBA_INTEGER, GL.GL_UNSIGNED_INT, words)


def write_texture(texture: int, pixels: NDArray[Any], top: int = 0) -> None:
    """Rows (height, width, channels) of uint8, uint16 or float32."""
    pixels = np.ascontiguousarray(pixels)
    height, width, channels = pixels.shape
    layout = (GL.GL_RED, GL.GL_RG, GL.GL_RGB, GL.GL_RGBA)[channels - 1]
    kind = {1: GL.GL_UNSIGNED_BYTE, 2: GL.GL_UNSIGNED_SHORT, 4: GL.GL_FLOAT}[pixels.itemsize]
    GL.glPixelStorei(GL.GL_UNPACK_ALIGNMENT, 1)
    GL.glTextureSubImage2D(texture, 0, 0, top, width, height, layout, kind, pointer(pixels))


def read_codes(texture: int, size: Size) -> NDArray[np.uint8]:
    """(height, width, 3) from an RGBA8 texture."""
    codes = np.empty((size[1], size[0], 4), np.uint8)
    GL.glGetTextureImage(texture, 0, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, codes.nbytes, pointer(codes))
    return codes[:, :, :3]


def slices(array: NDArray[Any]) -> Iterator[tuple[int, NDArray[Any]]]:
    """An array in runs of rows that are each one step of an upload, with the number of each run's first row."""
    rows = max(1, UPLOAD_STEP * len(array) // max(array.nbytes, 1))
    return ((first, array[first : first + rows]) for first in range(0, len(array), rows))


def draw_into(framebuffer: int, x: int, y: int, width: int, height: int) -> None:
    _bind_framebuffer(GL.GL_DRAW_FRAMEBUFFER, framebuffer)
    _viewport(int(x), int(y), int(width), int(height))


def clear(framebuffer: int, colour: Sequence[float] = (0, 0, 0), depth: bool = False) -> None:
    _clear(framebuffer, GL.GL_COLOR, 0, struct.pack("4f", *colour, 1))
    if depth:  # reversed: 0 is infinitely far
        _clear(framebuffer, GL.GL_DEPTH, 0, bytes(4))
