"""Deforms a scene on the GPU: its vertices at rest in, their places and normals in the room out."""

import numpy as np
from numpy.typing import NDArray

from ...common.opengl import GL
from ..content.model import Scene
from ..geometry import Array
from .objects import Steps, Store, slices, write_buffer
from .shaders import Shaders, bind_image, bind_textures, finish_writes

_SHAPES = {"surface": 0, "points": 1, "lines": 2}
_UNITS = {"positions": 0, "normals": 1, "parts": 2, "joints": 2, "weights": 4, "table": 5, "offsets": 6, "turns": 7}


class Poser:
    def __init__(self, store: Store, shaders: Shaders, scene: Scene) -> None:
        self._store, self._shaders, self._scene = store, shaders, scene
        self._tables: dict[int, int] = {}  # by the texture units of pose.comp
        self.has_sprites = any(batch.shape != "surface" for batch in scene.batches)

    def upload(self, uv_table: int) -> Steps:
        scene, skin, morphs = self._scene, self._scene.skin, self._scene.morphs
        arrays: dict[int, tuple[NDArray[np.generic], int]] = {
            0: (scene.positions, GL.GL_RGB32F),
            1: (scene.normals, GL.GL_RGB32F),
            2: (skin.joints, GL.GL_RGBA32UI) if skin else (scene.parts, GL.GL_R32UI),
            3: (scene.rig.matrices(0.0)[:, :3], GL.GL_RGBA32F),
        }
        if skin:
            arrays[4] = skin.weights, GL.GL_RGBA32F
        if morphs:
            arrays[5], arrays[8] = (morphs.table, GL.GL_RGB32UI), (morphs.weights(0.0), GL.GL_R32F)
            arrays[6], arrays[7] = (morphs.positions, GL.GL_RGB32F), (morphs.normals, GL.GL_RGB32F)
        if self.has_sprites:
            shapes = np.zeros(len(scene.positions), np.uint8)
            for batch, rows in zip(scene.batches, scene.excerpt.vertices if scene.excerpt else (), strict=False):
                shapes[rows.start : rows.stop] = _SHAPES[batch.shape]
            for batch in (batch for batch in scene.batches if batch.shape != "surface" and not scene.excerpt):
                for _, triangles in slices(scene.triangles[batch.first : batch.first + batch.count]):
                    shapes[triangles] = _SHAPES[batch.shape]
                    yield
            arrays[9], self._tables[10] = (shapes, GL.GL_R8UI), uv_table
        self._buffers = {}
        for unit, (array, texel) in arrays.items():
            self._buffers[unit] = yield from self._store.upload(array)
            self._tables[unit] = self._store.table(self._buffers[unit], texel)
        texels = skin.joints.shape[1] // 4 if skin else 0
        defines = {"SKIN_TEXELS": texels, "MORPHS": bool(morphs), "SPRITES": self.has_sprites}
        self._program = self._shaders.get("pose.comp", LINES=_SHAPES["lines"], **defines)
        yield from self._program.finish()

    def replace(self, first: int, positions: NDArray[np.float32] | None, normals: NDArray[np.float32] | None) -> None:
        for unit, rows in enumerate((positions, normals)):
            if rows is not None:
                write_buffer(self._buffers[unit], rows, 12 * first)

    def buffer(self, name: str) -> int:
        """That of one of the scene's arrays."""
        return self._buffers[_UNITS[name]]

    def run(self, posed_table: int, rows: Array, seconds: float, head: Array, pixel_angle: float) -> None:
        """`rows` are (n, 3, 4): each of the rig's matrices, carried on into the room."""
        write_buffer(self._buffers[3], rows.astype(np.float32))
        if self._scene.morphs:
            write_buffer(self._buffers[8], self._scene.morphs.weights(seconds))
        for unit, table in self._tables.items():
            bind_textures(unit, table)
        bind_image(posed_table, GL.GL_RGBA32UI)
        self._program.run(len(self._scene.positions), head=head, pixel_angle=pixel_angle)
        finish_writes()
