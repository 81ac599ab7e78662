"""The CUDA device behind the current GL context: kernels and memory by CuPy, and GL's buffers by the driver."""

import ctypes
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import DispdError

SOURCE = Path(__file__).with_name("sort.cu")
# The passes that count and write must agree, and they could be given different fused multiply-adds.
OPTIONS = ("--std=c++17", "--fmad=false")
DRIVER = "libcuda.so.1"  # CuPy has no binding for GL's buffers

_BLOCK = 128
_ALL_GL_DEVICES = 1
_READ_ONLY = 1
_NEEDS = "The cuda extra needs an NVIDIA GPU that draws the outputs, and a driver for CUDA 13."


class CudaError(DispdError):
    """CUDA is missing, or has failed."""


@contextmanager
def _faults(doing: str) -> Iterator[None]:
    try:
        yield
    except CudaError:
        raise
    except Exception as error:  # those of CuPy, NVRTC and their loaders share no base
        raise CudaError(f"CUDA failed to {doing} ({error})", _NEEDS) from None


@cache
def open_device() -> "Device":
    """One for the process, as it has one GL context and compiling is slow."""
    os.environ.setdefault("CUPY_CACHE_IN_MEMORY", "1")  # the service has no home folder for CuPy to write to
    with _faults("start"):
        try:
            cupy = import_module("cupy")
        except ImportError as error:
            cause = f"CuPy cannot be imported ({' '.join(str(error).split())})"
            raise CudaError(cause, "Install the cuda extra: pip install 'dispd[cuda]'.") from None
        return Device(cupy)


class Device:
    """All its faults are `CudaError`s."""

    def __init__(self, cupy: Any) -> None:
        self._cupy = cupy
        cupy.cuda.runtime.getDeviceCount()  # it says best what is wrong with the driver
        self._driver = ctypes.CDLL(DRIVER)
        count, number = ctypes.c_uint(), ctypes.c_int()
        self._call("cuInit", 0)
        self._call("cuGLGetDevices_v2", ctypes.byref(count), ctypes.byref(number), 1, _ALL_GL_DEVICES)
        cupy.cuda.runtime.setDevice(number.value)
        cupy.cuda.runtime.free(0)  # makes CuPy's context the current one for the driver's calls too
        self._stream = ctypes.c_void_p(cupy.cuda.get_current_stream().ptr)
        module = cupy.RawModule(code=SOURCE.read_text(encoding="utf-8"), options=OPTIONS)
        module.compile()
        self._kernel = cache(module.get_function)
        self._resources: dict[int, ctypes.c_void_p] = {}
        self._sharers: Counter[int] = Counter()

    def words(self, count: int) -> Any:
        with _faults("take memory"):
            return self._cupy.empty(count, np.uint32)

    def upload(self, array: NDArray[Any]) -> Any:
        with _faults("take memory"):
            return self._cupy.asarray(np.ascontiguousarray(array))

    def run(self, kernel: str, items: int, *arguments: Any) -> None:
        """A thread for each item. Python's integers go as 32 bits; the rest are arrays or NumPy's scalars."""
        passed = tuple(np.int32(each) if isinstance(each, int) else each for each in (items, *arguments))
        with _faults(f"run {kernel}"):
            self._kernel(kernel)((max(1, -(-items // _BLOCK)),), (_BLOCK,), passed)

    def share(self, buffer: int, read_only: bool = False) -> None:
        """Registers a GL buffer, once however many screens show it. It must be released before it is deleted."""
        if not self._sharers[buffer]:
            resource = ctypes.c_void_p()
            self._call("cuGraphicsGLRegisterBuffer", ctypes.byref(resource), buffer, _READ_ONLY * read_only)
            self._resources[buffer] = resource
        self._sharers[buffer] += 1

    def release(self, buffer: int) -> None:
        self._sharers[buffer] -= 1
        if not self._sharers[buffer]:
            with suppress(CudaError):  # after a fault in a kernel every call fails
                self._call("cuGraphicsUnregisterResource", self._resources.pop(buffer))

    @contextmanager
    def mapped(self, *buffers: int) -> Iterator[list[np.uint64]]:
        """The addresses of shared buffers, which GL must leave alone meanwhile. The driver orders the work of both."""
        resources = (ctypes.c_void_p * len(buffers))(*(self._resources[buffer] for buffer in buffers))
        self._call("cuGraphicsMapResources", len(buffers), resources, self._stream)
        try:
            yield [self._address(buffer) for buffer in buffers]
        finally:
            self._call("cuGraphicsUnmapResources", len(buffers), resources, self._stream)

    def _address(self, buffer: int) -> np.uint64:
        address, size = ctypes.c_uint64(), ctypes.c_size_t()
        answers = ctypes.byref(address), ctypes.byref(size)
        self._call("cuGraphicsResourceGetMappedPointer_v2", *answers, self._resources[buffer])
        return np.uint64(address.value)

    def _call(self, function: str, *arguments: object) -> None:
        if status := getattr(self._driver, function)(*arguments):
            name = ctypes.c_char_p()
            self._driver.cuGetErrorName(status, ctypes.byref(name))
            raise CudaError(f"{function} failed with {name.value.decode() if name.value else status}", _NEEDS)
