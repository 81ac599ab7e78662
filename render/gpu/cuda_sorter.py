"""The paper's sorter (Harish, 2.6.1): sort.cu fills the very buffers that the GL sorter draws from."""

import logging
from itertools import pairwise
from typing import Any

import numpy as np

from ...common.opengl import GL
from ..screens.facets import Facets
from .canvas import Canvas
from .cuda_device import CudaError, Device
from .cuda_tree import facet_rows, sphere_tree
from .scene import GpuScene
from .sorter import Sorter

log = logging.getLogger(__name__)

_FAN = 64
_SIGHT_WORDS = 26


def announce_fallback(reason: object) -> None:
    log.warning("The GL sorter is used in place of the CUDA sorter: %s", reason)


def buffer_of(table: int) -> int:
    name = np.zeros(1, np.int32)
    GL.glGetTextureLevelParameteriv(table, 0, GL.GL_TEXTURE_BUFFER_DATA_STORE_BINDING, name)
    return int(name[0])


class CudaScreen:
    """A screen's facets on the device. They outlive any one content."""

    def __init__(self, device: Device, facets: Facets) -> None:
        self.device, self.count = device, len(facets)
        spheres, leaves = sphere_tree(facets)
        self.facets, self.sights = device.upload(facet_rows(facets)), device.words(_SIGHT_WORDS * len(facets))
        self.tree = device.upload(spheres), device.upload(leaves), len(leaves), self.sights


class CudaSorter(Sorter):
    """If CUDA fails, the GL sorter that this is built on takes over within the same frame."""

    MAY_SPILL = False  # the kernel lists no candidates

    def __init__(self, canvas: Canvas, content: GpuScene, pixel: float, screen: CudaScreen) -> None:
        self._screen = screen
        self._shared: list[int] = []
        self._scratch: list[Any] = []
        self._has_failed = False
        super().__init__(canvas, content, pixel)

    def close(self) -> None:
        self._release()
        super().close()

    def fail(self, error: CudaError) -> None:
        announce_fallback(error)
        self._release()
        self._has_failed, self._scratch = True, []

    def _reserve(self, pairs: int) -> None:
        self._release()
        super()._reserve(pairs)

    def _write_pairs(self, uniforms: dict[str, Any], skipped: int, counted: bool) -> None:
        if not self._has_failed:
            try:
                return self._sort(np.asarray(uniforms["eye"], np.float32), skipped, counted)
            except CudaError as error:
                self.fail(error)
                counted = False
        return super()._write_pairs(uniforms, skipped, counted)

    def _sort(self, eye: np.typing.NDArray[np.float32], skipped: int, counted: bool) -> None:
        screen, scene = self._screen, self._content.scene
        run, count = screen.device.run, len(scene.triangles)
        self._acquire()
        vertex_facets, settled, leftovers, leftover_count, *sums = self._scratch
        with screen.device.mapped(*self._shared) as (triangles, posed, offsets, pairs, touched):
            searched = *eye, *screen.tree, triangles, posed, leftovers, leftover_count, offsets
            if not counted:
                run("look", screen.count, *eye, screen.facets, screen.sights, leftover_count)
                run("find_lone_facets", screen.count, *eye, *screen.tree)
                run("cast_rays", len(scene.positions), *eye, *screen.tree, posed, vertex_facets)
                lists = vertex_facets, settled, offsets, leftovers, leftover_count
                for first, length, double_sided, _ in self._runs:
                    run("first_pass", length, *eye, triangles, posed, first, double_sided, *lists)
                # Only the device knows how many are left. Spare threads cost less than waiting to hear.
                run("second_pass", count, *searched)
                self._scan([(offsets, count + 1), *((level, len(level)) for level in sums)])
            room = pairs, touched, screen.facets, skipped, self._capacity, -1 if self._wide else self._vertex_bits
            run("write_settled", count, triangles, settled, offsets, *room)
            run("write_leftovers", count, *searched, *room)

    def _scan(self, levels: list[tuple[Any, int]]) -> None:
        steps = list(pairwise(levels))
        for spread, order in ((False, steps[:-1]), (True, steps[::-1])):
            for (values, length), (sums, runs) in order:
                self._screen.device.run("scan", runs, values, length, sums, _FAN, spread)

    def _acquire(self) -> None:
        """Does nothing in a steady frame."""
        device, content = self._screen.device, self._content
        if not self._scratch:
            count = len(content.scene.triangles)
            sums = [count // _FAN + 1]
            while sums[-1] > 1:
                sums.append(-(-sums[-1] // _FAN))
            self._scratch = [device.words(size) for size in (len(content.scene.positions), count, count, 1, *sums)]
        if not self._shared:
            read = buffer_of(content.triangle_table), buffer_of(content.posed_table)
            for buffer in (*read, self._sums.values, self._pairs, self._touched):
                device.share(buffer, read_only=buffer in read)
                self._shared.append(buffer)

    def _release(self) -> None:
        while self._shared:
            self._screen.device.release(self._shared.pop())
