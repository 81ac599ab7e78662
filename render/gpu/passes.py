"""The draws that make up one pass over a scene: a program and its state for each batch."""

from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ...common.opengl import GL, bare
from ..content.model import Batch
from ..screens.facets import NEAR
from .objects import Steps
from .shaders import Defines, Program, Shaders, bind_textures

# In the order of their texture units, each with whether it holds sRGB.
TEXTURE_SLOTS = {
    "base_texture": True,
    "metallic_roughness_texture": False,
    "emissive_texture": True,
    "occlusion_texture": False,
    "normal_texture": False,
}
_FACTORS = ("metallic", "roughness", "emissive", "alpha_cutoff", "occlusion_strength", "normal_scale")

COMMAND_BYTES = 20  # of an indirect draw; see commands.comp.glsl

_SMALL_PIXELS = 5  # triangles under this size may be lit at their corners

_PLANES = [GL.GL_CLIP_DISTANCE0 + edge for edge in range(4)]
_enable, _disable, _depth_mask = map(bare, ("glEnable", "glDisable", "glDepthMask"))
_clip_control, _depth_func = map(bare, ("glClipControl", "glDepthFunc"))
_front_face, _blend_func = map(bare, ("glFrontFace", "glBlendFunc"))


@dataclass(frozen=True)
class GpuBatch:
    batch: Batch
    textures: Mapping[int, int]  # by unit
    grain: float  # see extents.py
    vertices: range  # all that it uses, if its grain is known

    def lights_vertices(self, pixel: float) -> bool:
        return self.grain < _SMALL_PIXELS * pixel

    def defines(self, pixel: float) -> dict[str, int]:
        material, lit_vertices = self.batch.material, self.lights_vertices(pixel)
        return {
            **{slot.upper(): unit in self.textures for unit, slot in enumerate(TEXTURE_SLOTS)},
            "TEXTURED": bool(self.textures) or self.batch.shape == "points",
            "ROUND": self.batch.shape == "points",
            "UNLIT": material.unlit,
            "FLAT": self.batch.flat,
            "MASK": material.alpha == "mask",
            "LIT_VERTICES": lit_vertices,
            "DOUBLE_SIDED": lit_vertices and material.double_sided,
        }


class Passes:
    """`order` is a list that the scene keeps sorted. `pixel` is the target's in the scene's units, or 0 if unknown.

    `fixed` has the uniforms that are the same in every frame.
    """

    def __init__(
        self,
        shaders: Shaders,
        batches: Sequence[GpuBatch],
        order: Sequence[int],
        fixed: Mapping[str, Any],
        stages: tuple[str, ...],
        pixel: float,
        defines: Defines,
    ) -> None:
        self._shaders, self._batches, self._order = shaders, batches, order
        self._stages, self._pixel, self._defines = stages, pixel, defines
        self._programs: list[Program] = []
        self._fixed = [
            {"near": NEAR, **fixed, **{name: getattr(each.batch.material, name) for name in _FACTORS}}
            for each in batches
        ]

    def compile(self, lit_already: Container[int] = ()) -> Steps:
        """The batches that are `lit_already` have their light in place of their colours."""
        for number, each in enumerate(self._batches):
            defines = {**self._defines, **each.defines(self._pixel), "LIT_ALREADY": number in lit_already}
            self._programs.append(self._shaders.get(*self._stages, "material.frag", **defines))
            yield from self._programs[-1].finish()

    def each(self, **uniforms: Any) -> Iterator[int]:
        """Sets up each batch in turn, and gives its number for the caller to draw inside `drawing_scene`."""
        ready: set[Program] = set()
        culls = blends = False
        for number in self._order:
            each, program = self._batches[number], self._programs[number]
            program.use_with({} if program in ready else uniforms, self._fixed[number])
            ready.add(program)
            for unit, texture in each.textures.items():
                bind_textures(unit, texture)
            material = each.batch.material
            if culls == material.double_sided:
                culls = not culls
                (_enable if culls else _disable)(GL.GL_CULL_FACE)
            if blends != (material.alpha == "blend"):
                blends = not blends
                (_enable if blends else _disable)(GL.GL_BLEND)
                _depth_mask(not blends)
            yield number


@contextmanager
def drawing_scene(clipped: bool) -> Iterator[None]:
    """The state for drawing with depth. Every other pass counts on finding all of it off again."""
    planes = _PLANES if clipped else ()
    _clip_control(GL.GL_LOWER_LEFT, GL.GL_ZERO_TO_ONE)
    _depth_func(GL.GL_GEQUAL)
    _front_face(GL.GL_CW)  # targets hold their top row first, which mirrors every triangle
    _blend_func(GL.GL_SRC_ALPHA, GL.GL_ONE_MINUS_SRC_ALPHA)
    for capability in (GL.GL_DEPTH_TEST, *planes):
        _enable(capability)
    try:
        yield
    finally:
        _depth_mask(True)
        for capability in (GL.GL_DEPTH_TEST, GL.GL_CULL_FACE, GL.GL_BLEND, *planes):
            _disable(capability)
