"""An ordinary window with a mouse and a keyboard, for the preview."""

import time
from dataclasses import dataclass

from ...common.errors import DispdError
from ...common.opengl import GL
from .pacing import Pace
from .x11 import Connection, Window, blit, glfw


@dataclass(frozen=True)
class Input:
    """What the user did since the last poll. `drag` is in pixels, right and down; `scroll` is in notches, upward."""

    closed: bool = False
    drag: tuple[float, float] = (0.0, 0.0)
    scroll: float = 0.0
    keys: frozenset[str] = frozenset()


def has_screen() -> bool:
    """Whether an X server lets this process in."""
    try:
        Connection().close()
    except DispdError:
        return False
    return True


class PreviewWindow:
    """A resizable window whose OpenGL 4.5 context is current. `size` changes only in `poll`."""

    def __init__(self, title: str, size: tuple[int, int]) -> None:
        self._x = Connection("write a picture with --out FILE")
        try:
            self._window = self._x.create_window(title, size, {})
        except DispdError:
            self._x.close()
            raise
        glfw.make_context_current(self._window)
        glfw.swap_interval(1)
        self.size = self._measure()
        refresh = self._x.highest_refresh()
        self._pace = Pace(refresh, time.monotonic())
        self._pace.start_frame(time.monotonic())
        self._pointer = glfw.get_cursor_pos(self._window)
        self._dragging = False
        self._drag = (0.0, 0.0)
        self._scroll = 0.0
        self._keys: set[str] = set()
        glfw.set_cursor_pos_callback(self._window, self._on_move)
        glfw.set_mouse_button_callback(self._window, self._on_button)
        glfw.set_scroll_callback(self._window, self._on_scroll)
        glfw.set_key_callback(self._window, self._on_key)

    def poll(self) -> Input:
        self.size = self._measure()  # first: its round trip brings in every event that the server has
        glfw.poll_events()
        done = Input(bool(glfw.window_should_close(self._window)), self._drag, self._scroll, frozenset(self._keys))
        self._drag, self._scroll, self._keys = (0.0, 0.0), 0.0, set()
        return done

    def present(self, texture: int) -> None:
        """Shows an RGBA8 texture of `size`, top row first, and returns when the next frame is due."""
        blit(texture, self.size)
        self._pace.start_swap(time.monotonic())
        glfw.swap_buffers(self._window)
        GL.glFinish()
        self._pace.end_swap(time.monotonic())
        time.sleep(max(self._pace.due - time.monotonic(), 0))
        self._pace.start_frame(time.monotonic())

    def close(self) -> None:
        if self._window:
            glfw.destroy_window(self._window)
            self._window = None
            self._x.close()

    def _measure(self) -> tuple[int, int]:
        width, height = glfw.get_framebuffer_size(self._window)
        return max(width, 1), max(height, 1)

    def _on_move(self, window: Window, x: float, y: float) -> None:
        if self._dragging:
            self._drag = (self._drag[0] + x - self._pointer[0], self._drag[1] + y - self._pointer[1])
        self._pointer = (x, y)

    def _on_button(self, window: Window, button: int, action: int, modifiers: int) -> None:
        if button == glfw.MOUSE_BUTTON_LEFT:
            self._dragging = action == glfw.PRESS

    def _on_scroll(self, window: Window, sideways: float, upward: float) -> None:
        self._scroll += upward

    def _on_key(self, window: Window, key: int, scancode: int, action: int, modifiers: int) -> None:
        if action != glfw.PRESS:
            return
        letter = (glfw.get_key_name(key, scancode) or "").lower()  # as printed on the key, in any layout
        if letter.isalpha():
            self._keys.add(letter)
        if key == glfw.KEY_ESCAPE or letter == "q":
            glfw.set_window_should_close(window, True)
