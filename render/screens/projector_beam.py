"""One projector at one size, ready to draw: where each pixel lands, and how much light it is to give."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..geometry import Array
from .facets import Facets
from .projector_blend import Blend, Lamp
from .projector_grids import Floats, inner
from .projector_optics import Tiling, facets_facing
from .projector_shapes import triangles_of
from .sampling import Sampling, sampling_of

_MOST_MEASURED = 20_000  # facets; with more, the exact method would hold up the frames that time it
_STAND_INS = 24  # cells along a side


@dataclass(frozen=True, eq=False)
class Laying:
    """How pictures lie on the surface."""

    follows_eye: bool  # they are cast from the moving eye, and not from the next two points
    seat: Array  # for flat ones
    centre: Array  # for fisheyes and panoramas
    world: Array  # rows: the axes of a panorama
    dome: Array  # those of a fisheye, y being its middle
    aperture: float
    wraps: bool  # flat ones follow the surface's texture coordinates
    aspect: float | None  # of that texture, if they are to keep their shape


@dataclass(frozen=True, eq=False)
class ProjectorMaps:
    """Each is (height, width, 3), top row first. In linear light: signal = picture × weights × (1 − lift) + lift."""

    points: Floats  # in the room; NaN where the light meets nothing
    weights: Floats  # with masks, gain and evening
    lift: Floats


@dataclass(frozen=True, eq=False)
class Tables:
    """What drawing reads, each (height, width, channels). signal = picture × weight × tint + lift."""

    places: Floats  # x, y, z and the weight; all zero where the light meets nothing
    fronts: NDArray[np.uint8]  # (normal + 1) / 2, and whether the light meets anything
    tint: Floats | None
    lift: Floats | None
    brightness: Floats | None  # of full signal, in shares of white
    uvs: Floats | None


class Beam:
    """Whatever is as large as the raster is worked out when first needed, or by `bake`."""

    def __init__(self, lamp: Lamp, blend: Blend, laying: Laying) -> None:
        self.keys, self.optics, self.laying = lamp.keys, lamp.optics, laying
        self._lamp, self._blend = lamp, blend
        self.gain: Array = np.ones(3) * self.keys.gain
        self.colour: Array = np.array(self.keys.color or np.eye(3), float)

    def maps(self) -> ProjectorMaps:
        """For exporting. The `color` matrix, which comes before these, is not in them."""
        tables = self.tables
        points = np.where(tables.fronts[:, :, 3:] > 0, tables.places[:, :, :3], np.float32(np.nan))
        lift = np.zeros_like(points)
        lift[:] = 0 if tables.lift is None else tables.lift
        weights = tables.places[:, :, 3:] * self.gain.astype(np.float32) * (1 if tables.tint is None else tables.tint)
        return ProjectorMaps(points, (weights / (1 - lift).clip(1e-9)).clip(0, 1), lift)

    def bake(self) -> None:
        _ = self.tables, self.sampling
        if self.keys.method == "exact" or (self.keys.method == "fastest" and self.could_be_exact):
            _ = self.tiling.facets.placements

    @property
    def could_be_exact(self) -> bool:
        return self.tiling.is_true and len(self.tiling.facets) <= _MOST_MEASURED

    @cached_property
    def tiling(self) -> Tiling:
        return self.optics.tiling()

    @cached_property
    def tables(self) -> Tables:
        fine = self.optics.fine
        weights, lift = self._blend.weights_and_lift(self._lamp)
        is_grey = weights.shape[2] == 1
        places = np.concatenate([fine.points, weights if is_grey else np.ones_like(weights[:, :, :1])], axis=2)
        fronts = np.full(places.shape, 255, np.uint8)
        fronts[:, :, :3] = fine.normals * 127.5 + 127.99
        places[~fine.lit], fronts[~fine.lit] = 0, 0
        brightness = (
            np.nan_to_num(self._blend.brightness(self._lamp, fine.areas))[:, :, None] if self.keys.even else None
        )
        return Tables(places, fronts, None if is_grey else weights, lift, brightness, fine.uvs)

    @cached_property
    def sampling(self) -> Sampling:
        fine, coarse = self.optics.fine, self.optics.coarse
        return sampling_of(fine.points, coarse.points, coarse.normals, self.optics.size)

    @cached_property
    def stand_ins(self) -> Facets:
        """A few facets that roughly follow the lit surface."""
        coarse = self.optics.coarse
        spans = [np.flatnonzero(coarse.lit.any(axis)) for axis in (1, 0)]
        for count in (_STAND_INS, max(coarse.size)):
            rows, columns = (np.unique(np.linspace(each[0], each[-1], count).round().astype(int)) for each in spans)
            pixels = (np.stack(np.meshgrid(columns, rows), axis=2) + 0.5) * np.divide(self.optics.size, coarse.size)
            chosen = np.ix_(rows, columns)
            places, normals = (triangles_of(each[chosen].astype(float)) for each in (coarse.points, coarse.normals))
            lengths = np.sqrt(inner(*[places - np.roll(places, 1, axis=1)] * 2)).max(1)
            places[abs(inner(places - places[:, :1], normals)).max(1) > 0.2 * lengths] = np.nan  # across a corner
            if len(facets := facets_facing(places, triangles_of(pixels), normals.mean(1), self.optics.size)):
                return facets
        return self.tiling.facets
