import numpy as np
import pytest
from x_rig import XServer

from dispd.common.opengl import EGL, GL


@pytest.fixture
def x(tmp_path, monkeypatch):
    """An X server with three outputs of different sizes, named in DISPLAY."""
    with XServer(tmp_path / "x", [(640, 480), (800, 600), (320, 200)]) as server:
        monkeypatch.setenv("DISPLAY", server.name)
        yield server


@pytest.fixture
def no_context():
    """Sets aside the EGL context that other tests share: a thread cannot have that and a window's at once."""
    display, context, none = EGL.eglGetCurrentDisplay(), EGL.eglGetCurrentContext(), EGL.EGL_NO_SURFACE
    if context:
        EGL.eglMakeCurrent(display, none, none, EGL.EGL_NO_CONTEXT)
    yield
    if context:
        EGL.eglMakeCurrent(display, none, none, context)


@pytest.fixture
def noise():
    """Makes a texture of random codes and random alpha in the current context, and returns it with its RGB."""
    random = np.random.default_rng(7)

    def make(size):
        pixels = random.integers(0, 256, (size[1], size[0], 4), np.uint8)
        texture = GL.GLuint()
        GL.glCreateTextures(GL.GL_TEXTURE_2D, 1, texture)
        GL.glTextureStorage2D(texture, 1, GL.GL_RGBA8, *size)
        GL.glTextureSubImage2D(texture, 0, 0, 0, *size, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, pixels)
        return texture.value, pixels[..., :3]

    return make
