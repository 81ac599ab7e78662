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
from .shaders import bind_draw_commands, bind_vertex_array

_MOST_COPIES = 32  # invocations of a geometry shader that every OpenGL 4.5 has

_draw_indirect = partial(bare("glDrawElementsIndirect"), int(GL.GL_TRIANGLES), int(GL.GL_UNSIGNED_INT))
_name_view = partial(bare("glVertexAttribI1i"), 4)  # `first_view`; an attribute needs no program to be set
_bind_framebuffer = partial(bare("glBindFramebuffer"), int(GL.GL_DRAW_FRAMEBUFFER))


def _methods_by_kind(content: GpuScene) -> dict[str, str]:
    return {}


class Fan:
    """`pixel` is a view's in the scene's units, or 0 if unknown. Fans of one `kind` can be drawn by any of them."""

    def __init__(self, canvas: Canvas, content: GpuScene, lens: Lens, pixel: float) -> None:
        self._canvas, self._content, self._lens, self._pixel = canvas, content, lens, pixel
        self.trial = canvas.view_trial(len(content.scene.triangles))
        self._defines = {"CURL": bool(lens.rest.curl), "SQUEEZE": bool(lens.weaving.max_disparity)}
        self._instances = {"passes": 1, "instanced": lens.views, "geometry": -(-lens.views // _MOST_COPIES)}
        self._passes: dict[str, Passes] = {}
        self._has_method = False
        self._lit_once = self._batches_to_light_once()
        lighting = [(each.lights_vertices(pixel), n in self._lit_once) for n, each in enumerate(content.batches)]
        # A string, since that keeps its hash.
        self.kind = repr((lens.views, lens.view_size, self._defines, lighting, canvas.look.multiview))

    def prepare(self) -> Steps:
        self._targets = self._canvas.view_targets
        yield
        self._culler = self._content.shared(Culler)
        yield from self._culler.compile(self._defines)
        for method in self.trial.methods:
            yield from self._compile(method)

    def has_method(self) -> bool:
        """All of a kind take the method of the first whose trial ends, so that they can be drawn together."""
        if not self._has_method:
            chosen = self._content.shared(_methods_by_kind)
            if self.trial.is_over:
                chosen.setdefault(self.kind, self.trial.method)
            if self.kind in chosen:
                self.trial.settle_on(chosen[self.kind])
                self._has_method = True
        return self._has_method

    def draw(self, fans: Sequence["Fan"], rows: np.typing.NDArray[np.float32], background: Sequence[float]) -> None:
        """Draws fans of its own kind by its own method. `rows` are theirs in a FanTable."""
        at_once = self._culler.capacity
        with self.trial.turn() as method:
            for first in range(0, len(fans), at_once):
                self._culler.cull(self._defines, rows[first : first + at_once], self._instances[method])
                culled = list(enumerate(fans[first : first + at_once]))
                if not self._lit_once:
                    self._draw_views(culled, method, background)
                    continue
                for row, fan in culled:  # there is room for one eye's lighting
                    self._culler.light(self._lit_once, row)
                    self._draw_views([(row, fan)], method, background)

    def _compile(self, method: str) -> Steps:
        stages, defines = {
            "passes": (("fan.vert",), {}),
            "instanced": (("fan.vert",), {"LAYERED": 1}),
            "geometry": (("copied.vert", "fan.geom"), {"COPIES": -(-self._lens.views // self._instances["geometry"])}),
        }[method]
        self._passes[method] = self._content.passes(stages, self._pixel, self._defines | defines)
        yield from self._passes[method].compile(self._lit_once)

    def _draw_views(self, fans: list[tuple[int, "Fan"]], method: str, background: Sequence[float]) -> None:
        if method not in self._passes:  # another panel chose it, and so its programs are there
            for _ in self._compile(method):
                pass
        culler, passes = self._culler, self._passes[method]
        targets = [fan._targets.layers if method == "passes" else [fan._targets.all] for _, fan in fans]
        for _, fan in fans:
            clear(fan._targets.all, background, depth=True)
        draw_into(targets[0][0], 0, 0, *self._lens.view_size)
        bind_draw_commands(culler.commands)
        with drawing_scene(clipped=False):
            for number in passes.each():
                bind_vertex_array(culler.lit_vertex_array if number in self._lit_once else culler.vertex_array)
                for (row, _), framebuffers in zip(fans, targets, strict=True):
                    culler.bind_row[row]()
                    command = culler.command_of[row][number]
                    for view, framebuffer in enumerate(framebuffers):
                        _bind_framebuffer(framebuffer)
                        _name_view(view)
                        _draw_indirect(command)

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
