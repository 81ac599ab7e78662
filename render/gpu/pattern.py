"""A lens's pattern and weaving as pattern.glsl and weave.glsl take them."""

import struct
from typing import Any

import numpy as np

from ..screens.lens import Aim, Lens, Pattern


def pattern_defines(pattern: Pattern) -> dict[str, int]:
    return {"CELL_ROWS": pattern.offsets.shape[0], "CELL_COLUMNS": pattern.offsets.shape[1]}


def pattern_uniforms(pattern: Pattern) -> dict[str, Any]:
    return {
        "pattern_steps": _fixed_point(pattern.per_column, pattern.per_row),
        "pattern_offsets": _fixed_point(*pattern.offsets.ravel().tolist()),
    }


def weave_defines(lens: Lens, channels: int) -> dict[str, int]:
    weaving = lens.weaving
    return {
        **pattern_defines(lens.rest.pattern),
        "CHANNELS": channels,
        "BLEND": weaving.blend > 0.01,
        "GAUSSIAN": weaving.blend_curve == "gaussian",
        "CROSSTALK": bool(weaving.crosstalk or weaving.headroom),
        "EDGE_FADE": bool(weaving.edge_fade),
        "DUTY": bool(weaving.duty) and channels == lens.views,
    }


def weave_uniforms(lens: Lens, aim: Aim, channels: int) -> dict[str, Any]:
    """`cancellation` leaves nothing of a view in its two neighbours. Of two views, each is both of the other's."""
    weaving = lens.weaving
    leak = weaving.crosstalk / (2 if channels == 2 else 1)
    return {
        **pattern_uniforms(aim.pattern),
        "blend": weaving.blend,
        "cancellation": leak / (1 - 4 * leak),
        "headroom": weaving.headroom,
        "edge_fade": weaving.edge_fade,
        "duty": weaving.duty,
        "spread": lens.spread(aim),
    }


def sight_uniforms(lens: Lens, sight: Pattern) -> dict[str, Any]:
    """For through_lens.glsl."""
    per_column, per_row = abs((np.array([sight.per_column, sight.per_row]) + 0.5) % 1 - 0.5)
    across = (1, 0) if per_column >= per_row else (0, 1)
    return {"view_width": lens.weaving.duty or 1 / lens.views, "across": across, **pattern_uniforms(sight)}


def _fixed_point(*turns: float) -> bytes:
    return struct.pack(f"{len(turns)}I", *[round(each * 2.0**32) & 0xFFFFFFFF for each in turns])
