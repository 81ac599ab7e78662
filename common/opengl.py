"""The one place that configures and imports PyOpenGL. Set DISPD_GL_DEBUG=1 to raise on every GL error."""

import os

# Under libglvnd, entry points found through EGL serve GLX contexts too, so one platform covers windows and headless.
os.environ["PYOPENGL_PLATFORM"] = "egl"

import OpenGL

DEBUG = os.environ.get("DISPD_GL_DEBUG") == "1"

OpenGL.ERROR_CHECKING = True  # PyOpenGL's EGL module does not import without it
OpenGL.ERROR_LOGGING = False

from OpenGL import EGL  # noqa: E402
from OpenGL import _configflags as _flags  # noqa: E402

_flags.ERROR_CHECKING = OpenGL.ERROR_CHECKING = DEBUG

from OpenGL import GL  # noqa: E402

__all__ = ["DEBUG", "EGL", "GL"]
