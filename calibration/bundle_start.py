"""First guesses for the bundle: each body as each photo sees it, and the chain that joins them."""

import heapq
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..drivers.cameras.opencv import cv2
from ..render.geometry import Array
from .finder import LEAST_CORNERS, Finder, Sighting
from .intrinsics import Intrinsics
from .poses import inverse, moved, pose_of

_FOCALS = np.geomspace(0.35, 3.0, 10)  # in a photo's longer side


class Glimpse(NamedTuple):
    """Enough of one body in one photo to give its pose."""

    area: float
    photo: int
    body: int
    places: Array
    pixels: Array

    def pose(self, lens: Intrinsics) -> Array:
        """From the body into the camera."""
        known = self.places, self.pixels, lens.matrix, lens.coefficients
        _, turn, shift = cv2.solvePnP(*known, flags=cv2.SOLVEPNP_SQPNP)
        return pose_of(*cv2.solvePnPRefineLM(*known, turn, shift))

    def misfit(self, lens: Intrinsics) -> float:
        return float(np.linalg.norm(lens.project(moved(self.pose(lens), self.places)) - self.pixels, axis=1).mean())


def glimpses_of(finder: Finder, sightings: Sequence[Sighting]) -> list[Glimpse]:
    """The largest first."""
    found = []
    for photo, sighting in enumerate(sightings):
        bodies = finder.bodies[sighting.corners]
        for body in np.unique(bodies).tolist():
            places, pixels = finder.places[sighting.corners[bodies == body]], sighting.pixels[bodies == body]
            if len(places) < LEAST_CORNERS:
                continue
            length, width, _ = np.linalg.svd(places - places.mean(0), compute_uv=False)
            if width > 0.15 * length:
                area = cv2.contourArea(cv2.convexHull(pixels.astype(np.float32)))
                found.append(Glimpse(area, photo, body, places, pixels))
    return sorted(found, key=lambda glimpse: -glimpse.area)


def likely_lens(glimpses: Sequence[Glimpse], size: tuple[int, int]) -> Intrinsics:
    middle = (size[0] - 1) / 2, (size[1] - 1) / 2
    lenses = [Intrinsics(size, (focal, focal), middle) for focal in (_FOCALS * max(size)).tolist()]
    return min(lenses, key=lambda lens: sum(glimpse.misfit(lens) for glimpse in glimpses[:16]))


def chained(glimpses: Sequence[Glimpse], known: Collection[int]) -> list[tuple[Glimpse, bool]]:
    """The strongest links outward from the `known` bodies. Each places its photo if True, and else its body."""
    bodies, photos, links = set(known), set(), []
    waiting = [index for index, each in enumerate(glimpses) if each.body in bodies]
    while waiting:
        glimpse = glimpses[heapq.heappop(waiting)]
        if glimpse.photo in photos and glimpse.body in bodies:
            continue
        links.append((glimpse, glimpse.photo not in photos))
        photos.add(glimpse.photo)
        bodies.add(glimpse.body)
        for index, each in enumerate(glimpses):
            if (each.photo == glimpse.photo) != (each.body == glimpse.body):
                heapq.heappush(waiting, index)
    return links


def first_poses(
    glimpses: Sequence[Glimpse], lens: Intrinsics, frames: Array, known: Collection[int]
) -> tuple[dict[int, Array], Array]:
    """The pose of each photo's camera that can be placed, and the bodies' frames."""
    cameras: dict[int, Array] = {}
    frames = frames.copy()
    for glimpse, places_photo in chained(glimpses, known):
        if places_photo:
            cameras[glimpse.photo] = frames[glimpse.body] @ inverse(glimpse.pose(lens))
        else:
            frames[glimpse.body] = cameras[glimpse.photo] @ glimpse.pose(lens)
    return dict(sorted(cameras.items())), frames
