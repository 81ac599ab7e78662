"""The pose of a clip, from its three markers in the camera's image.

The camera's frame has +x to the user's right, +y up, and +z from the camera toward the user.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

from .pose import (
    Pose,
    Quaternion,
    Vector,
    add,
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
_MEMORY_FRAMES = 30  # a quarter of a second
_LONGEST_STEP = 0.06  # metres in a frame
_NATURAL_STRAIN = 1.2  # about 60° of yaw with 45° of pitch
_MOST_DOUBT = 10.0  # strain beyond that, summed over frames
_DRIFT_GAIN = 0.4
_STILL: tuple[Vector, ...] = ((0.0, 0.0, 0.0),) * 3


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


class _Guess(NamedTuple):
    """Which spot each marker is, and about how far away."""

    rays: Sequence[Vector]
    depths: Vector

    def points(self) -> list[Vector]:
        return [scaled(ray, depth) for ray, depth in zip(self.rays, self.depths, strict=True)]


class Solver:
    """Three spots fit up to twelve poses. It follows the one that it had, and starts with the most upright."""

    def __init__(self, clip: Clip, optics: Optics) -> None:
        self._clip, self._optics = clip, optics
        self._sides = [math.dist(clip.markers[one], clip.markers[other]) for one, other in _PAIRS]
        self._unturn = inverse(_attitude(clip.markers))
        self._last: list[Vector] = []
        self._drift = _STILL  # of each marker, in metres a frame
        self._missed = 0
        self._doubt = 0.0

    def solve(self, blobs: Sequence[Blob]) -> Reading:
        """`blobs` come brightest first."""
        self._missed += 1
        if len(blobs) < 3:
            return Unseen(f"the camera sees {len(blobs)} of the clip's 3 markers")
        rays = [self._optics.ray(blob) for blob in blobs[:3]]
        guesses = [guess for order in permutations(rays) for guess in _guesses(order, self._sides)]
        guess = self._choose(guesses) if guesses else None
        depths = guess and _refined(guess, self._sides)
        if not guess or not depths:
            return Unseen("the three brightest spots do not fit the clip")
        self._remember(guess.points())
        points = _Guess(guess.rays, depths).points()
        orientation = self._orientation(points)
        return Pose(subtract(points[0], rotate(orientation, self._clip.markers[0])), orientation)

    def _choose(self, guesses: Sequence[_Guess]) -> _Guess:
        if self._last and self._missed <= _MEMORY_FRAMES:
            # Two poses meet where two spots pass each other, and only momentum tells which one goes on.
            ahead = [add(at, scaled(drift, self._missed)) for at, drift in zip(self._last, self._drift, strict=True)]
            step, nearest = min((sum(map(math.dist, each.points(), ahead)) / 3, each) for each in guesses)
            if step < _LONGEST_STEP:
                # A wrong pose moves as smoothly as the right one, so one that stays unnatural is given up.
                self._doubt = max(self._doubt + self._strain(nearest) - _NATURAL_STRAIN, 0)
                if self._doubt < _MOST_DOUBT:
                    return nearest
        self._last, self._drift, self._doubt = [], _STILL, 0
        return min(guesses, key=self._strain)

    def _remember(self, points: list[Vector]) -> None:
        if self._last:
            self._drift = tuple(
                add(scaled(drift, 1 - _DRIFT_GAIN), scaled(subtract(now, before), _DRIFT_GAIN / self._missed))
                for drift, now, before in zip(self._drift, points, self._last, strict=True)
            )
        self._last, self._missed = points, 0

    def _strain(self, guess: _Guess) -> float:
        """0 for an upright head that faces the camera. A neck turns most readily, and tilts sideways least."""
        orientation = self._orientation(guess.points())
        right, up, front = (rotate(orientation, axis) for axis in ((1, 0, 0), (0, 1, 0), (0, 0, 1)))
        return 1 - front[2] + 2 * (1 - up[1]) + 3 * right[1] ** 2

    def _orientation(self, points: Sequence[Vector]) -> Quaternion:
        return multiply(_attitude(points), self._unturn)


def _guesses(rays: Sequence[Vector], sides: Sequence[float]) -> Iterator[_Guess]:
    """The two mirror images that fit if the clip is small beside its distance (Alter's weak perspective)."""
    a, b, c = (side * side for side in sides)
    p, q, r = (math.dist(rays[one], rays[other]) ** 2 for one, other in _PAIRS)
    # A side squared is its run in depth squared, plus its angle squared times `square`, the distance squared.
    seen, real = 4 * p * q - (p + q - r) ** 2, 4 * a * b - (a + b - c) ** 2
    mixed = 2 * (a * q + b * p) - (a + b - c) * (p + q - r)
    square = real / max(mixed + math.sqrt(max(mixed * mixed - seen * real, 0)), 1e-15)
    if not _NEAREST < (distance := math.sqrt(square)) < _FARTHEST:
        return
    first = math.sqrt(max(a - p * square, 0))
    second = math.copysign(math.sqrt(max(b - q * square, 0)), a + b - c - (p + q - r) * square)
    for sign in (1, -1):
        top = distance - sign * (first + second) / 3
        yield _Guess(rays, (top, top + sign * first, top + sign * second))


def _refined(guess: _Guess, sides: Sequence[float]) -> Vector | None:
    """The exact depths, by Newton's method on the law of cosines."""
    rays, depths = guess
    cosines = [dot(rays[one], rays[other]) for one, other in _PAIRS]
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
