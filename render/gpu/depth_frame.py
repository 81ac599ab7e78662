"""Any content on a panel that takes a frame of colour and depth."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..display import Display
from ..geometry import Array
from ..screens.base import Region, Surface
from ..screens.facets import NEAR, rectangle
from ..screens.wowvx import DepthFormat
from .canvas import Canvas
from .content import GpuContent
from .mixer import Light
from .objects import Steps
from .painter import Painter
from .scene import GpuScene

_DEPTH_UNIT = 8


class DepthFramePainter(Painter[GpuContent]):
    """The picture is that of a bare panel with half the pixels each way."""

    def __init__(
        self,
        canvas: Canvas,
        display: Display,
        content: GpuContent,
        frame: DepthFormat,
        make_painter: Callable[[Canvas, Display, GpuContent], Painter[Any]],
    ) -> None:
        super().__init__(canvas, display, content)
        width, height = self.surface.region.size
        half, corners = Region(0, 0, width // 2, height // 2), self.surface.facets.corners[0]
        bare = Surface(half, rectangle(corners, half.size), is_panel=True)
        self._inner = make_painter(Canvas(canvas.shaders, bare, canvas.look), display, content)
        self._frame, self._corner = frame, corners[0]

    def prepare(self) -> Steps:
        return self._inner.prepare()

    def viewpoint(self, eye: Array) -> object:
        return self._inner.viewpoint(eye)

    def draw(self, eye: Array, side: int = 0) -> Light | None:
        inner, frame = self._inner, self._frame
        uniforms = {"half_width": inner.surface.region.width, "header": np.frombuffer(frame.header + bytes(2), ">u4")}
        if (light := inner.draw(eye)) is None:
            return Light([], {"BLACK_ROWS": frame.black_rows}, uniforms, source="depth_frame")
        defines: dict[str, int | str] = {**light.defines, "INNER_SOURCE": light.source, "BLACK_ROWS": frame.black_rows}
        textures = list(light.textures)
        if isinstance(self.content, GpuScene):
            textures += [0] * (_DEPTH_UNIT - len(textures)) + [inner.canvas.scene_target.depth]
            screen_w = inner.surface.facets.projection(0, eye)[2] @ (self._corner - eye)
            defines["DEPTH"] = True
            uniforms |= {"depth_gain": frame.gain, "screen_depth": NEAR / screen_w}
        return Light(textures, defines, {**light.uniforms, **uniforms}, source="depth_frame")

    def close(self) -> None:
        self._inner.close()
        self._inner.canvas.store.close()
