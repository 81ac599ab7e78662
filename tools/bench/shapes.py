"""The benchmark's rows for faceted and curved screens."""

import math
import resource
from collections.abc import Iterator

from ...render.content.model import Scene
from ...render.display import Display
from . import workloads
from .baselines import DrawPerFacet
from .timing import Row, Run, Setup, eye_at, race

_SIDE = 2048
_FLAT = "a flat panel, as many pixels lit"


def rows(frames: int) -> Iterator[Row]:
    scene = workloads.writhing_knot(200_000)
    for antialias in (False, True):
        yield from _against_flat(scene, antialias, frames)
    ball, finer = (workloads.faceted_ball(*grid, _SIDE, antialias=False) for grid in ((32, 50), (100, 160)))
    setups = Setup(ball, scene), Setup(finer, scene), Setup(ball, workloads.writhing_knot(2_000_000), slow=True)
    usual, more_facets, more_triangles = race(2 * frames, *setups)
    yield more_facets.against(usual, "ten times the facets: 16,000", "1,600")
    yield more_triangles.against(usual, "ten times the triangles: 2,000,000", "200,000")


def largest_rows(frames: int) -> Iterator[Row]:
    """Memory is the process's peak, which in software includes the GPU's."""
    scene = workloads.writhing_knot(871_000)
    large, small = (workloads.faceted_ball(21, 40, side, antialias=False) for side in (8192, _SIDE))
    run, usual = race(frames, Setup(large, scene, slow=True), Setup(small, scene, slow=True))
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    yield run.against(usual, f"{_named(scene, large)}, {gigabytes:.1f} GB", f"{_SIDE}×{_SIDE}")


def sorter_row(triangles: int, display: Display, frames: int) -> Row:
    scene = workloads.writhing_knot(triangles)
    return _against_per_facet(scene, display, *race(frames, Setup(display, scene), _per_facet(display, scene)))


def _against_flat(scene: Scene, antialias: bool, frames: int) -> Iterator[Row]:
    ball, globe = workloads.faceted_ball(32, 50, _SIDE, antialias), workloads.curved_ball(_SIDE, antialias)
    setups = [Setup(each, scene) for display in (ball, globe) for each in (display, _flat_like(display, scene))]
    faceted, flat, curved, flat_for_curved, per_facet = race(frames, *setups, _per_facet(ball, scene))
    yield _against_per_facet(scene, ball, faceted, per_facet)
    yield faceted.against(flat, _named(scene, ball), _FLAT)
    yield curved.against(flat_for_curved, _named(scene, globe), _FLAT)


def _per_facet(display: Display, scene: Scene) -> Setup:
    return Setup(display, scene, DrawPerFacet, slow=True)


def _against_per_facet(scene: Scene, display: Display, sorter: Run, per_facet: Run) -> Row:
    facing = display.surfaces[0].facets.facing(eye_at(display, 1)).sum()
    return sorter.against(per_facet, _named(scene, display), f"a draw for each of {facing} facing facets", alike=True)


def _flat_like(display: Display, scene: Scene) -> Display:
    """A panel of the same pixels, seen from the same eye, and of the width at which the scene lights as many."""
    trial = workloads.flat_for_ball(1.0, _SIDE, display.look.antialias)
    wanted, lit = (run.codes.any(1).sum() for run in race(1, Setup(display, scene), Setup(trial, scene)))
    return workloads.flat_for_ball(math.sqrt(lit / wanted), _SIDE, display.look.antialias)


def _named(scene: Scene, display: Display) -> str:
    surface = display.surfaces[0]
    screen = "a curved sphere" if surface.curve else f"{len(surface.facets):,} facets"
    sides = "{}×{}".format(*surface.region.size)
    return f"{len(scene.triangles):,} triangles on {screen}, {sides}" + ", anti-aliased" * display.look.antialias
