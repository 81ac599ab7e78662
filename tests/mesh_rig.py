"""Meshes for the tests of faceted screens, and plain geometry to judge their layouts by."""

import numpy as np


def turned(polygons, seed):
    """In a pose that lines up with no axis."""
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    return [np.asarray(polygon, float) @ rotation * np.linalg.det(rotation) for polygon in polygons]


def prism(outline, depth):
    """Facing outward, from an outline that runs counter-clockwise."""
    front, back = (np.c_[outline, np.full(len(outline), z)] for z in (depth / 2, -depth / 2))
    sides = np.stack([front, back, np.roll(back, -1, 0), np.roll(front, -1, 0)], axis=1)
    return [front, back[::-1], *sides]


def star(points, outer, inner):
    places = np.resize([outer, inner], 2 * points) * np.exp(1j * np.pi * np.arange(2 * points) / points)
    return np.c_[places.real, places.imag]


COMB = np.array([[0, 0], [5, 0], [5, 4], [4, 4], [4, 1], [3, 1], [3, 4], [2, 4], [2, 1], [1, 1], [1, 4], [0, 4]]) - 2.2
# A square with a hole, as one outline that goes in and out along a slit.
FRAME = np.array([[0, 0], [4, 0], [4, 4], [0, 4], [0, 0], [1, 1], [1, 3], [3, 3], [3, 1], [1, 1]]) - 2.0


def saddle(count):
    """Triangles with more than a full turn around each corner, which overlap when they are unfolded."""
    x, y = np.meshgrid(*[np.linspace(-0.2, 0.2, count + 1)] * 2)
    grid = np.stack([x, y, 8 * x * y + 0.002 * np.sin(90 * x + 70 * y)], axis=-1)
    quads = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2)
    return list(quads[:, :, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3))


def area_vector(polygon):
    return np.cross(polygon, np.roll(polygon, -1, axis=0)).sum(0) / 2


def pixels_inside(outline):
    """The rows and columns of the pixel centres in an outline, by the even-odd rule."""
    # The nudge gives a centre that lies on a shared edge to one side of it.
    outline = np.asarray(outline) + np.array([3.1e-7, 1.3e-7])
    (left, top), (right, bottom) = np.floor(outline.min(0)).astype(int), np.ceil(outline.max(0)).astype(int)
    rows, columns = np.mgrid[top:bottom, left:right]
    x, y, inside = columns + 0.5, rows + 0.5, np.zeros(rows.shape, bool)
    for (ax, ay), (bx, by) in zip(outline, np.roll(outline, -1, axis=0), strict=True):
        if ay != by:
            inside ^= ((ay > y) != (by > y)) & (x < ax + (y - ay) * (bx - ax) / (by - ay))
    return rows[inside], columns[inside]


def places_of(polygons, outlines, size):
    """Each pixel centre's place in the room and the normal there, for polygons at outlines; NaN off them."""
    places, normals = np.full((2, size[1], size[0], 3), np.nan)
    for polygon, outline in zip(polygons, outlines, strict=True):
        rows, columns = pixels_inside(outline)
        to_room = np.linalg.lstsq(np.c_[outline, np.ones(len(outline))], polygon, rcond=None)[0]
        places[rows, columns] = np.c_[columns + 0.5, rows + 0.5, np.ones(len(rows))] @ to_room
        normals[rows, columns] = area_vector(polygon)
    return places, normals


def by_face(faces, values):
    return np.split(values, np.cumsum(faces.sizes)[:-1])
