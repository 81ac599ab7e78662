"""A Philips WOWvx or Dimenco panel, which makes its own views from a frame of colour and depth."""

from dataclasses import dataclass
from typing import Annotated, Literal

import msgspec

from ...common.bundle import Bundle
from ...common.errors import DispdError
from ...common.tables import Table, read_table
from .base import Site
from .lens import LensSpec, Pane
from .tracked_lens import distance_of

Byte = Annotated[int, msgspec.Meta(ge=0, le=255)]

_GAINS = {20: -1586.34, 23: -1586.34, 42: -1960.37}  # the maker's M, by the panel's inches
_POLYNOMIAL = 0x104C11DB7
_HEADER_PIXELS = 160


class WowvxTable(msgspec.Struct, frozen=True):
    wowvx: Literal[20, 23, 42]
    depth_scale: Annotated[float, msgspec.Meta(gt=0, le=100)] = 1.0
    black_rows: bool = False
    content_type: Byte = 1
    factor: Byte | None = None
    offset: Byte | None = None


@dataclass(frozen=True)
class DepthFormat:
    """The right half holds 127.5 + gain · (1 − the screen's depth / the surface's)."""

    gain: float
    header: bytes
    black_rows: bool


class WowvxSpec(LensSpec):
    needs_exact_codes = True

    def __init__(self, table: Table, files: Bundle) -> None:
        self.table = read_table(table, WowvxTable)

    def mount(self, pane: Pane, site: Site) -> DepthFormat:
        table, (width, height) = self.table, pane.size
        distance_of(pane, site, 0.01)
        if width < _HEADER_PIXELS or width % 2 or height % 2:
            raise DispdError(f"{width}×{height} pixels cannot hold a WOWvx frame", "Run the panel at its native size.")
        factor, offset = 0x40 if table.factor is None else table.factor, 0x80 if table.offset is None else table.offset
        selected = 0x80 * (table.factor is not None) | 0x40 * (table.offset is not None)
        fields = bytes([0xF1, table.content_type, factor, offset, selected, 0])
        return DepthFormat(_GAINS[table.wowvx] * table.depth_scale, fields + _checksum(fields), table.black_rows)

    def describe(self) -> str:
        return "a WOWvx lens"


def _checksum(data: bytes) -> bytes:
    """CRC-32 with no reflection, no preset and no final inversion: the plain remainder."""
    remainder = int.from_bytes(data, "big") << 32
    while (excess := remainder.bit_length() - _POLYNOMIAL.bit_length()) >= 0:
        remainder ^= _POLYNOMIAL << excess
    return remainder.to_bytes(4, "big")
