"""A CuPy and a CUDA driver that work on the CPU, so that all of dispd's own CUDA code runs as it is."""

import ctypes
import re
import subprocess
from importlib.metadata import distribution
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from dispd.render.gpu.cuda_device import SOURCE

KERNELS = re.findall(r"__global__ void (\w+)", SOURCE.read_text(encoding="utf-8"))

_GUARD = 256
_GL_FUNCTIONS = {
    "get_parameter": b"glGetNamedBufferParameteriv",
    "get_data": b"glGetNamedBufferSubData",
    "set_data": b"glNamedBufferSubData",
    "is_buffer": b"glIsBuffer",
}


def build(folder):
    """The library that is both the driver and the kernels."""
    (folder / "GL").mkdir()
    (folder / "GL/gl.h").write_text("typedef unsigned GLuint, GLenum;\n")  # all that cudaGL.h needs of it
    headers = distribution("nvidia-cuda-runtime").locate_file("nvidia/cu13/include")
    launchers = " ".join(f"LAUNCHER({name})" for name in KERNELS)
    flags = ["-std=c++17", "-O1", "-ffp-contract=off", "-shared", "-fPIC", f"-I{folder}", f"-I{headers}"]
    defines = [f'-DKERNELS="{SOURCE}"', f"-DLAUNCHERS={launchers}"]
    library = folder / "device.so"
    subprocess.run(["g++", *flags, *defines, Path(__file__).with_suffix(".cpp"), "-o", library], check=True)
    return library


class Driver:
    """The library's integers, as attributes."""

    def __init__(self, path):
        library = self.__dict__["library"] = ctypes.CDLL(path)
        find = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p)(("eglGetProcAddress", ctypes.CDLL("libEGL.so.1")))
        for variable, name in _GL_FUNCTIONS.items():
            ctypes.c_void_p.in_dll(library, variable).value = find(name)
        self.refuse_gl = self.refuse_map = self.registrations = self.misuses = 0

    def __getattr__(self, name):
        return ctypes.c_int.in_dll(self.library, name).value

    def __setattr__(self, name, value):
        ctypes.c_int.in_dll(self.library, name).value = value


class Cupy:
    """`calls` names each launch and allocation. `meddle(kernel, arguments)` may return others, or None to skip it."""

    def __init__(self, path):
        self.driver, self.calls, self.device, self.last_arguments = Driver(path), [], None, {}
        self.meddle = lambda kernel, arguments: arguments
        self._guards = []
        runtime = SimpleNamespace(getDeviceCount=lambda: 2, setDevice=self._set_device, free=lambda address: None)
        self.cuda = SimpleNamespace(runtime=runtime, get_current_stream=lambda: SimpleNamespace(ptr=0))

    def empty(self, count, dtype):
        self.calls.append("empty")
        memory = np.full(count + _GUARD, 0x7BADBAD, dtype)
        self._guards.append(memory[count:])
        return memory[:count]

    def asarray(self, array):
        self.calls.append("asarray")
        return array.copy()

    def RawModule(self, code, options):
        assert code == SOURCE.read_text(encoding="utf-8")
        return SimpleNamespace(compile=lambda: None, get_function=lambda name: lambda *call: self._launch(name, *call))

    def overran(self):
        return any((guard != 0x7BADBAD).any() for guard in self._guards)

    def _set_device(self, number):
        self.device = number

    def _launch(self, kernel, grid, block, arguments):
        """As CuPy passes them: an array by its address, and a scalar by its bytes."""
        self.calls.append(kernel)
        self.last_arguments[kernel] = arguments
        if (arguments := self.meddle(kernel, arguments)) is None:
            return
        values = [np.array(np.uint64(each.ctypes.data) if isinstance(each, np.ndarray) else each) for each in arguments]
        addresses = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        sizes = (ctypes.c_size_t * len(values))(*(value.nbytes for value in values))
        launcher = getattr(self.driver.library, f"launch_{kernel}")
        launcher.restype = ctypes.c_bool
        assert launcher(*grid, *block, addresses, sizes, ctypes.c_size_t(len(values))), "its arguments do not fit"
