"""The pose of a clip, from its three markers in the camera's image.

The camera's frame has +x to the user's right, +y up, and +z from the camera toward the user.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .pose import (
    Pose,
    Quaternion,
    Vector,
    cross,
    direction,
    dot,
    from_columns,
    inverse,
    multiply,
    rotate,
    scaled,
    subtract,
)
from .readings import Reading, Unseen
from .trackir_frames import HEIGHT, WIDTH, Blob

_PAIRS = ((0, 1), (0, 2), (1, 2))
_FIRST_WITH_NEW_LENS = 400_891  # serial number
_STEPS = 30
_SOLVED = 1e-10  # square metres
_NEAREST, _FARTHEST = 0.1, 4.0


class Optics(NamedTuple):
    focal: float  # pixels
    k1: float
    k2: float

    def stretch(self, x: float, y: float) -> float:
        """The factor by which the lens moves a point of the plane z = 1 outward."""
        square = x * x + y * y
        return 1 + square * (self.k1 + square * self.k2)

    def ray(self, blob: Blob) -> Vector:
        seen = x, y = ((WIDTH - 1) / 2 - blob.column) / self.focal, ((HEIGHT - 1) / 2 - blob.row) / self.focal
        for _ in range(8):
            stretch = self.stretch(x, y)
            x, y = seen[0] / stretch, seen[1] / stretch
        return direction((x, y, 1.0))


def optics_of(serial: int | None) -> Optics:
    if serial is not None and serial < _FIRST_WITH_NEW_LENS:
        return Optics(583.0, -0.0862667, 0.230944)
    return Optics(594.0, -0.0960102, 0.424944)


class Clip(NamedTuple):
    markers: tuple[Vector, Vector, Vector]  # the top one first, as worn by a head that faces the camera
    eye_offset: Vector
    reflective: bool


CLIPS = {
    "trackclip": Clip(((0, 0.054, 0), (-0.03481, 0, -0.09665), (0.03481, 0, -0.09665)), (0, -0.06, 0), True),
    "trackclip-pro": Clip(((0, 0.04, -0.03), (0, 0, 0), (0, -0.07, -0.08)), (0.1, -0.02, 0), False),
}


def solve(blobs: Sequence[Blob], clip: Clip, optics: Optics) -> Reading:
    """`blobs` come brightest first."""
    if len(blobs) < 3:
        return Unseen(f"the camera sees {len(blobs)} of the clip's 3 markers")
    top, *lower = sorted(blobs[:3], key=lambda blob: blob.row)
    if clip.markers[1][1] == clip.markers[2][1]:  # side by side; the user's left is the image's right
        lower.sort(key=lambda blob: -blob.column)
    rays = [optics.ray(blob) for blob in (top, *lower)]
    depths = _depths(rays, clip)
    if depths is None:
        return Unseen("the three brightest spots do not fit the clip")
    points = [scaled(ray, depth) for ray, depth in zip(rays, depths, strict=True)]
    orientation = multiply(_attitude(points), inverse(_attitude(clip.markers)))
    return Pose(subtract(points[0], rotate(orientation, clip.markers[0])), orientation)


def _depths(rays: Sequence[Vector], clip: Clip) -> Vector | None:
    """Newton's method on the law of cosines. Of its solutions, the start picks the one that faces the camera."""
    cosines = [dot(rays[one], rays[other]) for one, other in _PAIRS]
    sides = [math.dist(clip.markers[one], clip.markers[other]) for one, other in _PAIRS]
    apparent = sum(math.dist(rays[one], rays[other]) for one, other in _PAIRS)
    if apparent < 1e-3:
        return None
    distance = sum(math.dist(clip.markers[one][:2], clip.markers[other][:2]) for one, other in _PAIRS) / apparent
    depths = scaled([distance + marker[2] for marker in clip.markers], 1)
    for _ in range(_STEPS):
        errors, slopes = [], [[0.0] * 3 for _ in depths]  # of each error, by each depth
        for row, ((one, other), cosine, side) in enumerate(zip(_PAIRS, cosines, sides, strict=True)):
            near, far = depths[one], depths[other]
            errors.append(near * near + far * far - 2 * near * far * cosine - side * side)
            slopes[row][one], slopes[row][other] = 2 * (near - far * cosine), 2 * (far - near * cosine)
        if max(map(abs, errors)) < _SOLVED:
            return depths if all(_NEAREST < depth < _FARTHEST for depth in depths) else None
        a, b, c = (scaled(row, 1) for row in slopes)
        if abs(determinant := dot(a, cross(b, c))) < 1e-15:
            return None
        step = [dot(errors, row) for row in zip(cross(b, c), cross(c, a), cross(a, b), strict=True)]
        depths = subtract(depths, scaled(step, 1 / determinant))
    return None


def _attitude(triangle: Sequence[Vector]) -> Quaternion:
    side = direction(subtract(triangle[2], triangle[0]))
    normal = direction(cross(side, subtract(triangle[1], triangle[0])))
    return from_columns(side, cross(normal, side), normal)
