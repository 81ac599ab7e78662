"""Test patterns for lenses: each view with its number, or in its own colour."""

import colorsys
import math

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from .model import Picture, QuiltLayout, ViewPattern

_PIXELS = 2_000_000  # in all tiles


def view_pattern(kind: ViewPattern, views: int = 8, aspect: float = 1.6) -> Picture:
    """A quilt, whose last row may have tiles to spare."""
    columns = math.ceil(math.sqrt(views))
    layout = QuiltLayout(columns, -(-views // columns), aspect, pattern=kind)
    height = 2 if kind == "channels" else min(512, round(math.sqrt(_PIXELS / views / aspect)))
    size = max(2, round(height * aspect)), height
    quilt = Image.new("RGB", (layout.columns * size[0], layout.rows * height))
    for view in range(views):
        row, column = divmod(view, columns)
        tile = Image.new("RGB", size, _colour(view, views)) if kind == "channels" else _numbered(view, views, size)
        quilt.paste(tile, (column * size[0], (layout.rows - 1 - row) * height))
    return Picture(np.asarray(quilt), layout)


def _colour(view: int, views: int) -> tuple[int, ...]:
    """From red at the left to violet at the right, so that the repeat shows as a jump."""
    return tuple(round(255 * part) for part in colorsys.hsv_to_rgb(0.8 * view / (views - 1), 1, 1))


def _numbered(view: int, views: int, size: tuple[int, int]) -> Image.Image:
    """The bar along the top has a place for each view, so that ghosts show beside it. The frame shows a cut edge."""
    (width, height), tile = size, Image.new("RGB", size)
    draw, border = ImageDraw.Draw(tile), max(1, min(size) // 40)
    font = ImageFont.load_default(max(1, min(0.6 * height, 1.3 * width / len(str(views - 1)))))
    draw.text((width / 2, 0.58 * height), str(view), "white", font, anchor="mm")
    left, right = (round(3 * border + (width - 6 * border) * place / views) for place in (view, view + 1))
    draw.rectangle((left, 3 * border, max(left, right - 1), 3 * border + 0.14 * height), "white")
    draw.rectangle((0, 0, width - 1, height - 1), outline=_colour(view, views), width=border)
    return tile
