"""Faceted shapes made in code, about the origin (Harish, ch. 2)."""

import numpy as np

from ..geometry import Array, dot, unit
from .polygons import Polygons


def sphere(radius: float, rings: int, segments: int) -> Polygons:
    """rings × segments facets that face outward: quads, and triangles at the poles."""
    tilt = np.linspace(-np.pi / 2, np.pi / 2, rings + 1)
    return _turned(radius * np.cos(tilt).round(15), radius * np.sin(tilt), _full_turn(segments))


def cylinder(radius: float, height: float, rings: int, segments: int) -> Polygons:
    """An upright tube of rings × segments rectangles that face outward."""
    return _turned(np.full(rings + 1, radius), np.linspace(-height / 2, height / 2, rings + 1), _full_turn(segments))


def desk(radius: float, depth: float, height: float, arc: float, rings: int, segments: int) -> Polygons:
    """A top at y = 0 that sweeps up into a wall at `radius`, and wraps `arc` degrees around a seat at the origin."""
    bend = 0.6 * min(depth, height)
    flat, round_, wall = depth - bend, bend * np.pi / 2, height - bend
    along = np.linspace(0, flat + round_ + wall, rings + 1)
    angle = np.clip(along - flat, 0, round_) / bend
    reach = radius - depth + np.minimum(along, flat) + bend * np.sin(angle)
    rise = bend * (1 - np.cos(angle)) + np.maximum(along - flat - round_, 0)
    return _turned(reach, rise, np.pi + np.radians(arc) * np.linspace(0.5, -0.5, segments + 1))


def knot(radius: float, thickness: float, rings: int, segments: int) -> Polygons:
    """A trefoil tube that lies around the z axis, of 2 × rings × segments triangles: its quads would be twisted."""
    along = _full_turn(rings)[:, None]
    outward = np.hstack([np.sin(2 * along), np.cos(2 * along), 0 * along])
    sideways = np.hstack([np.cos(2 * along), -np.sin(2 * along), 0 * along])
    forward = np.array([0.0, 0.0, 1.0])
    # The path winds around a torus, and the tube is kept from twisting by that torus's normal.
    major, minor = (radius - thickness / 2) * np.array([0.62, 0.38])
    normal = np.cos(3 * along) * outward + np.sin(3 * along) * forward
    path = major * outward + minor * normal
    ahead = 2 * dot(path, outward)[:, None] * sideways + 3 * minor * np.cross(normal, -sideways)
    around = _full_turn(segments)[:, None]
    spokes = np.cos(around) * normal[:, None] + np.sin(around) * np.cross(unit(ahead), normal)[:, None]
    triangles = _quads(path[:, None] + thickness / 2 * spokes)[:, [0, 1, 2, 0, 2, 3]]
    return Polygons.of_triangles(triangles.reshape(-1, 3, 3))


def _full_turn(steps: int) -> Array:
    """It ends on the very angle that it starts with, so the seam's corners are shared."""
    return 2 * np.pi * (np.arange(steps + 1) % steps) / steps


def _turned(reach: Array, rise: Array, turn: Array) -> Polygons:
    """An outline swept around the y axis, which gives planar quads. Those that touch the axis are triangles."""
    reach, rise = reach[:, None], rise[:, None]
    quads = _quads(np.stack(np.broadcast_arrays(reach * np.sin(turn), rise, reach * np.cos(turn)), axis=2))
    distinct = (quads != np.roll(quads, -1, axis=1)).any(2)
    return Polygons(quads[distinct], distinct.sum(1))


def _quads(grid: Array) -> Array:
    return np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2).reshape(-1, 4, 3)
