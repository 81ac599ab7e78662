"""The work that all views of a lens share: dropping the triangles that none shows, and lighting."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

import numpy as np

from ...common.errors import DispdError
from ...common.opengl import GL
from ..geometry import Array
from .objects import Steps, limit, write_buffer
from .scan import PrefixSum
from .scene import GpuScene
from .shaders import Defines, bind_buffers, bind_image, bind_textures, finish_writes

COMMAND_BYTES = 20


class Culler:
    """One serves all the panels that show a scene, as each is drawn before the next is culled."""

    def __init__(self, content: GpuScene) -> None:
        self._content, self._shaders = content, content.shaders
        scene, store = content.scene, content.store
        triangles = len(scene.triangles)
        most = min(limit(GL.GL_MAX_SHADER_STORAGE_BLOCK_SIZE) // 4 - 1, limit(GL.GL_MAX_TEXTURE_BUFFER_SIZE) // 3)
        if triangles > most:
            raise DispdError(f"it has {triangles:,} triangles, and this GPU culls {most:,}", "Simplify the model.")
        self._sums = PrefixSum(store, self._shaders, triangles + 1)
        write_buffer(self._sums.values, np.zeros(1, np.uint32), 4 * triangles)
        self._offsets = store.table(self._sums.values, GL.GL_R32UI)
        kept, lit = store.buffer(12 * triangles), store.buffer(16 * len(scene.positions))
        self._kept, self._lit = store.table(kept, GL.GL_R32UI), store.table(lit, GL.GL_RGBA32F)
        self.vertex_array, self.lit_vertex_array = content.vertex_array(kept), content.vertex_array(kept, lit)
        self._bounds = store.buffer(np.array([*(batch.first for batch in scene.batches), triangles], np.int32))
        self.commands, self._total = store.buffer(COMMAND_BYTES * len(scene.batches)), store.buffer(4)
        runs = [list(run) for _, run in groupby(scene.batches, lambda batch: batch.material.double_sided)]
        self._runs = [(run[0].first, sum(each.count for each in run), run[0].material.double_sided) for run in runs]

    def compile(self, defines: Defines) -> Steps:
        yield from self._shaders.get("cull.comp", **defines).finish()
        yield from self._shaders.get("cull.comp", WRITE=True).finish()
        yield from self._shaders.get("commands.comp", INSTANCED=True).finish()
        yield from self._shaders.get("light.comp").finish()

    def cull(self, defines: Defines, uniforms: Mapping[str, Any], instances: int) -> None:
        """Fills the elements of the vertex arrays, and each batch's indirect draw."""
        content, triangles = self._content, len(self._content.scene.triangles)
        bind_textures(4, content.triangle_table, content.posed_table)
        bind_buffers(self._sums.values)
        mark = self._shaders.get("cull.comp", **defines)
        mark.use(**uniforms)
        for first, count, double_sided in self._runs:
            mark.run(count, first=first, double_sided=double_sided)
        finish_writes()
        self._sums.run()
        bind_textures(12, self._offsets)
        bind_image(self._kept, GL.GL_R32UI)
        self._shaders.get("cull.comp", WRITE=True).run(triangles)
        bind_buffers(self.commands, self._bounds, self._total)
        draws = len(content.scene.batches)
        self._shaders.get("commands.comp", INSTANCED=True).run(
            draws, skipped=0, capacity=triangles, instances=instances
        )
        finish_writes()

    def light(self, numbers: Iterable[int], eye: Array) -> None:
        """Fills the colours of `lit_vertex_array` for those batches."""
        content, program = self._content, self._shaders.get("light.comp")
        bind_textures(5, content.posed_table, content.colour_table)
        bind_image(self._lit, GL.GL_RGBA32F)
        for number in numbers:
            material, vertices = content.batches[number].batch.material, content.batches[number].vertices
            finish = {name: getattr(material, name) for name in ("metallic", "roughness", "emissive")}
            program.run(len(vertices), first=vertices.start, eye=eye, gain=content.gain, **finish)
        finish_writes()
