"""Takes the driver out from under OpenGL's functions, to see what a frame costs, and asks for, without it.

Only functions that have been called before are reached, and the driver misses what is sent meanwhile. So it is for
steady frames of a pipeline that is closed afterwards.
"""

import ctypes
import gc
from _ctypes import CFuncPtr
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_Returning = ctypes.CFUNCTYPE(ctypes.c_long)


@contextmanager
def doing_nothing() -> Iterator[None]:
    """Python still converts every argument and makes every call."""
    with _replaced(lambda name: ctypes.CDLL(None).getpagesize):
        yield


@contextmanager
def counting() -> Iterator[Counter[str]]:
    """Gives the calls by name."""
    calls: Counter[str] = Counter()
    with _replaced(lambda name: _Returning(lambda: calls.update([name]) or 0)):
        yield calls


@contextmanager
def _replaced(stand_in: Callable[[str], Any]) -> Iterator[None]:
    functions = [each for each in gc.get_objects() if issubclass(type(each), CFuncPtr)]
    names = [getattr(each, "__name__", "") for each in functions]
    swaps = [
        (ctypes.c_void_p.from_buffer(function), stand_in(name))
        for function, name in zip(functions, names, strict=True)
        if name.startswith("gl") and name[2].isupper() and not name.startswith(("glX", "glGetError"))
    ]
    before = [address.value for address, _ in swaps]
    try:
        for address, other in swaps:
            address.value = ctypes.cast(other, ctypes.c_void_p).value
        yield
    finally:
        for (address, _), value in zip(swaps, before, strict=True):
            address.value = value
