"""kind = "projector": light on any surface, blended with that of the other projectors (Raskar)."""

from typing import Any

import numpy as np

from ...common.errors import DispdError
from ...common.tables import Table, choose, read_table, within
from .base import Region, Screen, Site, Surface
from .facets import Size
from .projector_beam import Beam, Laying
from .projector_blend import Lamp
from .projector_cast import Cast
from .projector_grids import Floats, read_mask
from .projector_keys import ProjectorTable
from .projector_lens import ProjectorLens
from .projector_map import MAPS, Fisheye, Map
from .projector_mapped import Mapped, read_map
from .projector_optics import Optics
from .projector_shapes import Cylinder, Dome, Shape, Shell, Sphere, dome_axes, read_surface

_LENS_KEYS = ("look_at", "up", "focal", "throw_ratio", "principal", "shift", "distortion", "mirror")


class Projector(Screen):
    """Its `beam` and `outline` depend on the other projectors, so the profile's Rig sets them."""

    beam: Beam
    needs_stated_size = True

    def __init__(self, table: Table, site: Site) -> None:
        self.keys = keys = read_table(table, ProjectorTable)
        super().__init__(keys)
        _check(keys)
        self.viewer = site.viewer
        self._source: Shell | tuple[Map, Floats]
        self.shape: Shape | Map | None
        if keys.surface is not None:
            with within("surface"):
                if (name := repr(keys.surface)) not in site.loaded:
                    site.loaded[name] = read_surface(keys.surface, site.files)
                self._source, self.shape = site.loaded[name]
        else:
            with within("map"):
                self.shape = read_table(keys.map or {}, choose(keys.map or {}, "holds", MAPS))
                self._source = self.shape, read_map(self.shape, site.files)
        self._masks: dict[str, Any] = {}
        for name in ("mask", "alpha", "beta"):
            with within(name):
                self._masks[name] = None if (key := getattr(keys, name)) is None else read_mask(site.files, key)
        self.laying = self._laying()

    def lamp(self, size: Size) -> Lamp:
        keys = self.keys
        optics: Optics
        if isinstance(self._source, Shell):
            optics = Cast(ProjectorLens(keys, size), self._source, self.viewer, keys.rear, self.laying.wraps)
        else:
            with within("map"):
                position = None if keys.position is None else np.array(keys.position, float)
                optics = Mapped(*self._source, size, self.viewer, position, bool(keys.rear and keys.position))
        return Lamp(keys, optics, **self._masks)

    def surface(self, region: Region) -> Surface:
        return Surface(region, self.beam.stand_ins, beam=self.beam, method=self.keys.method, detail=self.keys.detail)

    def describe(self) -> str:
        coarse = self.beam.optics.coarse
        if isinstance(self._source, Shell):
            on = f"a {self.shape.shape}" if isinstance(self.shape, Dome | Sphere | Cylinder) else None
            what = f"on {on or f'{len(self._source.triangles):,} triangles'}"
        else:
            what = f'with a map of "{self._source[0].holds}"'
        pixel = 1000 * np.sqrt(np.median(coarse.areas[coarse.lit]))
        return f"a projector {what}; {coarse.lit.mean():.0%} of its pixels land, {pixel:.2g} mm wide"

    def _laying(self) -> Laying:
        keys, shape = self.keys.pictures, self.shape
        centre, turn, tilt, aperture = self.viewer, np.eye(3), 90.0, 180.0
        if isinstance(shape, Dome | Sphere | Cylinder):
            centre = np.array(shape.center, float)
        elif isinstance(shape, Map) and getattr(shape, "center", None):
            centre = shape.front(self.viewer)
        if isinstance(shape, Dome | Fisheye):
            tilt, aperture = shape.tilt, shape.aperture
            turn = shape.turn() if isinstance(shape, Fisheye) else turn
        shell = self._source if isinstance(self._source, Shell) else None
        wraps = isinstance(shape, Cylinder) if keys.wrap is None else keys.wrap
        if wraps and (shell is None or shell.uvs is None):
            raise DispdError(
                "pictures: wrap needs a surface with texture coordinates",
                "Export the surface with them, or use a rectangle, walls or a cylinder.",
            )
        seat, follows_eye = self.viewer, keys.center == "eye"
        if isinstance(keys.center, tuple):
            seat = centre = np.array(keys.center, float)
        # A globe is looked at from outside, so what is cast from within would be mirrored.
        world = np.diag([1.0, 1, -1 if isinstance(shape, Sphere) and keys.center is None else 1])
        dome = dome_axes(tilt if keys.tilt is None else keys.tilt) @ turn.T @ world
        aspect = shell.aspect if shell else None
        return Laying(follows_eye, seat, centre, world, dome, keys.aperture or aperture, wraps, aspect)


def _check(keys: ProjectorTable) -> None:
    if (keys.surface is None) == (keys.map is None):
        cause = 'the key "surface" is missing' if keys.map is None else "it has both a surface and a map"
        raise DispdError(cause, "Give either the surface, with the projector's pose and lens, or a map of its pixels.")
    if keys.map is not None and (extra := [name for name in _LENS_KEYS if getattr(keys, name) is not None]):
        raise DispdError(f"{extra[0]} has no effect with a map, which already says where pixels land", "Remove it.")
    if keys.compensation:
        raise DispdError("compensation is for LCDs", "For a projector, set even = true.")
