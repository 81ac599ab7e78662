"""Chessboards with a marker in each white square (ChArUco): the markers name the corners, and those are measured."""

import io
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from ..common.errors import DispdError
from ..common.text import suggestion
from ..drivers.cameras.opencv import cv2
from ..render.geometry import Array

DICTIONARY, MARKERS = "5x5_1000", 1000
MARKER_SHARE = 7 / 11  # of a square's width
BOARD_SQUARES, BOARD_SQUARE_MM = (10, 7), 25.0  # this fits A4 and Letter
_PRINT_PIXELS_A_MM = 11


@cache
def dictionary_named(name: str) -> Any:
    names = {each[5:].lower(): each for each in dir(cv2.aruco) if each.startswith("DICT_")}
    if (key := name.lower().removeprefix("dict_")) not in names:
        raise DispdError(f'there is no dictionary of markers "{name}"', suggestion(key, names))
    return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, names[key]))


@dataclass(frozen=True, eq=False)
class Chart:
    """Its top left square is black, and its markers count from `first` along the rows, as on OpenCV's boards."""

    lattice: Array  # (rows + 1, columns + 1, 3): the squares' corners in its body's frame, from the top left
    first: int = 0
    body: int = 0  # charts of one body move together
    marker_share: float = MARKER_SHARE

    @property
    def squares(self) -> tuple[int, int]:
        return self.lattice.shape[1] - 1, self.lattice.shape[0] - 1

    @property
    def marked(self) -> list[tuple[int, int]]:
        """The column and row of each marker."""
        columns, rows = self.squares
        return [(column, row) for row in range(rows) for column in range(columns) if (row + column) % 2]

    @property
    def corners(self) -> Array:
        """Lower left, lower right and upper left."""
        return self.lattice[[-1, -1, 0], [0, -1, 0]]

    def image(self, square: tuple[int, int], dictionary: str = DICTIONARY) -> NDArray[np.uint8]:
        """With squares of this many pixels."""
        (columns, rows), (width, height) = self.squares, square
        image = np.zeros((rows * height, columns * width), np.uint8)
        left, top = (round(side * (1 - self.marker_share) / 2) for side in square)
        markers = dictionary_named(dictionary)
        for number, (column, row) in enumerate(self.marked, self.first):
            cell = image[row * height : (row + 1) * height, column * width : (column + 1) * width]
            bits = markers.generateImageMarker(number, markers.markerSize + 2)
            cell[:] = 255
            cell[top : height - top, left : width - left] = cv2.resize(
                bits, (width - 2 * left, height - 2 * top), interpolation=cv2.INTER_NEAREST_EXACT
            )
        return image


def flat_lattice(squares: tuple[int, int], square: tuple[float, float]) -> Array:
    """About the origin, with x right, y up and z out of its front."""
    across, down = ((np.arange(count + 1) - count / 2) * side for count, side in zip(squares, square, strict=True))
    x, y = np.meshgrid(across, -down)
    return np.stack([x, y, 0 * x], -1)


def board(square_mm: float, squares: tuple[int, int] = BOARD_SQUARES, marker_share: float = MARKER_SHARE) -> Chart:
    return Chart(flat_lattice(squares, (square_mm / 1000, square_mm / 1000)), marker_share=marker_share)


def printable_board(chart: Chart, square_mm: float, dictionary: str, kind: str) -> bytes:
    """A PDF or a PNG at its true size."""
    side, margin = round(square_mm * _PRINT_PIXELS_A_MM), 12 * _PRINT_PIXELS_A_MM
    if side * max(chart.squares) > 16384:
        raise DispdError("the board would be over 1.4 m long", "Give fewer or smaller squares.")
    squares = Image.fromarray(chart.image((side, side), dictionary))
    page = Image.new("L", (squares.width + 2 * margin, squares.height + 2 * margin), 255)
    page.paste(squares, (margin, margin))
    note = f"This edge is the top. Print at 100 %: a square is {square_mm:g} mm wide."
    ImageDraw.Draw(page).text((margin, 0.55 * margin), note, 0, ImageFont.load_default(3 * _PRINT_PIXELS_A_MM))
    dpi = 25.4 * side / square_mm
    page.convert("1", dither=Image.Dither.NONE).save(file := io.BytesIO(), kind, dpi=(dpi, dpi))
    return file.getvalue()
