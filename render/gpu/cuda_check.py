"""Draws a test scene through both sorters, on the screen's own facets, before the CUDA sorter is trusted."""

from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain, product

import numpy as np

from ...common.opengl import GL
from ..content.model import Batch, Bounds, Material, Scene
from ..content.options import ShowOptions
from ..content.rig import StillRig
from ..geometry import Array, unit
from ..screens.facets import Facets
from .canvas import Canvas
from .cuda_device import CudaError
from .cuda_sorter import CudaScreen, CudaSorter, buffer_of
from .objects import clear, draw_into, pointer, read_codes, write_buffer
from .scene import GpuScene
from .sorter import Sorter

_TRIANGLES = 600
_SIDE = 1024  # pixels; a larger quilt is drawn smaller
_ROUNDING = 1e-4  # the share of lit pixels that may differ, where a triangle only grazes a facet
_OCTAHEDRON = np.array([np.diag(signs) for signs in product((1.0, -1.0), repeat=3)])


class _Unaided(CudaSorter):
    def fail(self, error: CudaError) -> None:
        raise error


def check_against_gl(canvas: Canvas, screen: CudaScreen) -> None:
    """Raises `CudaError` if the two disagree."""
    facets, random = canvas.surface.facets, np.random.default_rng(0)
    size = min(facets.size[0], _SIDE), min(facets.size[1], _SIDE)
    with ExitStack() as undo:
        content = GpuScene(_scene(random), ShowOptions(fit=False), canvas.shaders)
        store = content.store
        undo.callback(store.close)
        for _ in content.upload():
            pass
        undo.callback((by_gl := Sorter(canvas, content, 0.0)).close)
        undo.callback((by_cuda := _Unaided(canvas, content, 0.0, screen)).close)
        for _ in chain(by_gl.compile(), by_cuda.compile()):
            pass
        picture = store.texture(GL.GL_RGBA8, size)
        framebuffer = store.framebuffer(picture, store.texture(GL.GL_DEPTH_COMPONENT32F, size))

        def start_frame() -> None:
            draw_into(framebuffer, 0, 0, *size)
            clear(framebuffer, depth=True)

        def drawn(sorter: Sorter, eye: Array) -> tuple[np.typing.NDArray[np.uint8], np.typing.NDArray[np.uint32]]:
            sorter.draw(eye, start_frame)
            touched = np.empty(len(facets), np.uint32)
            GL.glGetNamedBufferSubData(buffer_of(sorter.touched_table), 0, touched.nbytes, pointer(touched))
            return read_codes(picture, size), touched

        for eye in _eyes(facets):
            posed = np.pad(_corners(facets, eye, random).reshape(-1, 3), ((0, 0), (0, 1)))
            write_buffer(buffer_of(content.posed_table), posed.astype(np.float32))
            (expected, needed), (found, touched) = drawn(by_gl, eye), drawn(by_cuda, eye)
            wrong, lit = (expected != found).any(2).sum(), expected.any(2).sum()
            squarely = ((eye - facets.corners[:, 0]) * facets.normals).sum(1) > 1e-4
            missed = ((needed != touched) & squarely).sum()
            if missed or wrong > _ROUNDING * lit:
                raise CudaError(
                    f"it failed its check against the GL sorter, in {wrong:,} of {lit:,} pixels and {missed:,} facets",
                    "Report this with the name of the GPU and the version of its driver.",
                )


def _eyes(facets: Facets) -> Iterator[Array]:
    """Far from the screen, near it, and almost on it, each before another facet."""
    extent = np.linalg.norm(np.ptp(facets.corners, axis=(0, 1)))
    for third, distance in enumerate((1.5, 0.3, 0.03)):
        facet = third * len(facets) // 3
        yield facets.corners[facet].mean(0) + distance * extent * facets.normals[facet]


def _corners(facets: Facets, eye: Array, random: np.random.Generator) -> Array:
    """From a twentieth of a facet to three facets wide, the smaller in front; then eight that surround the eye."""
    count = _TRIANGLES - len(_OCTAHEDRON)
    facing = np.flatnonzero(facets.facing(eye))
    quads = facets.corners[random.choice(facing if len(facing) else len(facets), count)]
    middles = np.einsum("nc,ncx->nx", random.dirichlet(np.ones(4), count), quads)
    scales = 3 * 60 ** -(random.random(count) ** 0.5)
    widths = scales * np.linalg.norm(np.ptp(quads, axis=1), axis=1)
    corners = (middles - eye)[:, None] + widths[:, None, None] / 2 * unit(random.normal(size=(count, 3, 3)))
    corners *= (1 + scales)[:, None, None]
    placed: Array = eye + np.concatenate([corners, 4 * abs(corners).max() * _OCTAHEDRON])
    return placed


def _scene(random: np.random.Generator) -> Scene:
    """Triangles of a colour each, half of them one-sided. Their places are written straight into the posed vertices."""
    vertices, half = 3 * _TRIANGLES, _TRIANGLES // 2
    colours = np.ones((_TRIANGLES, 4), np.float32)
    colours[:, :3] = random.uniform(0.1, 1, (_TRIANGLES, 3))
    return Scene(
        positions=np.zeros((vertices, 3), np.float32),
        normals=np.zeros((vertices, 3), np.float32),
        uvs=np.zeros((vertices, 2), np.float32),
        colors=colours.repeat(3, axis=0),
        parts=np.zeros(vertices, np.uint32),
        triangles=np.arange(vertices, dtype=np.uint32).reshape(-1, 3),
        batches=(
            Batch(0, half, Material(unlit=True), flat=True),
            Batch(half, half, Material(unlit=True, double_sided=True), flat=True),
        ),
        rig=StillRig(np.eye(4, dtype=np.float32)[None]),
        bounds=Bounds((-1, -1, -1), (1, 1, 1), 1),
    )
