"""What each node of a wall can see, on any kind of screen.

Panels in one plane share one hierarchy of frusta. Other screens are cast onto the faces of a cube around the eye.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ...render.display import Display
from ...render.geometry import Array, facing_axes, unit
from ...render.screens.base import Surface
from ...render.screens.sampling import clusters
from ...render.stereo import Quaternion
from .culling import Outlook, Shadows, cull
from .frusta import Frusta
from .hierarchy import Hierarchy
from .ranges import Mask, starts_of

_MOST_PLANES = 6  # with more, the cube is quicker
_IN_PLANE = 1e-6  # metres
_PATCHES = 12  # along a screen
_SPRITE_PIXELS = 2.0  # how far a point or a line may reach beyond its place, at its least size
_ROOM = np.eye(3, 4)
_FACES = [facing_axes(sign * axis) for axis in np.eye(3) for sign in (1, -1)]

_Views = list[tuple[Frusta, Outlook]]


@dataclass(frozen=True, eq=False)
class _Tile:
    surface: Surface
    owner: int
    sides: tuple[int, ...]

    @property
    def padding(self) -> float:
        """In metres. A shared view is filtered, so what lies just outside the tile can tint it."""
        pixels = 4 / min(self.surface.detail, 1) if self.surface.may_share else 0.25
        return pixels * float(self.surface.drawn_pixels.max())


class Sight:
    """`owners` numbers the node of each output that is drawn."""

    def __init__(self, display: Display, owners: Mapping[str, int], nodes: int) -> None:
        self.display, self._nodes = display, nodes
        planes: list[list[_Tile]] = []
        others: list[_Tile] = []
        for name, owner in owners.items():
            output = display.outputs[name]
            for tile in (_Tile(surface, owner, output.stereo.sides) for surface in output.surfaces):
                if not tile.surface.is_panel:
                    others.append(tile)
                elif plane := next((each for each in planes if _is_in_plane(tile, each[0])), None):
                    plane.append(tile)
                else:
                    planes.append([tile])
        if len(planes) > _MOST_PLANES:
            planes, others = [], others + [tile for plane in planes for tile in plane]
        self._groups: list[_Plane | _Cube] = [*map(_Plane, planes), *([_Cube(others)] if others else [])]
        self._seen_from: object = None
        self._views: _Views = []

    def visible(
        self, objects: Hierarchy, placement: Array, head: Array, orientation: Quaternion | None, sprites: bool = False
    ) -> Mask:
        """(nodes, objects). It may hold too much, and never too little."""
        if (pose := (head.tobytes(), orientation, sprites)) != self._seen_from:
            stage = self.display.stage
            distance = max(float(np.linalg.norm(head - stage.centre)), float(stage.half[2]))
            angle = sprites * _SPRITE_PIXELS * self.display.pixel / distance
            self._views = [
                view
                for group in self._groups
                for view in group.views(group.eyes.at(self.display, head, orientation), angle)
            ]
            self._seen_from = pose
        visible = np.zeros((self._nodes, objects.count), bool)
        for frusta, outlook in self._views:
            cull(objects, frusta, Shadows(outlook, placement, objects), visible)
        return visible


class _Eyes:
    """Where some tiles are drawn from."""

    def __init__(self, tiles: list[_Tile]) -> None:
        self._sides = {side for tile in tiles if not tile.surface.lens for side in tile.sides}
        self._lenses = [tile.surface.lens for tile in tiles if tile.surface.lens]

    def at(self, display: Display, head: Array, orientation: Quaternion | None) -> Array:
        eyes = [display.eye(head, orientation, side) for side in self._sides]
        for lens in self._lenses:
            aim = lens.aim(head, lens.rest)
            reach = aim.reach(lens.views) + 2 * aim.step  # a lens may hold on to the notch that it had
            eyes += [aim.centre - reach, aim.centre + reach]
        return np.array(eyes)


class _Plane:
    def __init__(self, tiles: list[_Tile]) -> None:
        self.eyes = _Eyes(tiles)
        facets = tiles[0].surface.facets
        self._origin, right = facets.corners[0, 0], unit(facets.corners[0, 1] - facets.corners[0, 0])
        self._axes = np.array([right, np.cross(facets.normals[0], right), facets.normals[0]])
        corners = (np.array([tile.surface.facets.corners[0] for tile in tiles]) - self._origin) @ self._axes[:2].T
        ends = np.concatenate([corners.max(1), -corners.min(1)], axis=1) + [[tile.padding] for tile in tiles]
        self._frusta = Frusta(ends, np.array([tile.owner for tile in tiles]))

    def views(self, eyes: Array, angle: float) -> Iterator[tuple[Frusta, Outlook]]:
        eyes = (eyes - self._origin) @ self._axes.T
        if not len(eyes := eyes[eyes[:, 2] > 0]):
            return
        low, high = eyes.min(0), eyes.max(0)
        eye, half = (low + high) / 2, (high - low) / 2
        aside = float((self._frusta.whole + np.concatenate([-low[:2], high[:2]])).max())
        # An eye that is nearer to the plane than the middle one sees all a little larger.
        margin = (half[2] * aside + angle * (2 * aside**2 + high[2] ** 2)) / low[2]
        yield self._frusta, Outlook(self._axes, self._origin, eye, half[:2], half * [0, 0, 1], margin)


class _Cube:
    def __init__(self, tiles: list[_Tile]) -> None:
        self.eyes = _Eyes(tiles)
        patches = [_patches(tile.surface) + tile.padding * np.repeat([-1, 1], 3) for tile in tiles]
        self._patches, self._starts = np.concatenate(patches), starts_of(np.array([*map(len, patches)]))[:-1]
        self._owners = np.array([tile.owner for tile in tiles])

    def views(self, eyes: Array, angle: float) -> Iterator[tuple[Frusta, Outlook]]:
        low, high = eyes.min(0), eyes.max(0)
        for axes in _FACES:
            # An eye that moves is the same as the screens and the objects moving the other way.
            padding = abs(axes) @ (high - low) / 2
            outlook = Outlook(axes, (low + high) / 2 - axes[2], np.eye(3)[2], np.zeros(2), padding, 3 * angle)
            sides = Shadows(outlook, _ROOM).of(self._patches)
            sides[:, ~(sides <= 1).all(0)] = np.inf
            ends = np.minimum(-np.minimum.reduceat(sides, self._starts, axis=1)[[2, 3, 0, 1]].T, 1)
            if (shown := np.isfinite(ends[:, 0])).any():
                yield Frusta(ends[shown], self._owners[shown]), outlook


def _is_in_plane(tile: _Tile, other: _Tile) -> bool:
    own, plane = tile.surface.facets, other.surface.facets
    heights = (own.corners[0] - plane.corners[0, 0]) @ plane.normals[0]
    return bool(own.normals[0] @ plane.normals[0] > 0 and abs(heights).max() < _IN_PLANE)


def _patches(surface: Surface) -> Array:
    """Boxes that hold all of a screen between them."""
    if surface.beam:
        cloud, reach = surface.beam.sampling.cloud, surface.beam.sampling.reach
        centres, radii = clusters(cloud, float(np.ptp(cloud, axis=0).max()) / (2 * _PATCHES) + 1e-6)
        return np.concatenate([centres - (radii + reach)[:, None], centres + (radii + reach)[:, None]], axis=1)
    quads = surface.facets.corners
    while len(quads) < _PATCHES**2 / 4:
        middles = (quads + np.roll(quads, -1, axis=1)) / 2
        centres = np.broadcast_to(quads.mean(1, keepdims=True), quads.shape)
        quads = np.stack([quads, middles, centres, np.roll(middles, 1, axis=1)], axis=2).reshape(-1, 4, 3)
    low, high = quads.min(1), quads.max(1)
    if surface.curve:  # it bulges a little beyond its facets
        bulge = surface.curve.error * float(surface.drawn_pixels.max())
        low, high = low - bulge, high + bulge
    cell = float((high.max(0) - low.min(0)).max()) / _PATCHES
    _, cells = np.unique(((low + high) / 2 // cell).astype(int), axis=0, return_inverse=True)
    order = np.argsort(cells.ravel())
    starts = starts_of(np.bincount(cells.ravel()))[:-1]
    return np.concatenate([np.minimum.reduceat(low[order], starts), np.maximum.reduceat(high[order], starts)], axis=1)
