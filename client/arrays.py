"""Callers' arrays, from whatever library, as checked NumPy arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import DispdError
from .wire import MAX_LIVE_VALUE

# Nested sequences, or an array of NumPy, CuPy or PyTorch.
Values: TypeAlias = ArrayLike
# sRGB with or without alpha, as floats from 0 to 1 or whole numbers from 0 to 255; or "#rrggbb", or a CSS name.
Colors: TypeAlias = ArrayLike | str


def on_host(name: str, value: Any) -> NDArray[Any]:
    """An array on a GPU is copied from there. Neither CuPy nor PyTorch is imported: they are known by their methods."""
    try:
        if hasattr(value, "detach") and hasattr(value, "cpu"):
            tensor = value.detach().cpu()
            value = (tensor.float() if "bfloat" in str(tensor.dtype) else tensor).numpy()
        elif hasattr(type(value), "__cuda_array_interface__") and hasattr(value, "get"):
            value = value.get()
        array = np.asarray(value)
    except (TypeError, ValueError, RuntimeError) as error:
        raise DispdError(f"{name} is not an array ({error})", "Give one array, with rows of equal length.") from None
    if array.dtype.kind not in "iuf":
        raise DispdError(f"{name} holds values of type {array.dtype}", "Give an array of real numbers.")
    return array


def rows(name: str, value: Any, *shape: int) -> NDArray[Any]:
    """(n, *shape), with n at least 1, from that or from a single row."""
    array = on_host(name, value)
    if array.shape[-len(shape) :] != shape or array.ndim > len(shape) + 1 or not array.size:
        wanted = ", ".join(map(str, shape))
        raise DispdError(f"{name} has the shape {array.shape}", f"Give it the shape (n, {wanted}), with n at least 1.")
    return array.reshape(-1, *shape)


def floats(name: str, value: Any, *shape: int) -> NDArray[np.float32]:
    array = rows(name, value, *shape)
    if not -MAX_LIVE_VALUE <= float(array.min()) <= float(array.max()) <= MAX_LIVE_VALUE:
        row = np.argwhere(~(np.abs(array.astype(float)) <= MAX_LIVE_VALUE))[0, 0]
        cause = f"row {row} of {name} is {array[row].tolist()}"
        raise DispdError(cause, f"Give finite numbers, within ±{MAX_LIVE_VALUE:g}.")
    return np.ascontiguousarray(array, np.float32)


def indices(value: Any, vertices: int) -> NDArray[np.uint32]:
    array = rows("triangles", value, 3)
    if array.dtype.kind == "f":
        raise DispdError("triangles holds floats", "Give whole numbers: each triangle's three rows of vertices.")
    if array.min() < 0 or array.max() >= vertices:
        wrong = array.min() if array.min() < 0 else array.max()
        raise DispdError(f"a triangle has the vertex {wrong:,}, and there are {vertices:,}", "Count vertices from 0.")
    return np.ascontiguousarray(array, np.uint32)


def rgba(value: Any) -> NDArray[np.float32]:
    """(n, 4), from 0 to 1."""
    array = on_host("colors", _named(value) if isinstance(value, str) else value)
    array = rows("colors", array, 4 if array.shape[-1:] == (4,) else 3)
    full = 1 if array.dtype.kind == "f" else 255
    if not -1e-3 <= array.min() <= array.max() <= full + 1e-3:
        cause = f"colors run from {array.min():g} to {array.max():g}"
        raise DispdError(cause, "Give floats from 0 to 1, or whole numbers from 0 to 255.")
    colors = np.ones((len(array), 4), np.float32)
    colors[:, : array.shape[1]] = np.clip(array / full, 0, 1)
    return colors


def _named(word: str) -> tuple[int, ...]:
    from PIL import ImageColor

    try:
        return ImageColor.getrgb(word.strip())
    except ValueError:
        raise DispdError(f'"{word}" is not a colour', "Give #rrggbb, or a CSS name such as navy.") from None
