"""The rows of the benchmark. Each is measured beside its baseline, in the same run."""

from collections.abc import Callable, Iterable, Iterator

from ...render.content.builtin import load_builtin
from ...render.content.options import DEFAULT_CONTENT
from . import cluster, lenses, overhead, pose_age, projectors, shapes, workloads
from .live import moving_nodes_row
from .loading import longest_hold_ms
from .timing import Figure, Row, Setup, race


def _mixing_rows(frames: int) -> Iterator[Row]:
    scene = workloads.knot(80_000)
    methods = "spatio-temporal", "noise", "off"
    mixed, noise, plain = race(frames, *(Setup(workloads.panel(method), scene) for method in methods))
    yield mixed.against(plain, "80,000 triangles, 12-bit mixing, 1920×1080", "no mixing")
    yield noise.against(plain, "80,000 triangles, blue noise, 1920×1080", "no mixing")
    ramp = load_builtin("builtin:ramp-4096")
    mixed, plain = race(frames, Setup(workloads.panel("spatio-temporal"), ramp), Setup(workloads.panel(), ramp))
    yield mixed.against(plain, "a 16-bit picture, 12-bit mixing, 1920×1080", "no mixing")


def _content_rows(frames: int) -> Iterator[Row]:
    held, usual = longest_hold_ms(workloads.panel(), load_builtin(DEFAULT_CONTENT), workloads.knot(1_000_000), frames)
    yield Row("longest hold while 1,000,000 triangles load", held, "a frame of the running scene", usual, usual / held)
    yield moving_nodes_row(workloads.panel(), 1000, frames)


GROUPS: dict[str, Callable[[int], Iterator[Row | Figure]]] = {
    "shapes": shapes.rows,
    "lenses": lenses.rows,
    "projectors": projectors.rows,
    "mixing": _mixing_rows,
    "content": _content_rows,
    "overhead": overhead.rows,
    "pose": pose_age.rows,
    "cluster": cluster.rows,
    "largest": shapes.largest_rows,
}


def rows(frames: int, groups: Iterable[str] = GROUPS) -> Iterator[Row | Figure]:
    for group in groups:
        yield from GROUPS[group](frames)
