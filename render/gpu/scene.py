"""A scene on the GPU: uploaded in steps, posed once a frame, and drawn a batch at a time."""

import ctypes
import math
from collections.abc import Callable, Generator
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from ...common.errors import DispdError
from ...common.opengl import GL
from ..content.model import Scene, Texture
from ..content.options import ShowOptions
from ..display import Display
from ..extents import PartBounds, could_light_vertices, grain, vertex_range
from ..geometry import Array
from ..placement import Placement
from ..screens.base import Surface
from .blend_order import BlendOrder
from .content import GpuContent
from .objects import Steps, limit, slices, write_buffer, write_texture
from .passes import TEXTURE_SLOTS, GpuBatch, Passes, drawing_scene
from .poser import Poser
from .shaders import Defines, Shaders

_WRAPS = {"repeat": GL.GL_REPEAT, "clamp": GL.GL_CLAMP_TO_EDGE, "mirror": GL.GL_MIRRORED_REPEAT}
_POSED_BYTES = 16

_Shared = TypeVar("_Shared")


class GpuScene(GpuContent):
    """After `advance`, `corners` are those of a box in the room around all of it, if that is cheap to know."""

    def __init__(self, scene: Scene, options: ShowOptions, shaders: Shaders) -> None:
        super().__init__(options)
        self.scene, self.shaders = scene, shaders
        self.corners: Array | None = None
        self._poser = Poser(self.store, shaders, scene)
        self._order = BlendOrder(self.store, shaders, scene)
        self._is_rigid = not (scene.skin or scene.morphs or scene.live or self._poser.has_sprites)
        self._bounds = PartBounds(len(scene.rig.matrices(0.0))) if self._is_rigid else None
        self.batches: list[GpuBatch] = []
        self._shared: dict[object, object] = {}
        self._placed: tuple[Display, Placement] | None = None
        self._posed_for: object = None
        self._ordered_for: object = None

    def upload(self) -> Steps:
        scene, store = self.scene, self.store
        self._require_room()
        self._colours = yield from store.upload(scene.colors)
        uvs = yield from store.upload(scene.uvs)
        self._elements = yield from store.upload(scene.triangles)
        posed = store.buffer(_POSED_BYTES * len(scene.positions))
        self.posed_table = store.table(posed, GL.GL_RGBA32UI)
        self.colour_table = store.table(self._colours, GL.GL_RGBA32F)
        self.uv_table = store.table(uvs, GL.GL_RG32F)
        self.triangle_table = store.table(self._elements, GL.GL_RGB32UI)
        self._posed, self._uvs = posed, uvs
        self._vertex_array = self.vertex_array(self._elements)
        yield
        yield from self._poser.upload(self.uv_table)
        yield from self._order.upload()
        if self._bounds:
            yield from self._bounds.measure(scene)

        uploaded: dict[tuple[Texture, bool], int] = {}
        for number, batch in enumerate(scene.batches):
            textures = {}
            for unit, (slot, is_srgb) in enumerate(TEXTURE_SLOTS.items()):
                if (texture := getattr(batch.material, slot)) is not None:
                    if (texture, is_srgb) not in uploaded:
                        uploaded[texture, is_srgb] = yield from self.upload_texture(texture, is_srgb)
                    textures[unit] = uploaded[texture, is_srgb]
            is_measured = not scene.live and batch.shape == "surface" and could_light_vertices(batch)
            edge = (yield from grain(scene, batch)) if is_measured else math.inf
            vertices = (yield from vertex_range(scene, batch)) if is_measured else range(0)
            if scene.excerpt:
                edge, vertices = scene.excerpt.grains[number], scene.excerpt.vertices[number]
            self.batches.append(GpuBatch(batch, textures, edge, vertices))

    def vertex_array(self, elements: int, colours: int = 0) -> int:
        """The posed vertices, with other triangles or other colours."""
        place, normal = (self._posed, 3, GL.GL_FLOAT, _POSED_BYTES, 0), (self._posed, 2, GL.GL_SHORT, _POSED_BYTES, 12)
        colour, uv = (colours or self._colours, 4, GL.GL_FLOAT, 16, 0), (self._uvs, 2, GL.GL_FLOAT, 8, 0)
        return self.store.vertex_array([place, normal, colour, uv], elements)

    def shared(self, make: Callable[["GpuScene"], _Shared]) -> _Shared:
        """Something that all screens use in turn, made once. It keeps its objects in this scene's store."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return cast(_Shared, self._shared[make])

    def advance(self, display: Display, head: Array, seconds: float) -> object:
        moves = self.scene.rig.animated or self.options.spin
        pose = self._placement(display), self.revision, moves and seconds, self._poser.has_sprites and head.tobytes()
        if pose != self._posed_for:
            self._rows = self._placement(display).at(seconds) @ self.scene.rig.matrices(seconds)
            distance = max(math.dist(head, display.stage.centre), display.stage.half[2])
            self._poser.run(self.posed_table, self._rows, seconds, head, display.pixel / distance)
            self.corners, self._posed_for = self._bounds.corners(self._rows) if self._bounds else None, pose
        order = pose, self._order.follows_head and head.tobytes()
        if order != self._ordered_for:
            self._order.run(self.posed_table, self._elements, self._rows, head)
            self._ordered_for = order
        return order

    def replace_vertices(
        self,
        first: int,
        positions: NDArray[np.float32] | None,
        normals: NDArray[np.float32] | None,
        colors: NDArray[np.float32] | None,
    ) -> None:
        self._poser.replace(first, positions, normals)
        if colors is not None:
            write_buffer(self._colours, colors, 16 * first)
        self.touch()

    def overwrite(self, name: str, first: int, rows: NDArray[Any]) -> None:
        """Rows of one of an excerpt's arrays. Its morphs' are "offsets" and "turns"."""
        own = {"colors": self._colours, "uvs": self._uvs, "triangles": self._elements}
        write_buffer(own.get(name) or self._poser.buffer(name), rows, first * rows[:1].nbytes)
        if name == "triangles":
            self._order.overwrite(first, rows)
        self.touch()

    def pixel_on(self, surface: Surface, display: Display) -> float:
        """A surface's finest pixel in the scene's units. A scene that is not fitted may come any near, so 0."""
        scale = Placement(self.scene.bounds, self.options, display).scale
        return float(surface.drawn_pixels.min() / scale) if self.options.fit else 0.0

    def passes(self, stages: tuple[str, ...], pixel: float, defines: Defines, **fixed: object) -> Passes:
        """`stages` are the shaders that come before the material's, and `fixed` are uniforms that never change."""
        fixed["gain"] = self.gain
        return Passes(self.shaders, self.batches, self._order.batches, fixed, stages, pixel, defines)

    def draw_view(self, passes: Passes, eye: Array, projection: Array, edges: Array | None = None) -> None:
        """Draws through one window, cut to four planes through the eye if `edges` has their normals."""
        GL.glBindVertexArray(self._vertex_array)
        with drawing_scene(clipped=edges is not None):
            for number in passes.each(eye=eye, projection=projection, edges=edges):
                batch = self.scene.batches[number]
                GL.glDrawElements(
                    GL.GL_TRIANGLES, 3 * batch.count, GL.GL_UNSIGNED_INT, ctypes.c_void_p(12 * batch.first)
                )

    def upload_texture(self, texture: Texture, is_srgb: bool) -> Generator[None, None, int]:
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

    def _placement(self, display: Display) -> Placement:
        if self._placed is None or self._placed[0] is not display:
            self._placed = display, Placement(self.scene.bounds, self.options, display)
        return self._placed[1]

    def _require_room(self) -> None:
        scene, texels = self.scene, limit(GL.GL_MAX_TEXTURE_BUFFER_SIZE)
        counts = [
            ("vertices", len(scene.positions), texels // 2),
            ("triangles", len(scene.triangles), texels),
            ("morph offsets", len(scene.morphs.positions) if scene.morphs else 0, texels),
        ]
        for noun, count, most in counts:
            if count > most:
                raise DispdError(f"it has {count:,} {noun}, and this GPU takes {most:,}", "Simplify the model.")
