"""The part of the room that content is fitted into."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .geometry import Array, area_vectors, dot, facing_axes, unit

_MARGIN = 0.92  # of the stage that a scene fills
_FLAT = 0.02  # screens within this share of their size from one plane are one flat wall


@dataclass(frozen=True, eq=False)
class Stage:
    """A `ball` inside a display that people walk around, or a box about a `wall` or at the back of a `room`."""

    kind: Literal["ball", "wall", "room"]
    centre: Array
    axes: Array  # rows: right, up, and toward the viewer
    half: Array  # half its size along the axes; for a ball, the radius three times

    def scale_for(self, half: Array, radius: float, viewer: Array) -> float:
        """The scale at which a scene shows whole, given half its size along the room's axes and its radius."""
        radius = max(radius, 1e-30)
        if self.kind == "ball":
            return float(_MARGIN * self.half[0] / radius)
        reach = np.clip(abs(self.axes) @ half, radius * 1e-6, radius)
        distance = max(float(self.axes[2] @ (viewer - self.centre)), 2 * self.half[2])
        # The near side looks larger than the middle. A ball's outline grows less than the front of a box.
        as_box = self.half[:2] / (reach[:2] + reach[2] * self.half[:2] / distance)
        as_ball = self.half[:2] / np.hypot(1, self.half[:2] / distance) / radius
        return float(_MARGIN * min(np.maximum(as_box, as_ball).min(), self.half[2] / reach[2]))


def ball(centre: Array, radius: float, viewer: Array) -> Stage:
    toward = unit(viewer - centre) if (viewer != centre).any() else np.array([0.0, 0.0, 1.0])
    return Stage("ball", centre, facing_axes(toward), np.full(3, radius))


def stage_of(outline: Array, viewer: Array) -> Stage:
    """The stage for a display's facets, (n, 4, 3)."""
    points = outline.reshape(-1, 3)
    normals = unit(area_vectors(outline))
    middle, extent = (points.min(0) + points.max(0)) / 2, np.ptp(points, axis=0)

    axes = _wall_axes(outline[0], normals[0])
    if np.ptp(points @ axes[2]) <= _FLAT * np.linalg.norm(extent) and (normals @ axes[2] > 0.9).all():
        return _box("wall", points, axes)
    clearance = dot(normals, outline[:, 0] - middle)
    if clearance.min() > 0.15 * np.median(extent):
        return ball(middle, float(clearance.min()), viewer)
    if (dot(normals, viewer - outline[:, 0]) > 0).all() and extent[:2].min() > _FLAT * extent.max():
        return _box("room", points, np.eye(3))
    return ball(middle, 0.4 * float(np.median(extent)), viewer)


def _box(kind: Literal["wall", "room"], points: Array, axes: Array) -> Stage:
    local = points @ axes.T
    low, high = local.min(0), local.max(0)
    centre, half = (low + high) / 2, (high - low) / 2
    if kind == "room":
        centre[2] = low[2]
    half[2] = half[:2].min()
    return Stage(kind, centre @ axes, axes, half)


def _wall_axes(facet: Array, normal: Array) -> Array:
    """Upright, but along the first facet's edges if they nearly are, so that pictures follow its rows of pixels."""
    axes = facing_axes(normal)
    edges = unit(np.roll(facet, -1, axis=0) - facet)
    right = edges[np.argmax(edges @ axes[0])]
    return np.array([right, np.cross(normal, right), normal]) if right @ axes[0] > 0.98 else axes
