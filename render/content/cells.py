"""A picture that holds a frame for each of several outputs, in equal cells, row by row."""

import math


def cell_grid(count: int) -> tuple[int, int]:
    """Columns and rows."""
    columns = math.isqrt(count - 1) + 1
    return columns, -(-count // columns)


def cell_of(number: int, count: int, size: tuple[int, int]) -> tuple[int, int, int, int]:
    """x, y, width and height within a picture of `size`."""
    columns, rows = cell_grid(count)
    width, height = size[0] // columns, size[1] // rows
    return number % columns * width, number // columns * height, width, height
