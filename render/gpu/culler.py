"""The work that all views of a lens share: dropping the triangles that none shows, and lighting."""

import ctypes
from collections.abc import Iterable
from functools import partial
from itertools import groupby

import numpy as np

from ...common.errors import DispdError
from ...common.opengl import GL, bare
from .fan_table import ROW_BYTES
from .objects import Steps, limit, write_buffer
from .passes import COMMAND_BYTES
from .scan import PrefixSum
from .scene import GpuScene
from .shaders import Defines, bind_buffers, bind_image, bind_textures, finish_writes

_MOST_FANS, _MOST_MARKS = 32, 2 << 20  # that are culled at once; a larger scene is culled for one fan at a time
_ROW_NUMBER = 24  # where `row` is in fan_block.glsl, in floats


class Culler:
    """One serves all the panels that show a scene, `capacity` at a time. `bind_row` binds the uniforms of each."""

    def __init__(self, content: GpuScene) -> None:
        self._content, self._shaders = content, content.shaders
        scene, store = content.scene, content.store
        triangles = len(scene.triangles)
        most = min(limit(GL.GL_MAX_SHADER_STORAGE_BLOCK_SIZE) // 4 - 1, limit(GL.GL_MAX_TEXTURE_BUFFER_SIZE) // 3)
        if triangles > most:
            raise DispdError(f"it has {triangles:,} triangles, and this GPU culls {most:,}", "Simplify the model.")
        self.capacity = fans = max(1, min(_MOST_FANS, min(most, _MOST_MARKS) // max(triangles, 1)))
        self._rows, size = store.buffer(fans * ROW_BYTES), ctypes.c_ssize_t
        bind = partial(bare("glBindBufferRange"), int(GL.GL_UNIFORM_BUFFER), 0, self._rows)
        self.bind_row = [partial(bind, size(row * ROW_BYTES), size(ROW_BYTES)) for row in range(fans)]
        self._sums = PrefixSum(store, self._shaders, fans * triangles + 1)
        write_buffer(self._sums.values, np.zeros(1, np.uint32), 4 * fans * triangles)
        self._offsets = store.table(self._sums.values, GL.GL_R32UI)
        kept, lit = store.buffer(12 * fans * triangles), store.buffer(16 * len(scene.positions))
        self._kept, self._lit = store.table(kept, GL.GL_R32UI), store.table(lit, GL.GL_RGBA32F)
        self.vertex_array, self.lit_vertex_array = content.vertex_array(kept), content.vertex_array(kept, lit)
        firsts = [fan * triangles + batch.first for fan in range(fans) for batch in scene.batches]
        self._bounds = store.buffer(np.array([*firsts, fans * triangles], np.int32))
        self.commands, self._total = store.buffer(COMMAND_BYTES * len(firsts)), store.buffer(8)
        places = COMMAND_BYTES * np.arange(len(firsts)).reshape(fans, -1)
        self.command_of = [[*map(ctypes.c_void_p, row)] for row in places.tolist()]  # by row and batch
        runs = [list(run) for _, run in groupby(scene.batches, lambda batch: batch.material.double_sided)]
        self._runs = [(run[0].first, sum(each.count for each in run), run[0].material.double_sided) for run in runs]

    def compile(self, defines: Defines) -> Steps:
        yield from self._shaders.get("cull.comp", **defines).finish()
        yield from self._shaders.get("cull.comp", WRITE=True).finish()
        yield from self._shaders.get("commands.comp", INSTANCED=True).finish()
        yield from self._shaders.get("light.comp").finish()

    def cull(self, defines: Defines, rows: np.typing.NDArray[np.float32], instances: int) -> None:
        """Fills the elements of the vertex arrays, and an indirect draw for each batch in each row of a FanTable."""
        content, triangles, fans = self._content, len(self._content.scene.triangles), len(rows)
        rows[:, _ROW_NUMBER] = range(fans)
        write_buffer(self._rows, rows)
        bind_textures(4, content.triangle_table, content.posed_table)
        bind_buffers(self._sums.values)
        mark = self._shaders.get("cull.comp", **defines)
        mark.use(triangle_count=triangles)
        for first, count, double_sided in self._runs:
            mark.run_after_each(self.bind_row[:fans], count, first=first, double_sided=double_sided)
        finish_writes()
        self._sums.run(fans * triangles + 1)
        bind_textures(12, self._offsets)
        bind_image(self._kept, GL.GL_R32UI)
        self._shaders.get("cull.comp", WRITE=True).run(triangles, fans, triangle_count=triangles)
        bind_buffers(self.commands, self._bounds, self._total)
        draws = fans * len(content.scene.batches)
        self._shaders.get("commands.comp", INSTANCED=True).run(
            draws, skipped=0, capacity=fans * triangles, instances=instances
        )
        finish_writes()

    def light(self, numbers: Iterable[int], row: int) -> None:
        """Fills the colours of `lit_vertex_array` for those batches, as the middle of one fan sees them."""
        content, program = self._content, self._shaders.get("light.comp")
        bind_textures(5, content.posed_table, content.colour_table)
        bind_image(self._lit, GL.GL_RGBA32F)
        self.bind_row[row]()
        finish_writes()  # the panel before may still be reading them
        for number in numbers:
            material, vertices = content.batches[number].batch.material, content.batches[number].vertices
            finish = {name: getattr(material, name) for name in ("metallic", "roughness", "emissive")}
            program.run(len(vertices), first=vertices.start, gain=content.gain, **finish)
        finish_writes()
