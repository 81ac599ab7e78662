"""A lens's pattern as pattern.glsl takes it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..screens.lens import Pattern


def pattern_defines(pattern: Pattern) -> dict[str, int]:
    return {"CELLS": bool((pattern.offsets != pattern.offsets[0, 0]).any())}


def pattern_uniforms(pattern: Pattern) -> dict[str, Any]:
    return {
        "pattern_steps": _fixed_point([pattern.per_column, pattern.per_row]),
        "pattern_offsets": _fixed_point(pattern.offsets),
    }


def _fixed_point(turns: ArrayLike) -> NDArray[np.uint32]:
    fixed: NDArray[np.uint32] = (
        np.round(np.mod(np.asarray(turns, float), 1) * 2.0**32).astype(np.int64).astype(np.uint32)
    )
    return fixed
