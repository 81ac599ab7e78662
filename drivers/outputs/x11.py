"""The connection to the X server, through glfw: windows with OpenGL 4.5 contexts."""

import importlib.util
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...common.errors import DispdError
from ...common.opengl import DEBUG, DRIVER_REMEDY, GL
from ...common.outputs import DEFAULT_REFRESH
from ...common.text import printable


def _choose_x11_build() -> None:
    """Left alone, glfw takes its Wayland build in a Wayland session, and starts a process for each copy it finds."""
    package = importlib.util.find_spec("glfw")
    if package and package.origin and (library := Path(package.origin).parent / "x11" / "libglfw.so").is_file():
        os.environ.setdefault("PYGLFW_LIBRARY", str(library))


_choose_x11_build()

import glfw  # noqa: E402

glfw.ERROR_REPORTING = "ignore"  # results are checked where they matter

__all__ = ["NO_WINDOW", "Connection", "Window", "blit", "glfw"]

Window = Any  # glfw's pointer types exist in its stubs only
NO_WINDOW: Window = None

_WINDOW_HINTS = {
    glfw.CONTEXT_VERSION_MAJOR: 4,
    glfw.CONTEXT_VERSION_MINOR: 5,
    glfw.OPENGL_PROFILE: glfw.OPENGL_CORE_PROFILE,
    glfw.OPENGL_DEBUG_CONTEXT: DEBUG,
    glfw.ALPHA_BITS: 0,
    glfw.DEPTH_BITS: 0,
    glfw.STENCIL_BITS: 0,
}


class Connection:
    """Keeps glfw running. Use it on one thread; closing the last one closes every window."""

    _users = 0

    def __init__(self, alternative: str = "do without a screen") -> None:
        """`alternative` ends the remedy where there is no X server."""
        server = os.environ.get("DISPLAY")
        if not server:
            raise DispdError(
                "There is no X server: DISPLAY is not set", f"Set DISPLAY to a running one, or {alternative}."
            )
        if glfw.get_version() >= (3, 4, 0):
            glfw.init_hint(glfw.PLATFORM, glfw.PLATFORM_X11)
        if not glfw.init():
            raise DispdError(
                f'The X server "{printable(server)}" cannot be opened ({_last_error()})',
                f"Check that it runs and that XAUTHORITY lets this user in, or {alternative}.",
            )
        Connection._users += 1
        self._open = True

    def highest_refresh(self) -> float:
        rates = []
        for monitor in glfw.get_monitors():
            with suppress(ValueError):  # unplugged since the last events were handled
                rates.append(glfw.get_video_mode(monitor).refresh_rate)
        return float(max(rates, default=0) or DEFAULT_REFRESH)

    def create_window(
        self, title: str, size: tuple[int, int], hints: Mapping[int, int], share: Window = None
    ) -> Window:
        glfw.default_window_hints()
        for hint, value in {**_WINDOW_HINTS, **hints}.items():
            glfw.window_hint(hint, value)
        for hint in (glfw.X11_CLASS_NAME, glfw.X11_INSTANCE_NAME):
            glfw.window_hint_string(hint, "dispd")
        window = glfw.create_window(*size, printable(title), None, share)
        if not window:
            raise DispdError(f"The X server gives no window with OpenGL 4.5 ({_last_error()})", DRIVER_REMEDY)
        return window

    def close(self) -> None:
        if self._open:
            self._open = False
            Connection._users -= 1
            if not Connection._users:
                glfw.terminate()


def blit(texture: int, size: tuple[int, int]) -> None:
    """Copies a texture, top row first, to the current window with every code unchanged."""
    width, height = size
    saved = [(switch, GL.glIsEnabled(switch)) for switch in (GL.GL_DITHER, GL.GL_FRAMEBUFFER_SRGB, GL.GL_SCISSOR_TEST)]
    for switch, _ in saved:
        GL.glDisable(switch)
    # Attaching anew is what makes another context's drawing visible here, and deleting lets the texture be freed.
    source = GL.GLuint()
    GL.glCreateFramebuffers(1, source)
    GL.glNamedFramebufferTexture(source, GL.GL_COLOR_ATTACHMENT0, texture, 0)
    GL.glBindFramebuffer(GL.GL_DRAW_FRAMEBUFFER, 0)
    GL.glViewport(0, 0, width, height)  # some drivers notice a window's new size only here
    GL.glBlitNamedFramebuffer(
        source, 0, 0, 0, width, height, 0, height, width, 0, GL.GL_COLOR_BUFFER_BIT, GL.GL_NEAREST
    )
    GL.glDeleteFramebuffers(1, source)
    for switch, was_on in saved:
        if was_on:
            GL.glEnable(switch)


def _last_error() -> str:
    return _text(glfw.get_error()[1] or "no reason given")


def _text(value: str | bytes) -> str:
    return printable(value.decode(errors="replace") if isinstance(value, bytes) else value)
