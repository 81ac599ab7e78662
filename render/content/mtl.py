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
    r"-(?:(?:blendu|blendv|cc|clamp|imfchan|type|colorspace)\s+\S+|(?:bm|boost|mm|o|s|t|texres)(?:\s+[-+.,\deE]+)+)\s+",
    re.IGNORECASE,
)
_NUMERIC = ("kd", "ke", "d", "tr", "ns", "pr", "pm")
_BUMPS = ("norm", "map_bump", "bump")
_MAPS = ("map_kd", "map_d", "map_ke", *_BUMPS)
_BLACK = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Map:
    """A texture statement: where its image may be, and its options."""

    places: tuple[str, ...]
    clamped: bool
    scale: tuple[float, float]
    offset: tuple[float, float]
    strength: float


@dataclass
class Entry:
    """One `newmtl`: its numbers and its maps, by keyword."""

    numbers: dict[str, list[float]] = field(default_factory=dict)
    maps: dict[str, Map] = field(default_factory=dict)

    def paint(self, sidecars: Sidecars) -> Paint:
        found = {key: sidecars.texture(each.places, each.clamped) for key, each in self.maps.items()}
        texture, opacity, glow = found.get("map_kd"), found.get("map_d"), found.get("map_ke")
        color, emissive = self._color("kd"), self._color("ke") or _BLACK
        if "map_kd" in found and not any(color or ()):
            color = WHITE if texture else None  # Maya writes black beside a map
        if "map_ke" in found:  # without its map, the factor would light up the whole surface
            emissive = _BLACK if glow is None else emissive if any(emissive) else WHITE
        if opacity and opacity.pixels is not (texture and texture.pixels):
            texture = sidecars.cut_out(texture, opacity)
        bump = next((key for key in _BUMPS if (each := found.get(key)) and _holds_normals(each)), None)
        material = Paint().material
        red, green, blue = to_linear(emissive).tolist()
        material = replace(
            material,
            metallic=self._share("pm", material.metallic),
            roughness=self._share("pr", self._shininess_as_roughness() or material.roughness),
            emissive=(red, green, blue),
            alpha="mask" if "map_d" in found and texture and texture.pixels[..., 3].min() < 255 else "opaque",
            emissive_texture=glow,
            normal_texture=found[bump] if bump else None,
            normal_scale=self.maps[bump].strength if bump else 1.0,
        )
        # Programs disagree on which end of Tr is clear, and nobody means a surface to be invisible.
        paint = Paint(color, self._share("d", 1 - self._share("tr", 0.0) or 1.0), texture, material)
        # A vertex has one pair of texture coordinates, so the most visible map decides what they are.
        first = next((self.maps[key] for key in _MAPS if key in self.maps), None)
        return replace(paint, uv_scale=first.scale, uv_offset=first.offset) if first else paint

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
            elif key in _MAPS and rest:
                entry.maps[key] = _map(rest, posixpath.dirname(reference), line)
    except DispdError as error:
        raise error.within(reference) from None
    return entries


def material_key(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))


def _map(text: str, folder: str, line: int) -> Map:
    options = {}
    while option := _MAP_OPTION.match(text):
        name, value = option[0].lower().split(None, 1)
        options[name], text = value.strip(), text[option.end() :]

    def pair(name: str, default: float) -> tuple[float, float]:
        u, v, *_ = [*_numbers(options.get(name, str(default)), line), default]
        return u, v

    clamped = options.get("-clamp") == "on"
    return Map(places_of(text, folder), clamped, pair("-s", 1.0), pair("-o", 0.0), pair("-bm", 1.0)[0])


def _holds_normals(texture: Texture) -> bool:
    """The same keywords name maps of heights, which are grey or the colour map itself, and maps of normals."""
    red, green, blue = texture.pixels[::8, ::8, :3].mean(axis=(0, 1))
    return bool(blue > 1.4 * max(red, green) and abs(red - green) < 32)


def _numbers(text: str, line: int) -> list[float]:
    values = [number(word, line) for word in text.partition("#")[0].split() if word.lower() != "-halo"]
    if not values or not np.isfinite(values).all():
        raise malformed(f"line {line}: a finite number is needed")
    return values
