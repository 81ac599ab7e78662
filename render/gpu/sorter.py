"""Sorts a scene's triangles to the facets that they show on, and draws them all at once (Harish, ch. 2)."""

import ctypes
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...common.opengl import GL
from ..content.model import Scene
from ..geometry import Array
from .canvas import Canvas
from .objects import Store, limit, write_buffer
from .passes import drawing_scene
from .scan import PrefixSum
from .scene import GpuScene
from .shaders import bind_buffers, bind_image, bind_textures, finish_writes

INDEX_BITS = 31  # gl_VertexID is signed
MOST_PAIR_BYTES = 256 << 20

_MAPPED = GL.GL_MAP_READ_BIT | GL.GL_MAP_PERSISTENT_BIT | GL.GL_MAP_COHERENT_BIT
_COMMAND_BYTES = 20


class Sorter:
    """A pair is a triangle on a facet. Where both numbers fit in an index, the vertex cache serves pairs too."""

    def __init__(self, canvas: Canvas, content: GpuScene, pixel: float) -> None:
        shaders, facets = canvas.shaders, canvas.surface.facets
        self._shaders, self._content = shaders, content
        self._store, self._pair_store = Store(), Store()
        store, scene = self._store, content.scene
        self._grid = canvas.grid
        self._runs = _runs_of_one_sidedness(scene)
        self._sums = PrefixSum(store, shaders, len(scene.triangles) + 1)
        write_buffer(self._sums.values, np.zeros(1, np.uint32), 4 * len(scene.triangles))
        remembered = store.buffer(8 * len(scene.triangles))
        self._tables = store.table(self._sums.values, GL.GL_R32UI), store.table(remembered, GL.GL_RG32UI)
        self._bounds = store.buffer(
            np.array([*(batch.first for batch in scene.batches), len(scene.triangles)], np.int32)
        )
        self._commands = store.buffer(_COMMAND_BYTES * len(scene.batches))
        self._touched = store.buffer(4 * len(facets))
        self.touched_table = store.table(self._touched, GL.GL_R32UI)  # 1 for each facet that any triangle is on
        self._total_buffer = store.buffer(4, _MAPPED)
        self._total = ctypes.c_uint32.from_address(GL.glMapNamedBufferRange(self._total_buffer, 0, 4, _MAPPED))

        self._vertex_bits = (len(scene.positions) - 1).bit_length()
        largest_index = min(1 << INDEX_BITS, limit(GL.GL_MAX_ELEMENT_INDEX) & 0xFFFFFFFF)
        self._wide = len(facets) << self._vertex_bits >= largest_index
        self._pair_bytes = 16 if self._wide else 12
        self._most = min(MOST_PAIR_BYTES, limit(GL.GL_MAX_SHADER_STORAGE_BLOCK_SIZE)) // self._pair_bytes
        self.passes = content.passes("sorted.vert", pixel, WIDE_PAIRS=self._wide)
        self._reserve(len(scene.triangles) + 4 * len(facets))

    def draw(self, eye: Array, start_frame: Callable[[], None]) -> None:
        """`start_frame` binds and clears the target. Pairs that find no room take further draws, so none is lost."""
        grid = self._count(eye)
        self._write(eye, grid, 0)
        sorted_fence = GL.glFenceSync(GL.GL_SYNC_GPU_COMMANDS_COMPLETE, 0)
        start_frame()  # after the compute passes, so that clearing and drawing are one pass over the tiles
        self._draw_pairs(eye)
        # The GPU has the draw to get on with while the CPU waits for the count.
        while GL.glClientWaitSync(sorted_fence, GL.GL_SYNC_FLUSH_COMMANDS_BIT, 10**9) == GL.GL_TIMEOUT_EXPIRED:
            pass
        GL.glDeleteSync(sorted_fence)
        pairs, drawn = self._total.value, self._capacity
        if pairs > drawn and drawn < self._most:
            self._reserve(pairs * 3 // 2)
            drawn = 0  # afresh, as only within one draw are blended batches in their order
            start_frame()
        for skipped in range(drawn, pairs, self._capacity):
            self._write(eye, grid, skipped)
            self._draw_pairs(eye)

    def close(self) -> None:
        self._pair_store.close()
        self._store.close()

    def _reserve(self, pairs: int) -> None:
        self._pair_store.close()
        self._capacity = min(pairs, self._most)
        self._pairs = self._pair_store.buffer(self._capacity * self._pair_bytes)
        self._pair_table = self._pair_store.table(self._pairs, GL.GL_RGBA32UI)
        self._vertex_array = self._pair_store.vertex_array(elements=self._pairs)

    def _count(self, eye: Array) -> dict[str, Any]:
        grid = self._grid.build(eye)
        bind_buffers(self._sums.values)
        bind_image(self._tables[1], GL.GL_RG32UI)
        self._for_each_triangle({}, eye=eye, **grid)
        self._sums.run()
        GL.glClearNamedBufferData(self._touched, GL.GL_R32UI, GL.GL_RED_INTEGER, GL.GL_UNSIGNED_INT, None)
        return grid

    def _write(self, eye: Array, grid: dict[str, Any], skipped: int) -> None:
        """Lays out as many pairs as there is room for, after the first `skipped`, and the draws for them."""
        room = {"skipped": skipped, "capacity": self._capacity}
        bind_textures(12, *self._tables)
        bind_buffers(self._pairs, self._touched)
        defines = {"WRITE": True, "WIDE_PAIRS": self._wide, "ANY_MIRRORED": self._grid.any_mirrored}
        self._for_each_triangle(defines, eye=eye, vertex_bits=self._vertex_bits, **room, **grid)
        bind_buffers(self._commands, self._bounds, self._total_buffer)
        self._shaders.get("commands.comp").run(len(self._content.scene.batches), **room)
        finish_writes()

    def _for_each_triangle(self, defines: Mapping[str, int], **uniforms: Any) -> None:
        bind_textures(4, self._content.triangle_table, self._content.posed_table)
        program = self._shaders.get("sort.comp", WINDOWS=len(uniforms["windows"]), **defines)
        for first, count, double_sided in self._runs:
            program.run(count, first=first, double_sided=double_sided, **uniforms)
        finish_writes()

    def _draw_pairs(self, eye: Array) -> None:
        content = self._content
        bind_textures(5, content.posed_table, content.colour_table, content.uv_table)
        bind_textures(9, self._pair_table)
        GL.glBindVertexArray(self._vertex_array)
        GL.glBindBuffer(GL.GL_DRAW_INDIRECT_BUFFER, self._commands)
        with drawing_scene(clipped=True):
            for number in self.passes.each(eye=eye, vertex_bits=self._vertex_bits):
                command = ctypes.c_void_p(_COMMAND_BYTES * number)
                if self._wide:
                    GL.glDrawArraysIndirect(GL.GL_TRIANGLES, command)
                else:
                    GL.glDrawElementsIndirect(GL.GL_TRIANGLES, GL.GL_UNSIGNED_INT, command)


def _runs_of_one_sidedness(scene: Scene) -> list[tuple[int, int, bool]]:
    runs: list[tuple[int, int, bool]] = []
    for batch in scene.batches:
        first, count, double_sided = batch.first, batch.count, batch.material.double_sided
        if runs and runs[-1][2] == double_sided:
            first, earlier, _ = runs.pop()
            count += earlier
        runs.append((first, count, double_sided))
    return runs
