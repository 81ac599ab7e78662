"""Projectors and the camera's places, from where each projector's pixels were seen. The frame and scale are its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..common.errors import DispdError
from ..drivers.cameras.opencv import cv2
from ..render.geometry import Array, unit
from .extra import scipy
from .graycode_cells import Cells, Grid
from .intrinsics import Intrinsics
from .poses import best_motion, inverse, moved, pose_of
from .projector_bundle import Belief, Device, adjust, camera_belief, triangulate

_FEWEST_NODES = 60
_LEAST_PARALLAX = 4.0  # degrees
_LEAST_DEPTH = 0.004  # the RMS distance from a plane, over the distance from the projector
_WORST_RMS = 1.0
_APART = "Move the camera sideways between places, by a quarter of its distance from the surface."
_STILL = "Keep everything still while the patterns run, and check that --intrinsics is of this camera and zoom."


@dataclass(frozen=True, eq=False)
class Sighting:
    """A projector from each of the camera's places; None where it was out of view."""

    name: str
    grid: Grid
    views: Sequence[Cells | None]
    stated: Intrinsics | None = None  # a lens that may stand in for what a flat surface does not show

    def pixels(self, smooth_only: bool) -> Array:
        """(places, nodes, 2)."""
        pixels = np.full((len(self.views), *self.grid.nodes.shape), np.nan)
        for place, cells in zip(pixels, self.views, strict=True):
            if cells:
                np.copyto(place, cells.pixels, where=cells.is_smooth[:, None] | (not smooth_only))
        return pixels


@dataclass(frozen=True, eq=False)
class Solution:
    cameras: list[Device]
    projectors: list[Device]
    camera_rms: float
    projector_rms: float
    stereo_rms: float
    points: int  # that two places saw, on smooth parts of the surface
    strays: int  # of those, how many the errors leave out


def solve(lens: Intrinsics, places: Sequence[str], sightings: Sequence[Sighting]) -> Solution:
    if len(places) < 2:
        raise DispdError("too few photos: depth needs the camera in two places or more", _APART)
    photos, rasters = _tracks(sightings)
    seen, count = np.concatenate([photos, rasters]), len(places)
    pair = _first_pair(lens, photos)
    starts: list[tuple[float, list[Device], list[Belief]]] = []
    refusal = DispdError("the places' photos do not fit together", _STILL)
    for second in _relative_poses(lens, photos[pair[0]], photos[pair[1]]):
        try:
            cameras = _all_cameras(lens, places, photos, {pair[0]: np.eye(4), pair[1]: second})
            points = triangulate(cameras, photos)
            found = [_resected(each, points, pixels) for each, pixels in zip(sightings, rasters, strict=True)]
        except DispdError as error:
            refusal = refusal if starts or "fit together" not in refusal.cause else error
            continue
        devices = cameras + [device for device, _ in found]
        beliefs = [camera_belief(lens, range(count))]
        beliefs += [Belief(each.lens, doubts, [count + k]) for k, (each, doubts) in enumerate(found)]
        few = np.flatnonzero(np.isfinite(points[:, 0]))[::7]
        devices, _, cost = adjust(devices, beliefs, points[few], seen[:, few], steps=12)
        starts.append((cost / len(few), devices, beliefs))
    if not starts:
        raise refusal
    _, devices, beliefs = min(starts, key=lambda start: start[0])
    points = triangulate(devices, seen)
    is_fixed = np.isfinite(points[:, 0])
    seen = seen[:, is_fixed]
    devices, points, _ = adjust(devices, beliefs, points[is_fixed], seen)
    squares = ((np.array([each.project(points) for each in devices]) - seen) ** 2).sum(2)
    # A reflection gives a right code at a wrong place. A few such are no reason to refuse, or to spoil the figure.
    is_sound = np.nanmax(squares, 0) < (3 * _WORST_RMS) ** 2
    if is_sound.mean() < 0.9 or np.nanmean(squares[:, is_sound]) > _WORST_RMS**2:
        raise DispdError(f"the places' photos disagree by {np.nanmean(squares) ** 0.5:.1f} pixels", _STILL)
    _check_parallax(devices[:count], points, seen[:count])
    for sighting, projector, pixels in zip(sightings, devices[count:], seen[count:], strict=True):
        _check_depth(sighting, points[is_sound & np.isfinite(pixels[:, 0])], projector.position)
    parts = squares[:count], squares[count:], squares
    camera_rms, projector_rms, stereo_rms = (float(np.nanmean(each[:, is_sound]) ** 0.5) for each in parts)
    strays = len(is_fixed) - int(is_sound.sum())
    return Solution(devices[:count], devices[count:], camera_rms, projector_rms, stereo_rms, len(is_fixed), strays)


def _tracks(sightings: Sequence[Sighting]) -> tuple[Array, Array]:
    """The nodes of all projectors in the photos, (places, n, 2), and in the rasters, (projectors, n, 2)."""
    photos, rasters = [], []
    for number, each in enumerate(sightings):
        pixels = each.pixels(smooth_only=True)
        if not any(each.views):
            raise DispdError(
                f"the light of {each.name} was never seen",
                "Check that it is on and shows the patterns, aim the camera at its picture, and dim the room.",
            )
        if (shared := np.isfinite(pixels[..., 0]).sum(0) >= 2).sum() < _FEWEST_NODES:
            raise DispdError(
                f"too little of {each.name} was seen sharply from two places",
                "Have its picture in view from two places or more, at a third of the photo's width or larger.",
            )
        photos.append(pixels[:, shared])
        rasters.append(np.full((len(sightings), shared.sum(), 2), np.nan))
        rasters[-1][number] = each.grid.nodes[shared]
    return np.concatenate(photos, 1), np.concatenate(rasters, 1)


def _common(lens: Intrinsics, one: Array, other: Array) -> tuple[Array, Array]:
    both = np.isfinite(one[:, 0] + other[:, 0])
    return lens.rays(one[both]), lens.rays(other[both])


def _first_pair(lens: Intrinsics, photos: Array) -> tuple[int, int]:
    """The two places that share the most, in a way that turning the camera does not explain."""
    merits = {}
    for pair in combinations(range(len(photos)), 2):
        if (count := np.isfinite(photos[list(pair), :, 0]).all(0).sum()) >= _FEWEST_NODES:
            one, other = map(unit, _common(lens, *photos[list(pair)]))
            turn = best_motion(np.r_[one, -one], np.r_[other, -other])
            if (parallax := np.degrees(np.median(np.linalg.norm(moved(turn, one) - other, axis=1)))) > 0.1:
                merits[pair] = count * min(parallax, 2)
    if not merits:
        raise DispdError("the camera's places are too alike: it has turned at most", _APART)
    return max(merits, key=merits.__getitem__)


def _relative_poses(lens: Intrinsics, one: Array, other: Array) -> Iterator[Array]:
    """Poses that the second camera may have in the first one's frame. A plane allows two."""
    first, second = (np.ascontiguousarray(each[:, :2]) for each in _common(lens, one, other))
    tolerance = 1.5 / lens.focal[0]
    homography, on_plane = cv2.findHomography(first, second, cv2.RANSAC, tolerance)
    if homography is not None and on_plane.mean() > 0.7:
        _, turns, shifts, normals = cv2.decomposeHomographyMat(homography, np.eye(3))
        for turn, shift, normal in zip(turns, shifts, normals, strict=True):
            if (np.c_[first, np.ones(len(first))] @ normal > 0).mean() > 0.9:
                yield inverse(pose_of(turn, unit(shift.ravel())))
        if on_plane.mean() > 0.98:
            return
    essential, agree = cv2.findEssentialMat(first, second, np.eye(3), cv2.USAC_ACCURATE, 0.9999, tolerance)
    if essential is not None:
        _, turn, shift, _ = cv2.recoverPose(essential[:3], first, second, np.eye(3), mask=agree)
        yield inverse(pose_of(turn, shift))


def _all_cameras(lens: Intrinsics, places: Sequence[str], photos: Array, poses: dict[int, Array]) -> list[Device]:
    while len(poses) < len(places):
        points = triangulate([Device(lens, each) for each in poses.values()], photos[list(poses)])
        usable = np.isfinite(photos[..., 0] + points[:, 0])
        place = max(set(range(len(places))) - set(poses), key=lambda each: usable[each].sum())
        if usable[place].sum() < _FEWEST_NODES / 2:
            raise DispdError(
                f"{places[place]} shares too little with the other places",
                "From each place, have in view a part of the surface that two others see.",
            )
        poses[place] = _pose_from(lens, points[usable[place]], photos[place, usable[place]])
    return [Device(lens, poses[each]) for each in range(len(places))]


def _pose_from(lens: Intrinsics, points: Array, pixels: Array) -> Array:
    tangents = np.ascontiguousarray(lens.rays(pixels)[:, :2])
    try:
        _, turn, shift = cv2.solvePnP(points, tangents, np.eye(3), None, flags=cv2.SOLVEPNP_SQPNP)
    except cv2.error:
        raise DispdError("the places' photos do not fit together", _STILL) from None
    return inverse(pose_of(turn, shift))


def _resected(sighting: Sighting, points: Array, pixels: Array) -> tuple[Device, Array]:
    """A first guess at a projector, and how far its lens may be from that."""
    has = np.isfinite(pixels[:, 0] + points[:, 0])
    points, pixels, size = points[has], pixels[has], sighting.grid.size
    if len(points) < _FEWEST_NODES:
        raise DispdError("the camera's places are too alike", _APART)
    distortion = [0.1, 0.03, 0.002, 0.002, 1e-6]
    if (lens := sighting.stated) and _depth(points) < 0.03 * np.linalg.norm(points.std(0)):
        return Device(lens, _pose_from(lens, points, pixels)), np.r_[np.full(4, 0.002 * lens.focal[1]), distortion]
    _check_depth(sighting, points, np.zeros(3))
    middle, scale = points.mean(0), max(size)
    whole, shares, weights = np.c_[points - middle, np.ones(len(points))], pixels / scale, np.ones(len(points))
    for _ in range(4):  # the direct linear transform, with strays weighed down
        rows = [np.c_[whole * (k == 0), whole * (k == 1), -shares[:, [k]] * whole] * weights[:, None] for k in (0, 1)]
        matrix = np.linalg.svd(np.concatenate(rows), full_matrices=False)[2][-1].reshape(3, 4)
        found = whole @ matrix.T
        misses = np.linalg.norm(found[:, :2] / found[:, 2:] - shares, axis=1)
        weights = 1 / (1 + (misses / (3 * np.median(misses) + 1e-9)) ** 2)
    inner, turn = scipy.linalg.rq(matrix[:, :3] * np.sign(matrix[2, 3]))
    signs = np.sign(inner.diagonal())
    signs[0] *= np.sign(np.linalg.det(signs[:, None] * turn))
    (fx, _, cx), (_, fy, cy), _ = (inner * signs / abs(inner[2, 2]) * scale).tolist()
    pose = pose_of((signs[:, None] * turn).T, middle - np.linalg.solve(matrix[:, :3], matrix[:, 3]))
    return Device(Intrinsics(size, (fx, fy), (cx, cy)), pose), np.r_[np.full(4, scale), distortion]


def _depth(points: Array) -> float:
    """Their RMS distance from a plane, without the farthest few."""
    for _ in range(2):
        offsets = points - points.mean(0)
        heights = abs(offsets @ np.linalg.svd(offsets, full_matrices=False)[2][2])
        points = points[heights <= np.percentile(heights, 98)]
    return float(np.mean(heights**2) ** 0.5)


def _check_depth(sighting: Sighting, points: Array, seen_from: Array) -> None:
    if not sighting.stated and _depth(points) < _LEAST_DEPTH * np.linalg.norm(points.mean(0) - seen_from):
        raise DispdError(
            f"{sighting.name} lights a flat surface, and finding its lens needs depth",
            "Give --flat to take the lens from the profile. --board can measure it first.",
        )


def _check_parallax(cameras: Sequence[Device], points: Array, photos: Array) -> None:
    rays = np.array([unit(points - each.position) for each in cameras]) + 0 * photos[..., :1]
    widest = np.degrees(np.arccos(np.nanmin((rays[:, None] * rays).sum(3), (0, 1)).clip(-1, 1)))
    if (parallax := np.median(widest)) < _LEAST_PARALLAX:
        raise DispdError(f"the camera's places are too alike: only {parallax:.1f}° apart from the surface", _APART)
