"""The one place that configures and imports PyOpenGL. Set DISPD_GL_DEBUG=1 to raise on every GL error.

Importing it raises DispdError on a machine without the OpenGL libraries.
"""

import ctypes
import os
from _ctypes import CFuncPtr
from collections.abc import Callable
from functools import cache

from .errors import DispdError

DEBUG = os.environ.get("DISPD_GL_DEBUG") == "1"
DRIVER_REMEDY = (
    "Install your GPU's driver, or Mesa: sudo apt install libegl1 libgl1 libegl-mesa0 libglx-mesa0 libgl1-mesa-dri. "
    "On a GPU that is too old, LIBGL_ALWAYS_SOFTWARE=1 draws on the CPU."
)


def _require(*alternatives: str) -> None:
    """PyOpenGL meets a missing library with an AttributeError from deep inside."""
    for library in alternatives:
        try:
            ctypes.CDLL(library)
        except OSError:
            continue
        return
    raise DispdError(f"OpenGL is not installed: {alternatives[0]} cannot be loaded", DRIVER_REMEDY)


_require("libEGL.so.1")
_require("libOpenGL.so.0", "libGL.so.1")

# Under libglvnd, entry points found through EGL serve GLX contexts too, so one platform covers windows and headless.
os.environ["PYOPENGL_PLATFORM"] = "egl"

import OpenGL  # noqa: E402

OpenGL.ERROR_CHECKING = True  # PyOpenGL's EGL module does not import without it
OpenGL.ERROR_LOGGING = False

from OpenGL import EGL, platform  # noqa: E402
from OpenGL import _configflags as _flags  # noqa: E402

_flags.ERROR_CHECKING = OpenGL.ERROR_CHECKING = DEBUG


@cache
def _glx_context_getter() -> Callable[[], int | None]:
    try:
        getter = ctypes.CDLL("libGL.so.1").glXGetCurrentContext
    except OSError:  # a headless machine needs no GLX
        return lambda: None
    getter.restype = ctypes.c_void_p
    return getter


def _current_context() -> int | None:
    return _egl_context() or _glx_context_getter()()


# PyOpenGL looks for functions, and keeps data, only in a context that it sees, and its EGL platform misses a window's.
_egl_context: Callable[[], int | None] = platform.GetCurrentContext
for _holder in (platform, platform.PLATFORM):
    _holder.GetCurrentContext = _holder.CurrentContextIsValid = _current_context

from OpenGL import GL  # noqa: E402
from OpenGL.raw.GL import _errors  # noqa: E402


class _Bare(CFuncPtr):
    _flags_, _restype_ = ctypes._FUNCFLAG_CDECL, None  # type: ignore[attr-defined]


@cache
def bare(name: str) -> Callable[..., None]:
    """A function that takes only 32-bit integers, bytes and ctypes values, in a quarter of PyOpenGL's time."""
    function = _Bare(ctypes.cast(EGL.eglGetProcAddress(name.encode()), ctypes.c_void_p).value or 0)
    function.__name__ = name  # type: ignore[attr-defined]
    if DEBUG:
        function.errcheck = _errors._error_checker.glCheckError
    return function


__all__ = ["DEBUG", "DRIVER_REMEDY", "EGL", "GL", "bare"]
