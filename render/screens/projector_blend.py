"""Shares out the light where projectors overlap.

Each projector has a claim on every point that it reaches, which falls smoothly to nothing at the edges of its raster,
its shadows and its mask. Its weight is its claim over the sum of all claims, so weights sum to one whatever overlaps.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .projector_grids import Floats, Indices, Mask, centres, grown, inner, picked, resampled
from .projector_keys import ProjectorTable
from .projector_optics import Footprint, Optics

_FEATHER = 24  # coarse cells, about a tenth of the raster, over which a claim fades at a shadow
_LEAST = 0.005  # of a claim is left there, for points that no other projector reaches
_GRAZING = 0.12  # cosine
_DIMMEST = 0.25  # of the median brightness; evening leaves dimmer spots as they are


@dataclass(frozen=True, eq=False)
class Lamp:
    """A projector as blending sees it. Masks are (rows, columns, 1 or 3), in linear light."""

    keys: ProjectorTable
    optics: Optics
    mask: Floats | None
    alpha: Floats | None
    beta: Floats | None

    def claims(self, shares: Floats) -> Floats:
        """The product of two parabolas, so that an edge which neighbours share cancels out of their weights."""
        x, y = shares.T
        inside = (16 * x * (1 - x) * y * (1 - y)).clip(1e-9)
        claims: Floats = inside * inside
        return claims if self._fading is None else claims * picked(self._fading, shares)

    def passed(self, shares: Floats) -> Floats:
        return np.ones(len(shares), np.float32) if self.mask is None else picked(self._greys[0], shares)

    def fixed(self, shares: Floats) -> Floats:
        return picked(self._greys[1], shares)

    def lux(self, areas: Floats) -> Floats:
        return np.float32(self.keys.lumens / np.prod(self.optics.size)) / areas

    @cached_property
    def _greys(self) -> list[Floats]:
        return [np.ones((1, 1), np.float32) if each is None else each.mean(2) for each in (self.mask, self.alpha)]

    @cached_property
    def _fading(self) -> Floats | None:
        coarse = self.optics.coarse
        edges = _jumps(coarse, self.optics.size[0] / coarse.size[0])
        if self.optics.position is not None:
            rays = coarse.points - self.optics.position
            edges |= inner(rays, coarse.normals) ** 2 < _GRAZING**2 * inner(rays, rays)
        if self.optics.rim_is_edge:
            edges |= ~coarse.lit
        if self.mask is not None:
            edges |= resampled(self.mask, coarse.size, centred=True).mean(2) < 0.02
        if not edges.any():
            return None
        near = _distances(grown(edges)) / _FEATHER
        return (_LEAST + (1 - _LEAST) * near * near * (3 - 2 * near)).astype(np.float32)


@dataclass(frozen=True)
class Levels:
    lux: float  # that evening aims for
    black: float  # as a share of white: the most that leaks anywhere


@dataclass(frozen=True, eq=False)
class Shares:
    """For a lamp's lit cells. `leak` is that of all lamps: in shares of white, and from evened ones in lux."""

    weights: Floats
    leak: Floats


class Blend:
    """Lamps whose light adds up to one picture."""

    def __init__(self, lamps: Sequence[Lamp]) -> None:
        self.lamps = lamps

    @cached_property
    def levels(self) -> Levels:
        if not any(lamp.keys.even or lamp.keys.black for lamp in self.lamps):
            return Levels(1.0, 0.0)
        found = [(lamp, lamp.optics.coarse, self._shares(lamp, lamp.optics.coarse)) for lamp in self.lamps]
        evened = [(lamp.lux(each.areas[each.lit]), shares.weights) for lamp, each, shares in found if lamp.keys.even]
        lux = 1.0
        if evened:
            own, weights = np.concatenate(evened, axis=1)
            lux = float(max(np.percentile(own / weights.clip(1e-6), 0.05), _DIMMEST * np.median(own)))
        black = max(float((shares.leak[0] + shares.leak[1] / lux).max()) for _, _, shares in found)
        return Levels(lux, min(black, 0.5))

    def brightness(self, lamp: Lamp, areas: Floats) -> Floats:
        """Of full signal, in shares of white. Unless it is evened, a lamp is taken to be equally bright everywhere."""
        return lamp.lux(areas) / np.float32(self.levels.lux) if lamp.keys.even else np.ones_like(areas)

    def weights_and_lift(self, lamp: Lamp) -> tuple[Floats, Floats | None]:
        """(rows, columns, 1 or 3), for: signal = light × weights + lift."""
        fine, keys, levels = lamp.optics.fine, lamp.keys, self.levels
        shares = self._shares(lamp, fine)
        scale = 1 / (self.brightness(lamp, fine.areas[fine.lit]) * np.float32(1 - keys.black))
        weights = np.zeros((*fine.lit.shape, 1), np.float32)
        weights[fine.lit, 0] = scale * np.float32(1 - levels.black) * (shares.weights if lamp.alpha is None else 1)
        for mask in (lamp.alpha, lamp.mask) if lamp.alpha is not None else ():
            weights = weights if mask is None else weights * resampled(mask, fine.size, centred=True)
        if lamp.beta is not None:
            beta = resampled(lamp.beta, fine.size, centred=True)
            return weights.clip(0, 1) * (1 - beta), beta
        if not levels.black:
            return weights.clip(0, 1), None
        lift = np.zeros((*fine.lit.shape, 1), np.float32)
        lacking = levels.black - shares.leak[0] - shares.leak[1] / levels.lux
        lift[fine.lit, 0] = (scale * shares.weights * lacking).clip(0, 1)
        return np.minimum(weights, 1 - lift), lift

    def _shares(self, lamp: Lamp, cells: Footprint) -> Shares:
        own = np.stack(np.meshgrid(*(centres(count).astype(np.float32) for count in cells.size)), axis=2)[cells.lit]
        passed = lamp.passed(own)
        claims = lamp.claims(own) * passed
        total, taken, leak = claims.copy(), np.zeros_like(claims), np.zeros((2, len(own)), np.float32)
        leak[int(lamp.keys.even)] = lamp.keys.black * (lamp.lux(cells.areas[cells.lit]) if lamp.keys.even else 1)
        if lamp.alpha is None or any(each.keys.black for each in self.lamps):
            for other, where, shares in self._overlaps(lamp, cells):
                if other.alpha is not None:
                    taken[where] += other.fixed(shares) * other.passed(shares)
                elif lamp.alpha is None:
                    through = other.passed(shares)
                    total[where] += other.claims(shares) * through
                    passed[where] = np.maximum(passed[where], through)
                if other.keys.black:
                    fine = other.optics.fine
                    lux = other.lux(fine.areas.take(fine.cells(shares))) if other.keys.even else 1
                    leak[int(other.keys.even), where] += other.keys.black * lux
        if lamp.alpha is not None:
            return Shares(lamp.fixed(own) * passed, leak)
        return Shares(claims / total.clip(1e-35) * passed * (1 - taken).clip(0), leak)

    def _overlaps(self, lamp: Lamp, cells: Footprint) -> Iterator[tuple[Lamp, Indices, Floats]]:
        """Each other lamp, which of the lit cells it reaches, and with what part of its raster."""
        coarse = lamp.optics.coarse
        rows, columns = ((centres(cells.size[k]) * coarse.size[k]).astype(np.intp) for k in (1, 0))
        parents = (rows[:, None] * coarse.size[0] + columns)[cells.lit]
        points, normals = cells.points[cells.lit], cells.normals[cells.lit]
        for other in self.lamps:
            if other is lamp:
                continue
            guesses = np.full((*coarse.lit.shape, 2), -1, np.float32)
            guesses[coarse.lit] = other.optics.locate(coarse.points[coarse.lit], coarse.normals[coarse.lit])
            near = grown(grown(abs(guesses - 0.5).max(2) < 0.51))
            where = np.flatnonzero(near.take(parents))
            chosen = points.take(where, 0), normals.take(where, 0)
            shares = other.optics.locate(*chosen, guesses.reshape(-1, 2).take(parents[where], 0))
            reached = other.optics.reaches(*chosen, shares)
            yield other, where[reached], shares[reached]


def _jumps(cells: Footprint, pixels: float) -> Mask:
    """The cells, each so many `pixels` wide, on either side of a shadow's edge."""
    jumps = np.zeros_like(cells.lit)
    for axis in (0, 1):
        marks = jumps.swapaxes(0, axis)
        points, normals, areas = (each.swapaxes(0, axis) for each in (cells.points, cells.normals, cells.areas))
        steps = points[1:] - points[:-1]
        rise = np.maximum(abs(inner(steps, normals[1:])), abs(inner(steps, normals[:-1])))
        found = rise > 2 * pixels * np.sqrt(np.maximum(areas[1:], areas[:-1]))
        marks[1:] |= found
        marks[:-1] |= found
    return jumps


def _distances(marks: Mask) -> Floats:
    """In cells, to the nearest mark, and at most _FEATHER."""
    squares = np.where(marks, np.float32(0), np.float32(_FEATHER**2))
    for _ in range(2):
        before = squares.T.copy()
        squares = before.copy()
        for step in range(1, _FEATHER):
            np.minimum(squares[step:], before[:-step] + step * step, out=squares[step:])
            np.minimum(squares[:-step], before[step:] + step * step, out=squares[:-step])
    return np.sqrt(squares)
