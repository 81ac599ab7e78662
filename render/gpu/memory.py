"""Noticing that the GPU has run out of memory. OpenGL says so only when asked, and not for which call."""

from collections.abc import Callable

import numpy as np

from ...common.errors import DispdError
from ...common.opengl import GL

_has_unreported = False


class _OutOfMemory(DispdError):
    pass


def out_of_memory() -> DispdError:
    return _OutOfMemory("the GPU has run out of memory", "Use smaller content or outputs.")


def require_storage(texture: int) -> None:
    """Mesa leaves a multisampled texture that it has no room for empty, with no error."""
    width = np.zeros(1, np.int32)
    GL.glGetTextureLevelParameteriv(texture, 0, GL.GL_TEXTURE_WIDTH, width)
    if not width[0]:
        _has_run_out()  # or the next load would be blamed too
        raise out_of_memory()


def require_memory() -> None:
    """At the end of a load, for all that it has allocated."""
    global _has_unreported
    has_run_out, _has_unreported = _has_run_out() or _has_unreported, False
    if has_run_out:
        raise out_of_memory()


def finds_memory(allocate: Callable[[], None]) -> bool:
    """For growing within a frame. A load may be under way, and neither takes the other's failure for its own."""
    global _has_unreported
    _has_unreported |= _has_run_out()
    try:
        allocate()
    except _OutOfMemory:
        return False
    return not _has_run_out()


def _has_run_out() -> bool:
    return GL.GL_OUT_OF_MEMORY in list(iter(GL.glGetError, GL.GL_NO_ERROR))
