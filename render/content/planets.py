"""The painted surfaces of the orrery's globes, as strips of one texture so that they share a batch."""

from collections.abc import Callable

import numpy as np

from .mesh import Array, unit
from .model import Texture

_WIDTH, _HEIGHT = 192, 96


def _noise(points: Array, seed: int, scale: float, octaves: int = 4) -> Array:
    """A sum of waves through space, about -1 to 1, so a globe has no seam and no pinch at its poles."""
    random = np.random.default_rng(seed)
    gains = np.repeat(0.5 ** np.arange(octaves), 7)
    waves = unit(random.normal(size=(len(gains), 3))) * (scale / gains)[:, None]
    phases = points @ waves.T + random.uniform(0, 2 * np.pi, len(gains))
    noise: Array = np.sin(phases.astype(np.float32)) @ gains**0.85 / 4
    return noise


def ramp(values: Array, stops: dict[float, str]) -> Array:
    """sRGB codes, blended between colours given in hexadecimal."""
    colors = np.array([list(bytes.fromhex(color)) for color in stops.values()])
    return np.stack([np.interp(values, list(stops), channel) for channel in colors.T], axis=-1)


def _whitened(colors: Array, amount: Array) -> Array:
    mixed: Array = colors + (250 - colors) * np.clip(amount, 0, 1)[..., None]
    return mixed


def _ocean(points: Array) -> Array:
    stops = {-0.8: "0a3c9c", 0.0: "1478dc", 0.17: "30c0e8", 0.2: "48b04c", 0.55: "2c8440", 0.95: "d8c078"}
    ground = ramp(_noise(points, 4, 3.0), stops)
    ice = 14 * (np.abs(points[..., 1]) + 0.05 * _noise(points, 2, 6.0) - 0.9)
    return _whitened(ground, np.maximum(ice, 1.5 * (_noise(points * (1, 2.2, 1), 9, 3.5) - 0.45)))


def _desert(points: Array) -> Array:
    ground = ramp(_noise(points, 5, 3.5), {-0.9: "8c2018", -0.2: "d84420", 0.4: "f07038", 1.0: "ffb070"})
    return _whitened(ground, 25 * (np.abs(points[..., 1]) + 0.03 * _noise(points, 6, 6.0) - 0.93))


def _belts(seed: int, swirl: float, stops: dict[float, str]) -> Callable[[Array], Array]:
    def paint(points: Array) -> Array:
        heights = points[..., 1] + swirl * _noise(points * (1, 2, 1), seed, 4.0, 3)
        return ramp(0.65 * np.sin(11 * heights + seed) + 0.35 * np.sin(26 * heights), stops)

    return paint


def _marble(seed: int, stops: dict[float, str]) -> Callable[[Array], Array]:
    return lambda points: ramp(np.sin(4 * points[..., 1] + 3 * _noise(points, seed, 2.0)), stops)


_PAINTERS: dict[str, Callable[[Array], Array]] = {
    "ocean": _ocean,
    "desert": _desert,
    "storm": _belts(1, 0.05, {-1.0: "a8381c", -0.4: "e07838", 0.2: "f4cc98", 1.0: "fff4e0"}),
    "ice": _belts(3, 0.02, {-1.0: "1078b8", 0.0: "28c0d0", 1.0: "b0f4ec"}),
    "jade": _marble(7, {-1.0: "087048", 0.3: "20c080", 1.0: "b8f8c8"}),
    "amethyst": _marble(8, {-1.0: "5020b0", 0.3: "9850e8", 1.0: "f0b8ff"}),
}


def atlas() -> Texture:
    polar, azimuth = np.meshgrid(
        np.linspace(0, np.pi, _HEIGHT), np.linspace(0, 2 * np.pi, _WIDTH, endpoint=False), indexing="ij"
    )
    points = np.stack([np.sin(polar) * np.sin(azimuth), np.cos(polar), np.sin(polar) * np.cos(azimuth)], axis=-1)
    pixels = np.full((len(_PAINTERS) * _HEIGHT, _WIDTH, 4), 255, np.uint8)
    pixels[..., :3] = np.concatenate([paint(points) for paint in _PAINTERS.values()])
    return Texture(pixels, ("repeat", "clamp"))


def atlas_uvs(name: str, uvs: Array) -> Array:
    """A globe's coordinates moved into its strip, a little short of the neighbours."""
    strip = list(_PAINTERS).index(name)
    return np.stack([uvs[:, 0], (strip + 0.02 + 0.96 * uvs[:, 1]) / len(_PAINTERS)], axis=1)
