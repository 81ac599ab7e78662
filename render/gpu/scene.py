"""A scene on the GPU: uploaded in steps, posed once a frame, and drawn a batch at a time."""

import ctypes
import math
from collections.abc import Generator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import DispdError
from ...common.opengl import GL
from ..content.model import Scene, Texture
from ..content.options import ShowOptions
from ..display import Display
from ..extents import PartBounds, grain
from ..geometry import Array
from .objects import Steps, Store, limit, slices, write_buffer, write_texture
from .passes import TEXTURE_SLOTS, GpuBatch, Passes, drawing_scene
from .shaders import Shaders, bind_buffers, bind_textures, finish_writes

_WRAPS = {"repeat": GL.GL_REPEAT, "clamp": GL.GL_CLAMP_TO_EDGE, "mirror": GL.GL_MIRRORED_REPEAT}
_POSED_BYTES = 16


class GpuScene:
    """After `pose`, `corners` are those of a box in the room around all of it."""

    def __init__(self, scene: Scene, options: ShowOptions, shaders: Shaders) -> None:
        self.scene, self.options = scene, options
        self.store = Store()
        self._shaders = shaders
        self._batches: list[GpuBatch] = []
        self._posed_for: object = None

    def upload(self) -> Steps:
        scene, store = self.scene, self.store
        self._require_room()
        rest = [(scene.positions, GL.GL_RGB32F), (scene.normals, GL.GL_RGB32F), (scene.parts, GL.GL_R32UI)]
        self._rest = []
        for array, texel in rest:
            self._rest.append(store.table((yield from self._upload_array(array)), texel))
        colours = yield from self._upload_array(scene.colors)
        uvs = yield from self._upload_array(scene.uvs)
        triangles = yield from self._upload_array(scene.triangles)
        self._posed = store.buffer(_POSED_BYTES * len(scene.positions))
        parts = len(scene.rig.matrices(0.0))
        self._bounds = PartBounds(parts)
        yield from self._bounds.measure(scene)
        self._matrices = store.buffer(48 * parts)
        self._rest.append(store.table(self._matrices, GL.GL_RGBA32F))

        self.posed_table = store.table(self._posed, GL.GL_RGBA32UI)
        self.colour_table = store.table(colours, GL.GL_RGBA32F)
        self.uv_table = store.table(uvs, GL.GL_RG32F)
        self.triangle_table = store.table(triangles, GL.GL_RGB32UI)
        place, normal = (self._posed, 3, GL.GL_FLOAT, _POSED_BYTES, 0), (self._posed, 2, GL.GL_SHORT, _POSED_BYTES, 12)
        attributes = [place, normal, (colours, 4, GL.GL_FLOAT, 16, 0), (uvs, 2, GL.GL_FLOAT, 8, 0)]
        self._vertex_array = store.vertex_array(attributes, triangles)

        uploaded: dict[tuple[Texture, bool], int] = {}
        for batch in scene.batches:
            textures = {}
            for unit, (slot, is_srgb) in enumerate(TEXTURE_SLOTS.items()):
                if (texture := getattr(batch.material, slot)) is not None:
                    if (texture, is_srgb) not in uploaded:
                        uploaded[texture, is_srgb] = yield from self._upload_texture(texture, is_srgb)
                    textures[unit] = uploaded[texture, is_srgb]
            edge = (yield from grain(scene, batch)) if GpuBatch.could_light_vertices(batch) else math.inf
            self._batches.append(GpuBatch(batch, textures, edge))

    def placement(self, display: Display) -> Array:
        """The 4×4 matrix from the scene into the room."""
        return display.stage.fit(self.scene.bounds, display.viewer) if self.options.fit else np.eye(4)

    def pose(self, placement: Array, seconds: float) -> object:
        """Moves the vertices into the room. The result compares equal for as long as they stay where they are."""
        state = placement.tobytes(), seconds if self.scene.rig.animated else None
        if state != self._posed_for:
            rows = placement[:3] @ self.scene.rig.matrices(seconds)
            write_buffer(self._matrices, rows.astype(np.float32))
            bind_textures(0, *self._rest)
            bind_buffers(self._posed)
            self._shaders.get("pose.comp").run(len(self.scene.positions))
            finish_writes()
            self.corners, self._posed_for = self._bounds.corners(rows), state
        return state

    def forget(self) -> None:
        self._posed_for = None

    def passes(self, vertex_shader: str, pixel: float, **defines: int) -> Passes:
        return Passes(self._shaders, self._batches, vertex_shader, pixel, **defines)

    def draw_view(self, passes: Passes, eye: Array, projection: Array, edges: Array | None = None) -> None:
        """Draws through one window, cut to four planes through the eye if `edges` has their normals."""
        GL.glBindVertexArray(self._vertex_array)
        with drawing_scene(clipped=edges is not None):
            for batch in passes.each(eye=eye, projection=projection, edges=edges):
                start = ctypes.c_void_p(12 * batch.first)
                GL.glDrawElements(GL.GL_TRIANGLES, 3 * batch.count, GL.GL_UNSIGNED_INT, start)

    def _require_room(self) -> None:
        texels, block = limit(GL.GL_MAX_TEXTURE_BUFFER_SIZE), limit(GL.GL_MAX_SHADER_STORAGE_BLOCK_SIZE)
        most = min(texels, block // _POSED_BYTES)
        for noun, count in (("vertices", len(self.scene.positions)), ("triangles", len(self.scene.triangles))):
            if count > most:
                raise DispdError(f"it has {count:,} {noun}, and this GPU takes {most:,}", "Simplify the model.")

    def _upload_array(self, array: NDArray[Any]) -> Generator[None, None, int]:
        buffer = self.store.buffer(array.nbytes)
        for first, rows in slices(array):
            write_buffer(buffer, rows, first * rows[:1].nbytes)
            yield
        return buffer

    def _upload_texture(self, texture: Texture, is_srgb: bool) -> Generator[None, None, int]:
        stride = -(-max(texture.pixels.shape[:2]) // limit(GL.GL_MAX_TEXTURE_SIZE))
        pixels = texture.pixels[::stride, ::stride]
        size = pixels.shape[1], pixels.shape[0]
        name = self.store.texture(GL.GL_SRGB8_ALPHA8 if is_srgb else GL.GL_RGBA8, size, levels=max(size).bit_length())
        for top, rows in slices(pixels):
            write_texture(name, rows, top)
            yield
        GL.glGenerateTextureMipmap(name)
        GL.glTextureParameteri(name, GL.GL_TEXTURE_MIN_FILTER, GL.GL_LINEAR_MIPMAP_LINEAR)
        GL.glTextureParameteri(name, GL.GL_TEXTURE_MAG_FILTER, GL.GL_NEAREST if texture.nearest else GL.GL_LINEAR)
        GL.glTextureParameteri(name, GL.GL_TEXTURE_WRAP_S, _WRAPS[texture.wrap[0]])
        GL.glTextureParameteri(name, GL.GL_TEXTURE_WRAP_T, _WRAPS[texture.wrap[1]])
        yield
        return name
