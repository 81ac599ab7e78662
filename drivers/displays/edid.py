"""What a display says about itself, with the claims that are known to be false left out."""

import math
import re
import struct
from dataclasses import dataclass
from typing import Literal

from ...common.errors import DispdError
from ...common.outputs import Mode
from .timings import cta_modes, detailed_timing, displayid_blocks, displayid_modes, split_pair

Kind = Literal["monitor", "projector", "looking-glass"]
Millimetres = tuple[float, float]

BLOCK = 128
MAX_BYTES = 256 * BLOCK

_HEADER = b"\x00\xff\xff\xff\xff\xff\xff\x00"
_CTA, _DISPLAYID = 0x02, 0x70
_NAME, _SERIAL = 0xFC, 0xFF
_FILLER_SERIALS = (0, 1, 0x5445, 0x01010101, 0xFFFFFFFF)
_FILLER_SIZES = ((16, 9), (160, 90), (708, 398), (1600, 900))
_PROJECTOR_NAME = re.compile(r"\bPJ\b|projector|^NP-|^XJ-", re.IGNORECASE)
_PROJECTOR_MAKERS = ("OTM", "IFS", "GMI")  # Optoma, InFocus, XGIMI
_MAKERS_OF_BOTH = ("ACR", "BNQ", "CAS", "NEC", "VSC")  # their monitors state a size
_REMEDY = "Give the raw bytes, as in /sys/class/drm/*/edid."


@dataclass(frozen=True)
class Edid:
    """`mode` is the native one. `size_mm` is of the whole panel, and None where it is absent or cannot be trusted."""

    vendor: str
    product: int
    name: str | None
    serial_text: str | None
    serial_number: int
    kind: Kind
    size_mm: Millimetres | None
    mode: Mode | None
    warnings: tuple[str, ...] = ()

    @property
    def serial(self) -> str | None:
        """The text, or else the number unless it is one that many units share."""
        return self.serial_text or (None if self.serial_number in _FILLER_SERIALS else str(self.serial_number))

    @property
    def identity(self) -> str:
        """The same on each of a display's inputs, which its bytes are not. Twins may share it."""
        return f"{self.vendor}/{self.product}/{self.name or ''}/{self.serial_number}/{self.serial_text or ''}"

    @property
    def title(self) -> str:
        return self.name or f"{self.vendor} {self.product:04X}"


def read_edid(data: bytes) -> Edid:
    """Raises DispdError unless the base block is whole. A bad extension is skipped, with a warning."""
    base = data[:BLOCK]
    if not base.startswith(_HEADER):
        raise DispdError("it is not an EDID: the header is missing", _REMEDY)
    if len(base) < BLOCK:
        raise DispdError(f"the EDID is cut short, at {len(base)} of {BLOCK} bytes", _REMEDY)
    if sum(base) % 256:
        raise DispdError(
            "the EDID is corrupt: its checksum is wrong", "Read it again, through another cable if need be."
        )
    extensions, warnings = _extensions(data)
    displayid = [block for block in extensions if block[0] == _DISPLAYID]
    descriptors = [base[at : at + 18] for at in range(54, 126, 18)]
    timings = [(mode, descriptor) for descriptor in descriptors if (mode := detailed_timing(descriptor))]
    modes = [mode for mode, _ in timings]
    modes += [mode for block in displayid for mode in displayid_modes(block)]
    modes += [mode for block in extensions if block[0] == _CTA for mode in cta_modes(block)]

    letters = int.from_bytes(base[8:10], "big")
    vendor = "".join(chr(64 + (letters >> shift & 31)) for shift in (10, 5, 0))
    product, serial_number = struct.unpack_from("<HI", base, 10)
    name = _text(descriptors, _NAME)
    kind = _kind(vendor, name or "", has_size=any(base[21:23]))
    size = None if kind == "projector" else _displayid_size(displayid) or _base_size(base, timings[:1])
    serial = _text(descriptors, _SERIAL)
    return Edid(vendor, product, name, serial, serial_number, kind, size, modes[0] if modes else None, warnings)


def _extensions(data: bytes) -> tuple[list[bytes], tuple[str, ...]]:
    count = data[126]
    if count and len(data) >= 2 * BLOCK and data[128] == _CTA and data[132] >> 5 == 7 and data[133] == 0x78:
        count = data[134]  # HDMI keeps the true count here, for the sake of old sources
    blocks, warnings = [], []
    for number in range(1, count + 1):
        block = data[number * BLOCK : (number + 1) * BLOCK]
        if len(block) < BLOCK:
            warnings.append(f"extension {number} is missing")
            break
        if sum(block) % 256:
            warnings.append(f"extension {number} has a wrong checksum")
        else:
            blocks.append(block)
    return blocks, tuple(warnings)


def _text(descriptors: list[bytes], tag: int) -> str | None:
    for descriptor in descriptors:
        if descriptor[:2] == b"\0\0" and descriptor[3] == tag:
            return descriptor[5:].partition(b"\n")[0].strip(b" \0").decode("cp437") or None
    return None


def _kind(vendor: str, name: str, has_size: bool) -> Kind:
    """No flag marks a projector, and televisions and headsets leave out their size too."""
    if name.startswith("LKG"):
        return "looking-glass"
    if _PROJECTOR_NAME.search(name) or vendor in _PROJECTOR_MAKERS or (vendor in _MAKERS_OF_BOTH and not has_size):
        return "projector"
    return "monitor"


def _displayid_size(blocks: list[bytes]) -> Millimetres | None:
    for block in blocks:
        for tag, revision, payload in displayid_blocks(block):
            if tag in (0x01, 0x21) and len(payload) >= 4:
                per_mm = 1 if tag == 0x21 and revision & 0x80 else 10
                width, height = (side / per_mm for side in struct.unpack_from("<HH", payload))
                if width and height and (width, height) not in _FILLER_SIZES:
                    return width, height
    return None


def _base_size(base: bytes, first_timing: list[tuple[Mode, bytes]]) -> Millimetres | None:
    """The timing's millimetres where the centimetres and the mode's shape bear them out; else the centimetres."""
    coarse = base[21] * 10, base[22] * 10
    codes_an_aspect = base[19] >= 4 and coarse.count(0) == 1
    for mode, descriptor in first_timing:
        fine = split_pair(descriptor[12:15])
        agrees = all(math.isclose(*sides, rel_tol=0.1, abs_tol=5) for sides in zip(fine, coarse, strict=True))
        if fine in _FILLER_SIZES:
            if math.dist(fine, coarse) < 15:  # the same filler, rounded
                return None
        elif all(fine) and (agrees or codes_an_aspect) and same_shape(fine, mode.size):
            return fine
    return coarse if min(coarse) > 10 and coarse not in _FILLER_SIZES else None


def same_shape(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return math.isclose(one[0] * other[1], one[1] * other[0], rel_tol=0.05)
