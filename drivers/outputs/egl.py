"""An OpenGL 4.5 context that needs no display server. DISPD_EGL_DEVICE chooses the device."""

import ctypes
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ...common.errors import DispdError
from ...common.opengl import DEBUG, DRIVER_REMEDY, EGL
from ...common.text import printable

DEVICE_VARIABLE = "DISPD_EGL_DEVICE"

_PLATFORM_DEVICE = 0x313F
_PLATFORM_SURFACELESS = 0x31DD
_DRM_CARD_FILE = 0x3233
_DRM_RENDER_FILE = 0x3377
_MOST_DEVICES = 32

_open_contexts: set[int | None] = set()


@dataclass(frozen=True)
class Device:
    """Something that EGL may draw with, and the names by which a user can ask for it."""

    names: tuple[str, ...]
    hardware: bool = False
    platform: int = _PLATFORM_DEVICE
    handle: int | None = None


SURFACELESS = Device(("surfaceless",), platform=_PLATFORM_SURFACELESS)


def devices_to_try(devices: list[Device], wanted: str | None) -> list[Device]:
    """The one that is wanted, or else GPUs, then Mesa's own choice, then software."""
    ranked = [*(d for d in devices if d.hardware), SURFACELESS, *(d for d in devices if not d.hardware)]
    if not wanted:
        return ranked
    if chosen := [device for device in ranked if wanted in device.names]:
        return chosen
    choices = ", ".join(" or ".join(device.names) for device in ranked)
    raise DispdError(f'{DEVICE_VARIABLE} is "{printable(wanted)}", which is no device here', f"Use one of: {choices}.")


class EglContext:
    """Current on the thread that makes it. Closing it brings back the context that was current before."""

    def __init__(self) -> None:
        devices = devices_to_try(_list_devices(), os.environ.get(DEVICE_VARIABLE))
        self._previous = EGL.eglGetCurrentDisplay(), EGL.eglGetCurrentContext()
        faults = []
        for device in devices:
            try:
                self._display, self._context = _open(device)
            except DispdError as error:
                faults.append(f"{device.names[-1]}: {error.cause}")
            else:
                return
        raise DispdError(f"No graphics driver offers OpenGL 4.5 ({'; '.join(faults)})", DRIVER_REMEDY)

    def close(self) -> None:
        if not self._context:
            return
        if _address(EGL.eglGetCurrentContext()) == _address(self._context):
            _make_current(self._display, EGL.EGL_NO_CONTEXT)
            if _address(self._previous[1]) in _open_contexts:
                _make_current(*self._previous)
        _open_contexts.discard(_address(self._context))
        # The display is not terminated: every context of the process shares it.
        EGL.eglDestroyContext(self._display, self._context)
        self._context = None


def _open(device: Device) -> tuple[Any, Any]:
    display = _call("no driver", EGL.eglGetPlatformDisplay, device.platform, ctypes.c_void_p(device.handle), None)
    _call("the driver does not start", EGL.eglInitialize, display, None, None)
    _call("only OpenGL ES", EGL.eglBindAPI, EGL.EGL_OPENGL_API)
    attributes = [
        *(EGL.EGL_CONTEXT_MAJOR_VERSION, 4, EGL.EGL_CONTEXT_MINOR_VERSION, 5),
        *(EGL.EGL_CONTEXT_OPENGL_PROFILE_MASK, EGL.EGL_CONTEXT_OPENGL_CORE_PROFILE_BIT),
        *(EGL.EGL_CONTEXT_OPENGL_DEBUG, EGL.EGL_TRUE) * DEBUG,
        EGL.EGL_NONE,
    ]
    no_config, listed = EGL.EGLConfig(), (EGL.EGLint * len(attributes))(*attributes)
    context = _call("its OpenGL is too old", EGL.eglCreateContext, display, no_config, EGL.EGL_NO_CONTEXT, listed)
    _make_current(display, context)
    _open_contexts.add(_address(context))
    return display, context


def _call(fault: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """A failed EGL call returns nothing or raises, depending on the build of PyOpenGL."""
    with suppress(EGL.EGLError):
        if result := function(*arguments):
            return result
    raise DispdError(fault)


def _make_current(display: Any, context: Any) -> None:
    none = EGL.EGL_NO_SURFACE
    _call("the context cannot be made current", EGL.eglMakeCurrent, display, none, none, context)


def _address(handle: Any) -> int | None:
    return ctypes.cast(handle, ctypes.c_void_p).value


def _list_devices() -> list[Device]:
    if b"EGL_EXT_platform_device" not in (EGL.eglQueryString(EGL.EGL_NO_DISPLAY, EGL.EGL_EXTENSIONS) or b""):
        return []
    # PyOpenGL finds extension functions through a current display, and there is none yet.
    list_handles = ctypes.CFUNCTYPE(ctypes.c_uint, ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)(
        _address(EGL.eglGetProcAddress(b"eglQueryDevicesEXT")) or 0
    )
    describe = ctypes.CFUNCTYPE(ctypes.c_char_p, ctypes.c_void_p, ctypes.c_int)(
        _address(EGL.eglGetProcAddress(b"eglQueryDeviceStringEXT")) or 0
    )
    handles, count = (ctypes.c_void_p * _MOST_DEVICES)(), ctypes.c_int()
    list_handles(_MOST_DEVICES, handles, ctypes.byref(count))
    devices = []
    for number, handle in enumerate(handles[: count.value]):
        software = b"EGL_MESA_device_software" in (describe(handle, EGL.EGL_EXTENSIONS) or b"")
        files = [os.fsdecode(file) for key in (_DRM_CARD_FILE, _DRM_RENDER_FILE) if (file := describe(handle, key))]
        devices.append(Device((str(number), *(["software"] if software else files)), not software, handle=handle))
    return devices
