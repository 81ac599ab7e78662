"""The rows of the benchmark. Each is measured beside its baseline, in the same run."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...render.content.builtin import load_builtin
from ...render.content.model import Content
from ...render.content.options import DEFAULT_CONTENT, ShowOptions
from ...render.display import Display
from ...render.gpu.pipeline import Pipeline
from . import workloads
from .baselines import DrawPerFacet
from .loading import longest_hold_ms
from .timing import eye_at, median_ms

_SLOW_FRAMES = 2  # of a baseline that takes many seconds a frame in software
_TOLERANCE = 8  # codes


@dataclass(frozen=True)
class Row:
    """`speedup` is baseline_ms / frame_ms. `pixels_differing` is a share of the lit pixels, if both draw alike."""

    case: str
    frame_ms: float
    baseline: str
    baseline_ms: float
    speedup: float
    pixels_differing: float | None = None


@dataclass(frozen=True)
class _Run:
    frame_ms: float
    codes: NDArray[np.uint8]


def rows(frames: int) -> Iterator[Row]:
    yield sorter_row(200_000, workloads.faceted_ball(32, 50, 2048, antialias=False), frames)
    yield sorter_row(200_000, workloads.faceted_ball(40, 64, 2048), frames)
    scene = workloads.knot(80_000)
    plain = _run(Pipeline, workloads.panel(), scene, frames)
    lens = _run(Pipeline, workloads.panel(views=8), scene, frames)
    yield _row("80,000 triangles, 8 views through a lens, 1920×1080", lens, "one plain view", plain)
    mixed = _run(Pipeline, workloads.panel("spatio-temporal"), scene, frames)
    yield _row("80,000 triangles, 12-bit mixing, 1920×1080", mixed, "no mixing", plain)
    held, usual = longest_hold_ms(workloads.panel(), load_builtin(DEFAULT_CONTENT), workloads.knot(1_000_000), frames)
    yield Row("longest hold while 1,000,000 triangles load", held, "a frame of the running scene", usual, usual / held)


def sorter_row(triangles: int, display: Display, frames: int) -> Row:
    scene, output = workloads.knot(triangles), display.outputs["out"]
    sorter = _run(Pipeline, display, scene, frames, compared=_SLOW_FRAMES)
    per_facet = _run(DrawPerFacet, display, scene, _SLOW_FRAMES)
    facets = output.surfaces[0].facets
    facing = facets.facing(eye_at(display, _SLOW_FRAMES)).sum()
    differing = (abs(sorter.codes.astype(int) - per_facet.codes) > _TOLERANCE).any(2).sum()
    lit = (sorter.codes | per_facet.codes).any(2).sum()
    case = f"{len(scene.triangles):,} triangles on {len(facets):,} facets, {output.size[0]}×{output.size[1]}"
    case += ", anti-aliased" if display.look.antialias else ", not anti-aliased"
    return _row(case, sorter, f"a draw for each of {facing} facing facets", per_facet, float(differing / lit))


def _run(
    make: Callable[[], Pipeline], display: Display, content: Content, frames: int, compared: int | None = None
) -> _Run:
    """The codes are those of the last frame, or of frame `compared`."""
    with closing(make()) as pipeline:
        pipeline.configure(display)
        pipeline.show(content, ShowOptions())
        frame_ms = median_ms(pipeline, display, frames)
        if compared is not None:
            pipeline.draw(eye_at(display, compared), 0)
        return _Run(frame_ms, pipeline.read("out"))


def _row(case: str, run: _Run, baseline: str, baseline_run: _Run, differing: float | None = None) -> Row:
    return Row(case, run.frame_ms, baseline, baseline_run.frame_ms, baseline_run.frame_ms / run.frame_ms, differing)
