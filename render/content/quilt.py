"""The layout of a quilt, from its file's name or from the user, and a guess at it from its pixels."""

import re

import numpy as np
from PIL import Image

from ...common.errors import DispdError
from .mesh import Array
from .model import QuiltLayout

_LAYOUT = r"(\d{1,9})\s*[x×]\s*(\d{1,9})(?:a(\d*[.,]?\d+))?"
_SMALLEST_QUILT = 1024  # pixels a side
_FEWEST_VIEWS, _MOST_TILES = 12, 16  # in all, and along a side
_CELLS = 16  # samples across a tile: coarse, so that parallax changes them little


def quilt_layout(name: str, option: str | None) -> QuiltLayout | None:
    """The option wins over the name. None means a flat picture."""
    if option is not None:
        match = re.fullmatch(f"(?:_?qs)?{_LAYOUT}", option.strip(), re.IGNORECASE)
        if match is None:
            raise DispdError(
                f'--quilt "{option}" is not a layout',
                "Give columns and rows, as in 4x8, or also the aspect of a view, as in 4x8a1.6.",
            )
        return _checked(match)
    # Without its underscore the mark must not take a size for a layout, as in "faqs1920x1080.png".
    matches = [
        match
        for match in re.finditer(f"_?qs{_LAYOUT}", name, re.IGNORECASE)
        if match[0].startswith("_") or max(int(match[1]), int(match[2])) < 100
    ]
    if matches:
        return _checked(matches[-1])
    if claim := re.search(r"_qs(?![a-z])[^_ .]*", name, re.IGNORECASE):
        raise DispdError(
            f'its name marks it as a quilt with "{claim[0]}", but gives no layout',
            "Name it as in cat_qs8x6a0.75.png, or pass --quilt 8x6 or --layout flat.",
        )
    return None


def apparent_tiles(pixels: Array) -> tuple[int, int] | None:
    """The columns and rows of a picture that is a grid of similar views. It is a guess, and only fit for advice."""
    if min(pixels.shape[:2]) < _SMALLEST_QUILT:
        return None
    down, across = (side // (_SMALLEST_QUILT // 2) for side in pixels.shape[:2])
    grey = Image.fromarray(pixels[::down, ::across].mean(axis=2, dtype=np.float32))
    columns, rows = _repeats(grey), _repeats(grey.transpose(Image.Transpose.TRANSPOSE))
    return (columns, rows) if min(columns, rows) > 1 and columns * rows >= _FEWEST_VIEWS else None


def _repeats(grey: Image.Image) -> int:
    """A tile is far more like the next than like what lies half a tile on."""
    unlikeness = {}
    for count in range(2, _MOST_TILES + 1):
        cells = np.asarray(grey.resize((count * _CELLS, 64), Image.Resampling.BILINEAR))
        whole, half = (np.abs(cells[:, step:] - cells[:, :-step]).mean() for step in (_CELLS, _CELLS // 2))
        unlikeness[count] = whole / half if half > 0.005 * cells.max() else 1
    if (least := min(unlikeness.values())) > 0.25:
        return 1
    return max(count for count, each in unlikeness.items() if each < least + 0.05)  # nine tiles repeat in threes too


def _checked(match: re.Match[str]) -> QuiltLayout:
    columns, rows = int(match[1]), int(match[2])
    if match[3] and "," in match[3]:
        raise DispdError(f'the quilt layout "{match[0]}" has a decimal comma', "Write the aspect with a point.")
    aspect = float(match[3]) if match[3] else None
    if not columns or not rows:
        raise DispdError(f'the quilt layout "{match[0]}" has no views', "Give at least one column and one row.")
    if aspect is not None and not 0.01 <= aspect <= 100:
        raise DispdError(
            f'the quilt layout "{match[0]}" has an impossible aspect', "Give one view's width divided by its height."
        )
    return QuiltLayout(columns, rows, aspect)
