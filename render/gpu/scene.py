"""A scene on the GPU: uploaded in steps, posed once a frame, and drawn a batch at a time."""

import ctypes
from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import DispdError
from ...common.opengl import GL
from ..content.model import Batch, Scene, Texture
from ..geometry import Array
from ..screens.facets import NEAR
from .objects import Steps, Store, limit, slices, switch, write_buffer, write_texture
from .shaders import Program, Shaders, bind_buffers, bind_textures, finish_writes

# In the order of their texture units, each with whether it holds sRGB.
_SLOTS = {
    "base_texture": True,
    "metallic_roughness_texture": False,
    "emissive_texture": True,
    "occlusion_texture": False,
    "normal_texture": False,
}
_WRAPS = {"repeat": GL.GL_REPEAT, "clamp": GL.GL_CLAMP_TO_EDGE, "mirror": GL.GL_MIRRORED_REPEAT}
_POSED_BYTES = 16


@dataclass(frozen=True)
class _Finish:
    """All that a batch's material needs at a draw."""

    defines: Mapping[str, int]
    uniforms: Mapping[str, Any]
    textures: Mapping[int, int]


class GpuScene:
    def __init__(self, scene: Scene, shaders: Shaders) -> None:
        self.scene = scene
        self.store = Store()
        self._shaders = shaders
        self._finishes: list[_Finish] = []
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
        self._matrices = store.buffer(48 * len(scene.rig.matrices(0.0)))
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
            for unit, (slot, is_srgb) in enumerate(_SLOTS.items()):
                if (texture := getattr(batch.material, slot)) is not None:
                    if (texture, is_srgb) not in uploaded:
                        uploaded[texture, is_srgb] = yield from self._upload_texture(texture, is_srgb)
                    textures[unit] = uploaded[texture, is_srgb]
            self._finishes.append(_finish(batch, textures))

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
            self._posed_for = state
        return state

    def forget(self) -> None:
        self._posed_for = None

    def compile(self, vertex_shader: str, **defines: int) -> Steps:
        for finish in self._finishes:
            self._program(finish, vertex_shader, defines)
            yield

    def draw_view(self, eye: Array, projection: Array, edges: Array | None = None) -> None:
        """Draws through one window, cut to four planes through the eye if `edges` has their normals."""
        GL.glBindVertexArray(self._vertex_array)
        clipped = edges is not None
        with drawing_scene(clipped):
            for batch in self.batches("view.vert", {"CLIPPED": clipped}, eye=eye, projection=projection, edges=edges):
                start = ctypes.c_void_p(12 * batch.first)
                GL.glDrawElements(GL.GL_TRIANGLES, 3 * batch.count, GL.GL_UNSIGNED_INT, start)

    def batches(self, vertex_shader: str, defines: Mapping[str, int], **uniforms: Any) -> Iterator[Batch]:
        """Sets up each batch in turn, for the caller to draw inside `drawing_scene`."""
        for batch, finish in zip(self.scene.batches, self._finishes, strict=True):
            self._program(finish, vertex_shader, defines).use(near=NEAR, **uniforms, **finish.uniforms)
            for unit, texture in finish.textures.items():
                GL.glBindTextureUnit(unit, texture)
            blends = batch.material.alpha == "blend"
            switch(GL.GL_CULL_FACE, not batch.material.double_sided)
            switch(GL.GL_BLEND, blends)
            GL.glDepthMask(not blends)
            yield batch

    def _program(self, finish: _Finish, vertex_shader: str, defines: Mapping[str, int]) -> Program:
        return self._shaders.get(vertex_shader, "material.frag", **defines, **finish.defines)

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


def _finish(batch: Batch, textures: Mapping[int, int]) -> _Finish:
    material = batch.material
    defines = {slot.upper(): unit in textures for unit, slot in enumerate(_SLOTS)}
    defines |= {"TEXTURED": bool(textures), "UNLIT": material.unlit, "FLAT": batch.flat}
    defines["MASK"] = material.alpha == "mask"
    names = ("metallic", "roughness", "emissive", "alpha_cutoff", "occlusion_strength", "normal_scale")
    return _Finish(defines, {name: getattr(material, name) for name in names}, textures)


@contextmanager
def drawing_scene(clipped: bool) -> Iterator[None]:
    """The state for drawing with depth. Every other pass counts on finding all of it off again."""
    planes = [GL.GL_CLIP_DISTANCE0 + edge for edge in range(4 * clipped)]
    GL.glClipControl(GL.GL_LOWER_LEFT, GL.GL_ZERO_TO_ONE)
    GL.glDepthFunc(GL.GL_GEQUAL)
    GL.glFrontFace(GL.GL_CW)  # targets hold their top row first, which mirrors every triangle
    GL.glBlendFunc(GL.GL_SRC_ALPHA, GL.GL_ONE_MINUS_SRC_ALPHA)
    for capability in (GL.GL_DEPTH_TEST, *planes):
        GL.glEnable(capability)
    try:
        yield
    finally:
        GL.glDepthMask(True)
        for capability in (GL.GL_DEPTH_TEST, GL.GL_CULL_FACE, GL.GL_BLEND, *planes):
            GL.glDisable(capability)
