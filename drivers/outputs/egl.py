"""An OpenGL 4.5 context that needs no display server."""

from ...common.opengl import EGL

_SURFACELESS = 0x31DD


class EglContext:
    """Current on the thread that makes it."""

    def __init__(self) -> None:
        self._display = EGL.eglGetPlatformDisplay(_SURFACELESS, EGL.EGL_DEFAULT_DISPLAY, None)
        EGL.eglInitialize(self._display, None, None)
        EGL.eglBindAPI(EGL.EGL_OPENGL_API)
        attributes = [
            *(EGL.EGL_CONTEXT_MAJOR_VERSION, 4, EGL.EGL_CONTEXT_MINOR_VERSION, 5),
            *(EGL.EGL_CONTEXT_OPENGL_PROFILE_MASK, EGL.EGL_CONTEXT_OPENGL_CORE_PROFILE_BIT, EGL.EGL_NONE),
        ]
        self._context = EGL.eglCreateContext(
            self._display, EGL.EGLConfig(), EGL.EGL_NO_CONTEXT, (EGL.EGLint * len(attributes))(*attributes)
        )
        EGL.eglMakeCurrent(self._display, EGL.EGL_NO_SURFACE, EGL.EGL_NO_SURFACE, self._context)

    def close(self) -> None:
        EGL.eglMakeCurrent(self._display, EGL.EGL_NO_SURFACE, EGL.EGL_NO_SURFACE, EGL.EGL_NO_CONTEXT)
        EGL.eglDestroyContext(self._display, self._context)
