"""The keys that every lens has: how its views are drawn, and mixed into each sub-pixel."""

from typing import Annotated, Literal

import msgspec

from ...common.errors import DispdError

LONGEST_STEREO_MASK = 64

_SLOTS = {"L": 0, "R": 1, "-": 2, "B": 2}


class Weaving(msgspec.Struct, frozen=True, kw_only=True):
    view_offset: Annotated[float, msgspec.Meta(ge=-256, le=256)] = 0.0
    duty: Annotated[float, msgspec.Meta(gt=0, le=1)] | None = None
    blend: Annotated[float, msgspec.Meta(ge=0, le=2)] = 0.0
    blend_curve: Literal["linear", "gaussian"] = "linear"
    edge_fade: Annotated[float, msgspec.Meta(ge=0, le=0.5)] = 0.0
    crosstalk: Annotated[float, msgspec.Meta(ge=0, le=0.2)] = 0.0
    headroom: Annotated[float, msgspec.Meta(ge=0, le=0.4)] = 0.0
    max_disparity: Annotated[float, msgspec.Meta(ge=0.01, le=10_000)] | None = None
    focus: Annotated[float, msgspec.Meta(ge=-0.5, le=0.5)] = 0.0
    quilt_filter: Literal["linear", "nearest"] = "linear"
    stereo_mask: str | None = None

    @property
    def stereo_slots(self) -> list[int]:
        """Across the fan: 0 for the left image, 1 for the right, 2 for black."""
        return [_SLOTS.get(letter, -1) for letter in "".join((self.stereo_mask or "").upper().split())]

    def check(self, views: int) -> None:
        if self.duty and self.duty * views > 1.001:
            raise DispdError(
                f"duty = {self.duty:g} gives {views} views more than a whole lens between them",
                f"It is the share of a period that one view lights, at most {1 / views:.4g}. "
                "If you have the dark share, give 1 minus that.",
            )
        slots = self.stereo_slots
        if self.stereo_mask is not None and not (
            {0, 1} <= set(slots) <= {0, 1, 2} and len(slots) <= LONGEST_STEREO_MASK
        ):
            raise DispdError(
                f'stereo_mask cannot be "{self.stereo_mask[:80]}"',
                f'Give up to {LONGEST_STEREO_MASK} of L, R and - (black), from left to right, as in "LLL-RRR-".',
            )
