"""Making a window cover one display.

glfw's own full screen is of no use here: it sets the nearest mode from a list that it never refreshes, and throws
the window onto another display when its own is unplugged.
"""

import ctypes
from contextlib import suppress
from functools import cache

from ...common.errors import DispdError
from ..displays.display import Area
from .x11 import Connection, Window, glfw

_ATOM, _CARDINAL = 4, 6
_REPLACE = 0
_HINTS = {glfw.VISIBLE: False, glfw.DECORATED: False, glfw.FOCUS_ON_SHOW: False}


def offers_stereo(connection: Connection, share: Window) -> bool:
    """Whether the driver gives windows a buffer for each eye. Asking for one is the only way to learn that."""
    try:
        glfw.destroy_window(connection.create_window("dispd", (1, 1), {**_HINTS, glfw.STEREO: True}, share))
    except DispdError:
        return False
    return True


def screen_bits() -> int:
    """Of a channel of the X screen."""
    return int(_xlib().XDefaultDepth(_server(), _xlib().XDefaultScreen(_server()))) // 3


def cover(connection: Connection, connector: str, area: Area, share: Window, stereo: bool = False) -> Window:
    """A window with no frame and no cursor on exactly this display, whether or not a window manager runs."""
    bits = dict.fromkeys((glfw.RED_BITS, glfw.GREEN_BITS, glfw.BLUE_BITS), max(screen_bits(), 8))
    hints = {**_HINTS, **bits, glfw.STEREO: stereo}
    window = connection.create_window(f"dispd on {connector}", area.size, hints, share)
    glfw.set_window_pos(window, *area.position)
    glfw.set_input_mode(window, glfw.CURSOR, glfw.CURSOR_HIDDEN)
    _set_property(window, b"_NET_WM_STATE", _ATOM, _atom(b"_NET_WM_STATE_FULLSCREEN"))
    _set_property(window, b"_NET_WM_BYPASS_COMPOSITOR", _CARDINAL, 1)
    glfw.show_window(window)
    return window


def move(window: Window, area: Area) -> bool:
    """Says whether the window is there now. A window manager may take its time, or refuse."""
    glfw.set_window_pos(window, *area.position)
    return tuple(glfw.get_window_pos(window)) == area.position


def keep_awake() -> None:
    """Holds off the X server's blanking until the connection closes, where libXss is installed."""
    with suppress(OSError):
        ctypes.CDLL("libXss.so.1").XScreenSaverSuspend(_server(), True)


@cache
def _xlib() -> ctypes.CDLL:
    library = ctypes.CDLL("libX11.so.6")
    library.XInternAtom.restype = ctypes.c_ulong
    return library


def _server() -> ctypes.c_void_p:
    return ctypes.c_void_p(glfw.get_x11_display())  # type: ignore[no-untyped-call]


def _atom(name: bytes) -> int:
    return int(_xlib().XInternAtom(_server(), name, False))


def _set_property(window: Window, name: bytes, kind: int, value: int) -> None:
    place = [ctypes.c_ulong(number) for number in (glfw.get_x11_window(window), _atom(name), kind)]
    _xlib().XChangeProperty(_server(), *place, 32, _REPLACE, ctypes.byref(ctypes.c_ulong(value)), 1)
