"""The benchmark's rows for lenses."""

import importlib
import importlib.util
import statistics
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from ...common.opengl import GL
from ...render.content.model import Picture, QuiltLayout
from ...render.content.options import ShowOptions
from ...render.display import Multiview
from ...render.gpu.pipeline import Pipeline
from . import workloads
from .baselines import FullSizeViews
from .timing import Row, Run, Setup, race

_METHODS: tuple[Multiview, ...] = ("passes", "instanced", "geometry")
_PLAIN = "one plain view"


def rows(frames: int) -> Iterator[Row]:
    scene = workloads.knot(80_000)
    for antialias in (False, True):
        lens, plain = (workloads.panel(views=views, antialias=antialias) for views in (8, 0))
        eight, one, masked = race(frames, Setup(lens, scene), Setup(plain, scene), Setup(lens, scene, FullSizeViews))
        case = "8 views of 80,000 triangles, 1920×1080" + ", anti-aliased" * antialias
        yield eight.against(one, case, _PLAIN)
        yield eight.against(masked, case, "8 full-size passes, a mask a view")
    counts = 2, 4, 12, 48
    one, *others = race(frames, *(Setup(workloads.panel(views=views), scene) for views in (0, *counts)))
    for views, run in zip(counts, others, strict=True):
        yield run.against(one, f"{views} views, anti-aliased", _PLAIN)
    setups = [Setup(replace(lens, look=replace(lens.look, multiview=method)), scene) for method in _METHODS]
    passes, instanced, geometry = race(frames, *setups)
    yield instanced.against(passes, "8 views, instanced", "a pass a view", alike=True)
    yield geometry.against(passes, "8 views, by geometry shader", "a pass a view", alike=True)
    if importlib.util.find_spec("quiltwright"):
        yield from _quilt_rows(frames)


def _quilt_rows(frames: int) -> Iterator[Row]:
    """All start from a new quilt in main memory. The peer takes the nearest texel, so only that filter is alike."""
    quiltwright, weave = importlib.import_module("quiltwright"), importlib.import_module("quiltwright.weave")
    spec, unit = quiltwright.QuiltSpec(8, 6, 3360, 3360, 0.75), workloads.PORTRAIT
    calibration = weave.Calibration(*(unit[key] for key in ("pitch", "slope", "center", "DPI", "screenW", "screenH")))
    quilt = np.random.default_rng(0).integers(1, 256, (3360, 3360, 3), np.uint8)
    for quilt_filter in ("nearest", "linear"):
        display, ours, theirs = workloads.portrait(quilt_filter), [], []
        with closing(Pipeline()) as pipeline:
            pipeline.configure(display)
            pipeline.show(Picture(quilt, QuiltLayout(8, 6, 0.75)), ShowOptions())
            for _ in range(frames + 1):
                start = time.perf_counter()
                pipeline.replace_picture(quilt)
                pipeline.draw(display.viewer, 0)
                GL.glFinish()
                ours.append(time.perf_counter() - start)
                woven = weave.weave_quilt(quilt, spec, calibration)
                theirs.append(time.perf_counter() - start - ours[-1])
            codes = pipeline.read("out")
        run, peer = (
            Run(1000 * statistics.median(times[1:]), each.reshape(-1, 3))
            for times, each in ((ours, codes), (theirs, woven))
        )
        case = f"a new 48-view quilt to a Portrait, 1536×2048, {quilt_filter} filter"
        yield run.against(peer, case, "quiltwright's weave_quilt, nearest", alike=quilt_filter == "nearest")
