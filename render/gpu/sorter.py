"""Sorts a scene's triangles to the facets that they show on, and draws them all at once (Harish, ch. 2)."""

import ctypes
import struct
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar

import numpy as np

from ...common.errors import DispdError
from ...common.opengl import GL, bare
from ..content.model import Scene
from ..geometry import Array
from .canvas import Canvas
from .memory import finds_memory
from .objects import Steps, Store, fill_buffer, limit, write_buffer, zero_buffer
from .passes import COMMAND_BYTES, drawing_scene
from .scan import PrefixSum
from .scene import GpuScene
from .shaders import (
    Defines,
    Program,
    bind_buffers,
    bind_draw_commands,
    bind_image,
    bind_textures,
    bind_vertex_array,
    finish_writes,
)

INDEX_BITS = 31  # gl_VertexID is signed
MOST_PAIR_BYTES = 256 << 20
MOST_CANDIDATES = 1 << 24  # tests of a triangle against a facet; with more, the slower way would be too slow

_MAPPED = GL.GL_MAP_READ_BIT | GL.GL_MAP_PERSISTENT_BIT | GL.GL_MAP_COHERENT_BIT
_CROWDED = 0.8  # of the room for pairs
_NONE_HARD = struct.pack("4I", 0, 1, 1, 0)  # groups to dispatch along each axis, and triangles

_draw_arrays, _draw_elements = map(bare, ("glDrawArraysIndirect", "glDrawElementsIndirect"))

_Run = tuple[int, int, bool, bool]  # first triangle, count, whether both sides are drawn, and whether they are blended


@dataclass(frozen=True)
class Way:
    """How one of the sorter's lists is drawn."""

    stages: tuple[str, ...]
    primitive: int
    clipped: bool
    defines: Defines


class Sorter:
    """A pair is a triangle on a facet. Where both numbers fit in an index, the vertex cache serves pairs too."""

    WAYS: ClassVar[tuple[Way, ...]] = (Way(("sorted.vert",), GL.GL_TRIANGLES, clipped=True, defines={}),)
    MOST_BENT: ClassVar[int] = 0  # pairs of one triangle on the lists before the last, which must find room
    MAY_SPILL: ClassVar[bool] = True

    def __init__(self, canvas: Canvas, content: GpuScene, pixel: float) -> None:
        self._shaders, self._content, self._grid = canvas.shaders, content, canvas.grid
        facets, scene = len(canvas.surface.facets), content.scene
        triangles, block = len(scene.triangles), limit(GL.GL_MAX_SHADER_STORAGE_BLOCK_SIZE)
        if triangles > (most := (block // 4 - 4) // (len(self.WAYS) + 1)):
            raise DispdError(f"it has {triangles:,} triangles, and this GPU sorts {most:,}", "Simplify the model.")
        self._store, self._pair_store = Store(), Store()
        store = self._store
        self._runs = _runs_sorted_alike(scene)
        counts = (len(self.WAYS) + 1) * triangles
        self._sums = PrefixSum(store, self._shaders, counts + 1)
        write_buffer(self._sums.values, np.zeros(1, np.uint32), 4 * counts)
        self._offsets = store.table(self._sums.values, GL.GL_R32UI)
        self._remembered = store.table(store.buffer(16 * triangles), GL.GL_RGBA32UI)
        self._hard = store.buffer(len(_NONE_HARD) + 4 * triangles)
        firsts = [way * triangles + batch.first for way in range(len(self.WAYS)) for batch in scene.batches]
        self._bounds = store.buffer(np.array([*firsts, len(self.WAYS) * triangles], np.int32))
        self._commands = store.buffer(COMMAND_BYTES * (len(firsts) + len(scene.batches)))
        self._touched, self._touched_bytes = store.buffer(4 * facets), 4 * facets
        self.touched_table = store.table(self._touched, GL.GL_R32UI)  # 1 for each facet that any triangle is on
        self._total_buffer = store.buffer(8, _MAPPED)
        totals = GL.glMapNamedBufferRange(self._total_buffer, 0, 8, _MAPPED)
        self._total, self._candidates = (ctypes.c_uint32.from_address(totals + offset) for offset in (0, 4))

        self._vertex_bits = (len(scene.positions) - 1).bit_length()
        largest_index = min(1 << INDEX_BITS, limit(GL.GL_MAX_ELEMENT_INDEX) & 0xFFFFFFFF)
        self._wide = facets << self._vertex_bits >= largest_index
        self._pair_bytes = 16 if self._wide else 12
        self._most = min(MOST_PAIR_BYTES, block) // self._pair_bytes
        self._screen_defines = self.screen_defines()
        self._variants: dict[tuple[int, bool, bool], Program] = {}
        self._fixed = {"vertex_bits": self._vertex_bits, "triangle_count": triangles, **self.screen_constants()}
        defines = {"WIDE_PAIRS": self._wide, **self._screen_defines}
        self._passes = [
            content.passes(way.stages, pixel, {**defines, **way.defines}, **self._fixed) for way in self.WAYS
        ]
        spilled = {**defines, **self.WAYS[-1].defines, "SPILLED": True, "WAYS": len(self.WAYS)}
        self._spilled = content.passes(self.WAYS[-1].stages, pixel, spilled, **self._fixed)
        self._has_counted, self._may_spill = False, self.MAY_SPILL and self.MOST_BENT * triangles <= self._most
        self._reserve(max(triangles + 4 * facets, self._may_spill * self.MOST_BENT * triangles))

    def screen_defines(self) -> Defines:
        return {}

    def screen_constants(self) -> dict[str, Any]:
        return {}

    def screen_uniforms(self, eye: Array) -> dict[str, Any]:
        return {}

    def compile(self) -> Steps:
        for passes in self._passes:
            yield from passes.compile()
        for writes, is_hard in product((False, True), repeat=2):
            yield from self._sorting(1, writes, is_hard).finish()
        if self._may_spill:
            yield from self._spilled.compile()
            yield from self._shaders.get("commands.comp", SPILLS=True).finish()

    def draw(self, eye: Array, start_frame: Callable[[], None]) -> None:
        """`start_frame` binds and clears the target. No pair is lost for want of room.

        A steady frame does not wait to hear how many there are. If there is suddenly no room, the GPU draws the rest
        by a slower way that needs none, and the count that it leaves behind makes the buffer grow for the next frame.
        """
        uniforms = {"eye": eye, **self.screen_uniforms(eye)}
        zero_buffer(self._touched, self._touched_bytes)
        sorting = uniforms | self._grid.build(eye)
        if self._has_counted and (lately := self._total.value) > _CROWDED * self._capacity:
            self._has_counted = False
            if self._capacity < self._most:
                self._grow(2 * lately)
        spills = self._may_spill and self._has_counted and self._candidates.value <= MOST_CANDIDATES
        self._write(sorting, 0, counted=False, spills=spills)
        sorted_fence = None if spills else GL.glFenceSync(GL.GL_SYNC_GPU_COMMANDS_COMPLETE, 0)
        start_frame()  # after the compute passes, so that clearing and drawing are one pass over the tiles
        self._draw_pairs(uniforms, spills)
        if spills:
            return
        # The GPU has the draw to get on with while the CPU waits for the count.
        while GL.glClientWaitSync(sorted_fence, GL.GL_SYNC_FLUSH_COMMANDS_BIT, 10**9) == GL.GL_TIMEOUT_EXPIRED:
            pass
        GL.glDeleteSync(sorted_fence)
        pairs, drawn, self._has_counted = self._total.value, self._capacity, True
        if pairs > drawn and drawn < self._most:
            self._grow(2 * pairs)
            drawn = 0  # afresh, as only within one draw are blended batches in their order
            start_frame()
        for skipped in range(drawn, pairs, self._capacity):
            self._write(sorting, skipped, counted=True)
            self._draw_pairs(uniforms)

    def close(self) -> None:
        self._pair_store.close()
        self._store.close()

    def _grow(self, pairs: int) -> None:
        """If the GPU has no room, the buffer keeps its size for good, and pairs are drawn in turns."""
        before = self._capacity
        if not finds_memory(lambda: self._reserve(pairs)):
            self._most = before
            self._reserve(before)

    def _reserve(self, pairs: int) -> None:
        self._pair_store.close()
        self._capacity = min(pairs, self._most)
        self._pairs = self._pair_store.buffer(self._capacity * self._pair_bytes)
        self._pair_table = self._pair_store.table(self._pairs, GL.GL_RGBA32UI)
        self._vertex_array = self._pair_store.vertex_array(elements=self._pairs)

    def _count(self, uniforms: dict[str, Any]) -> None:
        fill_buffer(self._hard, _NONE_HARD)
        bind_buffers(self._sums.values, 0, self._hard)
        bind_image(self._remembered, GL.GL_RGBA32UI)
        self._for_each_triangle(uniforms, self._runs, writes=False)
        self._sums.run()

    def _write(self, uniforms: dict[str, Any], skipped: int, counted: bool, spills: bool = False) -> None:
        """Lays out as many pairs as there is room for, after the first `skipped`, and the draws for them."""
        self._write_pairs(uniforms, skipped, counted)
        bind_textures(12, self._offsets)
        bind_buffers(self._commands, self._bounds, self._total_buffer)
        batches, program = len(self._content.scene.batches), self._shaders.get("commands.comp", SPILLS=spills)
        program.run(len(self.WAYS) * batches, skipped=skipped, capacity=self._capacity, batches=batches, **self._fixed)
        finish_writes()

    def _write_pairs(self, uniforms: dict[str, Any], skipped: int, counted: bool) -> None:
        """Fills the pairs and the touched facets, and first the offsets unless this frame's are `counted`."""
        if not counted:
            self._count(uniforms)
        bind_textures(12, self._offsets, self._remembered)
        bind_buffers(self._pairs, self._touched, self._hard)
        room = {"skipped": skipped, "capacity": self._capacity}
        self._for_each_triangle(uniforms | room, [(0, len(self._content.scene.triangles), False, False)], writes=True)

    def _sorting(self, windows: int, writes: bool, is_hard: bool) -> Program:
        if (variant := (windows, writes, is_hard)) not in self._variants:
            defines = {"WINDOWS": windows, "WAYS": len(self.WAYS), "HARD": is_hard, **self._screen_defines}
            if writes:
                defines |= {"WRITE": True, "WIDE_PAIRS": self._wide, "ANY_MIRRORED": self._grid.any_mirrored}
            self._variants[variant] = self._shaders.get("sort.comp", **defines)
        return self._variants[variant]

    def _for_each_triangle(self, uniforms: dict[str, Any], runs: list[_Run], writes: bool) -> None:
        bind_textures(4, self._content.triangle_table, self._content.posed_table)
        program = self._sorting(uniforms["window_count"], writes, is_hard=False)
        program.use_with(uniforms, self._fixed)
        for first, count, double_sided, blended in runs:
            program.run(count, first=first, double_sided=double_sided, blended=blended)
        finish_writes()
        program = self._sorting(uniforms["window_count"], writes, is_hard=True)
        program.use_with(uniforms, self._fixed)
        program.run_as_listed(self._hard)
        finish_writes()

    def _draw_pairs(self, uniforms: dict[str, Any], spills: bool = False) -> None:
        content, batches = self._content, len(self._content.scene.batches)
        bind_textures(5, content.posed_table, content.colour_table, content.uv_table)
        bind_textures(9, self._pair_table)
        bind_textures(16, content.triangle_table)
        bind_vertex_array(self._vertex_array)
        bind_draw_commands(self._commands)
        for index, (way, passes) in enumerate(zip(self.WAYS, self._passes, strict=True)):
            spilled = self._spilled.each(**uniforms) if spills and way is self.WAYS[-1] else None
            with drawing_scene(way.clipped):
                for number in passes.each(**uniforms):
                    command = COMMAND_BYTES * (index * batches + number)
                    if self._wide:
                        _draw_arrays(way.primitive, ctypes.c_void_p(command))
                    else:
                        _draw_elements(way.primitive, GL.GL_UNSIGNED_INT, ctypes.c_void_p(command))
                    if spilled:
                        next(spilled)
                        _draw_arrays(way.primitive, ctypes.c_void_p(command + COMMAND_BYTES * batches))


def _runs_sorted_alike(scene: Scene) -> list[_Run]:
    runs: list[_Run] = []
    for batch in scene.batches:
        first, count, kind = batch.first, batch.count, (batch.material.double_sided, batch.material.alpha == "blend")
        if runs and runs[-1][2:] == kind:
            first, earlier, *_ = runs.pop()
            count += earlier
        runs.append((first, count, *kind))
    return runs
