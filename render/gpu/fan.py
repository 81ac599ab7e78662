"""Draws a scene into all the views of a lens: a pass a view, instanced, or by a geometry shader."""

import ctypes
import math
from typing import Any

import numpy as np

from ...common.opengl import GL, bare
from ..geometry import Array
from ..screens.lens import Aim, Lens
from .canvas import Canvas
from .culler import COMMAND_BYTES, Culler
from .objects import Steps, clear, draw_into
from .passes import Passes, drawing_scene
from .scene import GpuScene
from .shaders import bind_vertex_array

_MOST_COPIES = 32  # invocations of a geometry shader that every OpenGL 4.5 has

_draw_indirect = bare("glDrawElementsIndirect")


class Fan:
    """`pixel` is a view's in the scene's units, or 0 if unknown."""

    def __init__(self, canvas: Canvas, content: GpuScene, lens: Lens, pixel: float) -> None:
        self._canvas, self._content, self._lens, self._pixel = canvas, content, lens, pixel
        self.trial = canvas.view_trial(len(content.scene.triangles))
        self._defines = {"CURL": bool(lens.rest.curl), "SQUEEZE": bool(lens.weaving.max_disparity)}
        self._instances = {"passes": 1, "instanced": lens.views, "geometry": -(-lens.views // _MOST_COPIES)}
        self._passes: dict[str, Passes] = {}
        self._lit_once = self._batches_to_light_once()

    def prepare(self) -> Steps:
        self._targets = self._canvas.view_targets
        yield
        self._culler = self._content.shared(Culler)
        yield from self._culler.compile(self._defines)
        ways = {
            "passes": (("fan.vert",), {}),
            "instanced": (("fan.vert",), {"LAYERED": 1}),
            "geometry": (("copied.vert", "fan.geom"), {"COPIES": -(-self._lens.views // self._instances["geometry"])}),
        }
        for method in self.trial.methods:
            stages, defines = ways[method]
            self._passes[method] = self._content.passes(stages, self._pixel, self._defines | defines)
            yield from self._passes[method].compile(self._lit_once)

    def draw(self, aim: Aim, background: tuple[float, float, float]) -> None:
        uniforms, size = self._uniforms(aim), self._lens.view_size
        with self.trial.turn() as method:
            self._culler.cull(self._defines, uniforms, self._instances[method])
            if self._lit_once:
                self._culler.light(self._lit_once, aim.centre)
            GL.glBindBuffer(GL.GL_DRAW_INDIRECT_BUFFER, self._culler.commands)
            for view, framebuffer in enumerate(self._targets.layers if method == "passes" else [self._targets.all]):
                draw_into(framebuffer, 0, 0, *size)
                clear(framebuffer, background, depth=True)
                self._draw_batches(self._passes[method], {**uniforms, "first_view": view})

    def _draw_batches(self, passes: Passes, uniforms: dict[str, Any]) -> None:
        with drawing_scene(clipped=False):
            for number in passes.each(**uniforms):
                is_lit = number in self._lit_once
                bind_vertex_array(self._culler.lit_vertex_array if is_lit else self._culler.vertex_array)
                _draw_indirect(GL.GL_TRIANGLES, GL.GL_UNSIGNED_INT, ctypes.c_void_p(COMMAND_BYTES * number))

    def _uniforms(self, aim: Aim) -> dict[str, Any]:
        lens, surface = self._lens, self._canvas.surface
        width, height = surface.region.size
        projection: Array = surface.facets.projection(0, aim.centre)
        screen_w = float(projection[2].dot(lens.pane.centre - aim.centre))
        across, down, _ = (projection.dot(aim.step) / screen_w).tolist()
        widest_step = 1 / math.cos(aim.curl * (lens.views - 1) / 2) ** 2
        at_infinity = widest_step * math.hypot(across * width, down * height) / 2  # pixels from one view to the next
        return {
            "eye": aim.centre,
            "eye_step": aim.step,
            "projection": projection,
            "shear": (across, down),
            "screen_w": screen_w,
            "middle_view": (lens.views - 1) / 2,
            "curl": aim.curl,
            "squeeze": at_infinity / (lens.weaving.max_disparity or math.inf),
        }

    def _batches_to_light_once(self) -> set[int]:
        """Those lit at their vertices, whose highlights are far wider than the fan, and which share no vertex."""
        lens, batches = self._lens, self._content.batches
        half_fan = np.linalg.norm(lens.rest.reach(lens.views)) / lens.pane.local(lens.rest.centre)[2]
        chosen, end = set(), 0
        for number, each in sorted(enumerate(batches), key=lambda pair: pair[1].vertices.start):
            material = each.batch.material
            is_alike = each.lights_vertices(self._pixel) and half_fan <= material.roughness**2 / 4
            if is_alike and not material.double_sided and each.vertices.start >= end:
                chosen.add(number)
                end = each.vertices.stop
        return chosen
