"""The materials of an OBJ."""

import math
import posixpath
import re
import unicodedata
from dataclasses import dataclass, field, replace

import numpy as np

from ...common.errors import DispdError
from ...common.text import decode_text
from .base import malformed
from .color import to_linear
from .model import Texture
from .rows import joined_lines, number
from .sidecars import Sidecars, places_of
from .surface import WHITE, Paint

_MAP_OPTION = re.compile(
    r"-(?:(?:blendu|blendv|cc|clamp|imfchan|type|colorspace)\s+\S+|(?:bm|boost|mm|o|s|t|texres)(?:\s+[-+.\deE]+)+)\s+",
    re.IGNORECASE,
)
_NUMERIC = ("kd", "ke", "d", "tr", "ns", "pr", "pm")


@dataclass
class Entry:
    """One `newmtl`: its numbers by keyword, and its diffuse map."""

    numbers: dict[str, list[float]] = field(default_factory=dict)
    map_places: tuple[str, ...] = ()
    clamped: bool = False
    cut_out: bool = False

    def paint(self, sidecars: Sidecars) -> Paint:
        pixels = sidecars.image(self.map_places) if self.map_places else None
        texture = None
        if pixels is not None:
            texture = Texture(pixels, ("clamp", "clamp") if self.clamped else ("repeat", "repeat"))
        color = self._color("kd")
        if self.map_places and not any(color or ()):
            color = WHITE if texture else None  # Maya writes black beside a map
        material = Paint().material
        red, green, blue = to_linear(self._color("ke") or (0, 0, 0)).tolist()
        material = replace(
            material,
            metallic=self._share("pm", material.metallic),
            roughness=self._share("pr", self._shininess_as_roughness() or material.roughness),
            emissive=(red, green, blue),
            alpha="mask" if self.cut_out and pixels is not None and pixels[..., 3].min() < 255 else "opaque",
        )
        # Programs disagree on which end of Tr is clear, and nobody means a surface to be invisible.
        return Paint(color, self._share("d", 1 - self._share("tr", 0.0) or 1.0), texture, material)

    def _color(self, key: str) -> tuple[float, float, float] | None:
        if key not in self.numbers:
            return None
        red, green, blue = (self.numbers[key] * 3)[:3]
        return red, green, blue

    def _share(self, key: str, default: float) -> float:
        return min(max(self.numbers.get(key, [default])[0], 0.0), 1.0)

    def _shininess_as_roughness(self) -> float | None:
        """The roughness whose highlight is as wide as that of the Phong exponent."""
        exponent = self.numbers.get("ns", [0.0])[0]
        return math.pow(2 / (exponent + 2), 0.25) if exponent > 0 else None


def read_library(reference: str, data: bytes) -> dict[str, Entry]:
    """The entries by name."""
    entries: dict[str, Entry] = {}
    entry = Entry()
    try:
        for line, text in enumerate(joined_lines(decode_text(data)).split("\n"), 1):
            words = text.split(None, 1)
            key, rest = words[0].lower() if words else "", "".join(words[1:]).strip()
            if key == "newmtl":
                entry = entries[material_key(rest)] = Entry()
            elif key in _NUMERIC and not rest.lower().startswith(("spectral", "xyz")):
                entry.numbers[key] = _numbers(rest, line)
            elif key == "map_kd" and rest:
                entry.clamped = re.search(r"-clamp\s+on", rest, re.IGNORECASE) is not None
                while option := _MAP_OPTION.match(rest):
                    rest = rest[option.end() :]
                entry.map_places = places_of(rest, posixpath.dirname(reference))
            elif key == "map_d":
                entry.cut_out = True
    except DispdError as error:
        raise error.within(reference) from None
    return entries


def material_key(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))


def _numbers(text: str, line: int) -> list[float]:
    values = [number(word, line) for word in text.partition("#")[0].split() if word.lower() != "-halo"]
    if not values or not np.isfinite(values).all():
        raise malformed(f"line {line}: a finite number is needed")
    return values
