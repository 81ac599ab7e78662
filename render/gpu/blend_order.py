"""Blended surfaces must be drawn from far to near. This orders the triangles of each batch, and the batches."""

import numpy as np
from numpy.typing import NDArray

from ...common.opengl import GL
from ..content.model import Scene
from ..extents import blend_samples
from ..geometry import Array
from .objects import Steps, Store, write_buffer
from .shaders import Shaders, bind_buffers, bind_textures, finish_writes

_NUMBER_BITS = 18
MOST_SORTED = 1 << _NUMBER_BITS  # triangles; more than these keep the file's order within their batches


class BlendOrder:
    """`batches` are the numbers of all the scene's batches, in the order to draw them."""

    def __init__(self, store: Store, shaders: Shaders, scene: Scene) -> None:
        self._store, self._shaders, self._scene = store, shaders, scene
        self.batches = list(range(len(scene.batches)))
        self._blended = [batch for batch in scene.batches if batch.material.alpha == "blend"]
        self._count = sum(batch.count for batch in self._blended)
        self.follows_head = self._count > 1
        self._sorts = self.follows_head and (scene.excerpt.blended if scene.excerpt else self._count) <= MOST_SORTED

    def upload(self) -> Steps:
        scene, store = self._scene, self._store
        if not self.follows_head:
            return
        self._points, self._parts = scene.excerpt.blend_samples if scene.excerpt else blend_samples(scene)
        if self._sorts:
            numbers = np.arange(len(self._blended), dtype=np.uint32).repeat([each.count for each in self._blended])
            self._tagged = yield from store.upload(np.column_stack([scene.triangles[-self._count :], numbers]))
            self._triangles = store.table(self._tagged, GL.GL_RGBA32UI)
            self._padded = 1 << (self._count - 1).bit_length()
            self._keys, self._ordered = store.buffer(8 * self._padded), store.buffer(12 * self._count)

    def overwrite(self, first: int, triangles: NDArray[np.uint32]) -> None:
        """New triangles for a batch, from its first on."""
        for number, batch in enumerate(self._blended if self._sorts else ()):
            if batch.first == first:
                tagged = np.column_stack([triangles, np.full(len(triangles), number, np.uint32)])
                write_buffer(self._tagged, tagged, 16 * (first - self._blended[0].first))

    def run(self, posed_table: int, elements: int, rows: Array, head: Array) -> None:
        """Rewrites the end of `elements`, where the blended triangles are."""
        if not self.follows_head:
            return
        opaque = len(self.batches) - len(self._blended)
        distances = np.linalg.norm((rows[self._parts] @ self._points)[..., 0] - head, axis=2).mean(1)
        self.batches[opaque:] = (opaque + np.argsort(-distances, kind="stable")).tolist()
        if not self._sorts:
            return
        bind_textures(0, self._triangles, posed_table)
        bind_buffers(self._keys, self._ordered)
        self._step(self._padded, {"KEYS": True}, head=head, count=self._count)
        for run in range(1, self._padded.bit_length()):
            for stride in reversed(range(run)):
                self._step(self._padded // 2, {}, run=1 << run, stride=1 << stride)
        self._step(self._count, {"GATHER": True})
        GL.glCopyNamedBufferSubData(self._ordered, elements, 0, 12 * self._blended[0].first, 12 * self._count)

    def _step(self, items: int, defines: dict[str, bool], **uniforms: object) -> None:
        self._shaders.get("order.comp", NUMBER_BITS=_NUMBER_BITS, **defines).run(items, **uniforms)
        finish_writes()
