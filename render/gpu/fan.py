"""Draws a scene into all the views of lenses: a pass a view, instanced, or by a geometry shader."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...common.opengl import GL, bare
from ..screens.lens import Lens
from .canvas import Canvas
from .culler import Culler
from .objects import Steps, clear, draw_into
from .passes import Passes, drawing_scene
from .scene import GpuScene
from .shaders import bind_vertex_array

_MOST_COPIES = 32  # invocations of a geometry shader that every OpenGL 4.5 has

_draw_indirect = partial(bare("glDrawElementsIndirect"), int(GL.GL_TRIANGLES), int(GL.GL_UNSIGNED_INT))
_bind_framebuffer = partial(bare("glBindFramebuffer"), int(GL.GL_DRAW_FRAMEBUFFER))


class Fan:
    """`pixel` is a view's in the scene's units, or 0 if unknown. Fans of one `kind` can be drawn by any of them."""

    def __init__(self, canvas: Canvas, content: GpuScene, lens: Lens, pixel: float) -> None:
        self._canvas, self._content, self._lens, self._pixel = canvas, content, lens, pixel
        self.trial = canvas.view_trial(len(content.scene.triangles))
        self._defines = {"CURL": bool(lens.rest.curl), "SQUEEZE": bool(lens.weaving.max_disparity)}
        self._instances = {"passes": 1, "instanced": lens.views, "geometry": -(-lens.views // _MOST_COPIES)}
        self._passes: dict[str, Passes] = {}
        self._lit_once = self._batches_to_light_once()
        lighting = [(each.lights_vertices(pixel), n in self._lit_once) for n, each in enumerate(content.batches)]
        self.kind = repr((lens.views, lens.view_size, self._defines, lighting))  # a string keeps its hash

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

    def draw(self, fans: Sequence["Fan"], rows: np.typing.NDArray[np.float32], background: Sequence[float]) -> None:
        """Draws fans of its own kind by its own method. `rows` are theirs in a FanTable."""
        at_once = self._culler.capacity
        with self.trial.turn() as method:
            for first in range(0, len(fans), at_once):
                self._culler.cull(self._defines, rows[first : first + at_once], self._instances[method])
                culled = list(enumerate(fans[first : first + at_once]))
                # There is room for one eye's lighting.
                for together in [[each] for each in culled] if self._lit_once else [culled]:
                    if self._lit_once:
                        self._culler.light(self._lit_once, together[0][0])
                    self._draw_views(together, method, background)

    def _draw_views(self, fans: list[tuple[int, "Fan"]], method: str, background: Sequence[float]) -> None:
        culler = self._culler
        GL.glBindBuffer(GL.GL_DRAW_INDIRECT_BUFFER, culler.commands)
        for view in range(self._lens.views if method == "passes" else 1):
            targets = [
                (row, fan._targets.layers[view] if method == "passes" else fan._targets.all) for row, fan in fans
            ]
            draw_into(targets[0][1], 0, 0, *self._lens.view_size)
            for _, framebuffer in targets:
                clear(framebuffer, background, depth=True)
            with drawing_scene(clipped=False):
                for number in self._passes[method].each(first_view=view):
                    bind_vertex_array(culler.lit_vertex_array if number in self._lit_once else culler.vertex_array)
                    for row, framebuffer in targets:
                        _bind_framebuffer(framebuffer)
                        culler.bind_row[row]()
                        _draw_indirect(culler.command_of[row][number])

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
