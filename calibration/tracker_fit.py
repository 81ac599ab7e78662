"""A tracker's frame in the room, from places that both it and the room know (Harish, 2.8)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations, product
from typing import NamedTuple, cast

import numpy as np

from ..common.errors import DispdError
from ..drivers.trackers.placement import Axes, Placement
from ..drivers.trackers.pose import Pose
from ..render.geometry import Array
from .extra import scipy
from .poses import degrees_of, pose_of

LEAST_PLACES = 6
_LEAST_NOISE = 0.0002  # metres
_LEAST_TURN = 0.1  # radians of spread, below which a lever cannot be told from the origin
_LEAST_DEPTH = 0.05  # metres
_FLAT = 0.05  # thickness over length
_SURE = 3  # standard deviations
_SIGNED_AXES = [
    cast(Axes, tuple(sign + name for sign, name in zip(signs, names, strict=True)))
    for names in permutations("xyz")
    for signs in product(("", "-"), repeat=3)
]


def matrix_of(quaternion: Sequence[float]) -> Array:
    matrix: Array = scipy.spatial.transform.Rotation.from_quat(quaternion).as_matrix()
    return matrix


def axes_matrix(axes: Axes) -> Array:
    return np.array([np.eye(3)["xyz".index(axis[-1])] * (-1 if axis[0] == "-" else 1) for axis in axes])


class Frame(NamedTuple):
    """From a tracker's positions into the room. `turn` may mirror."""

    turn: Array
    scale: float
    origin: Array

    @classmethod
    def of(cls, placement: Placement) -> "Frame":
        turn = matrix_of(placement.rotation) @ axes_matrix(placement.axes)
        return cls(turn, placement.scale, np.array(placement.position))

    @property
    def is_mirrored(self) -> bool:
        return bool(np.linalg.det(self.turn) < 0)

    def into_room(self, positions: Array) -> Array:
        places: Array = self.origin + self.scale * positions @ self.turn.T
        return places

    def from_room(self, places: Array) -> Array:
        positions: Array = (places - self.origin) @ self.turn / self.scale
        return positions

    def reading(self, place: Array, turn: Array, axes: Axes) -> Pose:
        """What the tracker says of a target in the room."""
        own = scipy.spatial.transform.Rotation.from_matrix(self.turn.T @ turn @ axes_matrix(axes)).as_quat()
        return Pose(tuple(self.from_room(place).tolist()), tuple(own.tolist()))

    def axes(self, before: Axes, worn: Pose | None) -> Axes:
        """They rename the target's axes too, so a head that is `worn` facing −z must come out unturned."""
        fitting = [axes for axes in _SIGNED_AXES if (np.linalg.det(axes_matrix(axes)) < 0) == self.is_mirrored]
        if not worn and before in fitting and degrees_of(pose_of(self.turn @ axes_matrix(before).T)) < 60:
            return before
        turn = self.turn @ matrix_of(worn.orientation) if worn else self.turn
        return max(fitting, key=lambda axes: float(np.trace(turn @ axes_matrix(axes).T)))


@dataclass(frozen=True)
class Fit:
    frame: Frame
    lever: Array  # between the target's origin, and the camera or the point that touched the corners
    places: Array
    errors: Array  # metres
    doubt: float  # metres, at the viewer
    knows_lever: bool

    @property
    def rms(self) -> float:
        return float(np.sqrt((self.errors**2).mean()))


def fit_cameras(readings: Sequence[Pose], cameras: Array, viewer: Array, tolerance: float) -> Fit:
    """The target is fixed to the camera, anywhere. Only its positions are used, so any tracker will do."""
    places = cameras[:, :3, 3]
    _require_spread(readings, places)
    best, other = sorted((_fit(readings, places, cameras, viewer, hand) for hand in (1, -1)), key=lambda fit: fit.rms)
    _require_agreement(
        best, tolerance, "photo", "Each photo needs its own pose, with the camera still and the target firm."
    )
    if not best.doubt <= 2 * tolerance:
        raise DispdError(
            f"the poses are too alike: the viewer's place is known only to {min(1000 * best.doubt, 1000):.0f} mm",
            "Take photos from near and far, from all sides, and with the camera tilted and rolled.",
        )
    if other.rms < 3 * max(best.rms, _LEAST_NOISE):
        raise DispdError(
            "the camera stayed in one flat plane, which cannot show a mirrored axis",
            "Take photos from near and far, high and low, left and right.",
        )
    return best


def fit_corners(
    readings: Sequence[Pose], places: Array, worn: Pose, front: Array, viewer: Array, tolerance: float
) -> Fit:
    """Corners in one plane fit a mirrored frame just as well. A `worn` target is to their `front`, and decides."""
    _require_spread(readings, places)
    fits = sorted((_fit(readings, places, None, viewer, hand) for hand in (1, -1)), key=lambda fit: fit.rms)
    length, _, thickness = np.linalg.svd(places - places.mean(0), compute_uv=False)
    depths = [float((fit.frame.into_room(np.array(worn.position)) - places.mean(0)) @ front) for fit in fits]
    is_flat = thickness < _FLAT * length
    best = fits[int(np.argmax(depths))] if is_flat else fits[0]
    _require_agreement(
        best, tolerance, "corner", "Keep to the order shown, and check the screens' corners in the profile."
    )
    if is_flat and max(depths) - min(depths) < 2 * _LEAST_DEPTH:
        raise DispdError(
            "the target stayed in the flat plane of the screen, which cannot show a mirrored axis",
            "When you are asked to wear it, be well in front of the screen.",
        )
    if not best.doubt <= 2 * tolerance:
        raise DispdError(
            f"the corners give the viewer's place only to {1000 * best.doubt:.0f} mm",
            "Hold the target more exactly, or use --method camera.",
        )
    return best


def _require_spread(readings: Sequence[Pose], places: Array) -> None:
    if len(places) < LEAST_PLACES:
        raise DispdError(f"too few places are usable: {len(places)}; {LEAST_PLACES} are needed", "Take more.")
    for what, points in (("places", places), ("tracker's positions", np.array([each.position for each in readings]))):
        length, width, _ = np.linalg.svd(points - points.mean(0), compute_uv=False)
        if width <= _FLAT * length or length < 1e-3:
            raise DispdError(
                f"the {what} are too alike: they lie in a point or along a line",
                "Move left and right, up and down, near and far; and check that the tracker measures position.",
            )


def _require_agreement(fit: Fit, tolerance: float, noun: str, remedy: str) -> None:
    if not fit.rms <= tolerance:
        raise DispdError(
            f"the tracker's poses are out of step with the {noun}s: they miss by {1000 * fit.rms:.0f} mm RMS, "
            f"and {noun} {fit.errors.argmax() + 1} by {1000 * fit.errors.max():.0f} mm",
            f"{remedy} For a coarse tracker, raise --tolerance-mm.",
        )


def _fit(readings: Sequence[Pose], places: Array, cameras: Array | None, viewer: Array, hand: int) -> Fit:
    positions = np.array([each.position for each in readings])
    middle, centred = positions.mean(0), positions - positions.mean(0)
    left, _, right = np.linalg.svd((places - places.mean(0)).T @ centred)
    start = left @ np.diag([1, 1, hand * np.sign(np.linalg.det(left @ right))]) @ right
    size = float(np.linalg.norm(places - places.mean(0)) / np.linalg.norm(centred))

    turns = np.array([matrix_of(each.orientation) for each in readings]) if cameras is None else cameras[:, :3, :3]
    _, spreads, levers = np.linalg.svd((turns - turns.mean(0)).reshape(-1, 3), full_matrices=False)
    if cameras is None:
        levers = levers[spreads > _LEAST_TURN * np.sqrt(len(turns))]

    def frame_of(unknowns: Array) -> Frame:
        turn, scale = pose_of(unknowns[:3])[:3, :3] @ start, size * float(np.exp(unknowns[3].clip(-5, 5)))
        return Frame(turn, scale, places.mean(0) + unknowns[4:7] - scale * turn @ middle)

    def misses(unknowns: Array) -> Array:
        frame, reach = frame_of(unknowns), turns @ (unknowns[7:] @ levers)
        apart = frame.into_room(positions) - places + (reach @ frame.turn.T if cameras is None else -reach)
        return np.append(apart, 1e-4 * unknowns[7:])  # or a lever that nothing shows would run away

    found = scipy.optimize.least_squares(misses, np.zeros(7 + len(levers)), method="lm")
    frame, errors = frame_of(found.x), np.linalg.norm(found.fun[: places.size].reshape(-1, 3), axis=1)
    noise = max(np.sqrt((errors**2).sum() / (places.size - len(found.x))), _LEAST_NOISE)
    head = frame.from_room(viewer)
    effects = scipy.optimize.approx_fprime(found.x, lambda unknowns: frame_of(unknowns).into_room(head), 1e-7)
    variance = np.trace(effects @ np.linalg.pinv(found.jac.T @ found.jac) @ effects.T)
    return Fit(frame, found.x[7:] @ levers, places, errors, float(_SURE * noise * np.sqrt(variance)), len(levers) == 3)
