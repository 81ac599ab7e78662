"""A scene or a picture from a projector, and a scene on a panel that shares the projectors' view."""

from dataclasses import replace

import numpy as np

from ..card import card_for, picture_aspect, zoomed_card
from ..display import Display
from ..geometry import Array, about_vertical
from ..screens.projector_beam import Beam
from .beam import gpu_beam
from .canvas import Canvas
from .exact import ExactView
from .mixer import Light
from .objects import Steps, draw_into
from .painter import Painter
from .picture import GpuPicture
from .picture_painters import CardPainter
from .scene import GpuScene
from .scene_painters import PanelPainter
from .shaders import bind_textures
from .sharing import Sharing, methods_for
from .trial import Trial


class SharingPainter(Painter[GpuScene]):
    """A scene by either method. Its light lies in a view that other screens draw too, so it must not be kept."""

    def __init__(self, canvas: Canvas, display: Display, content: GpuScene) -> None:
        super().__init__(canvas, display, content)
        self._methods = methods_for(self.surface)
        self._sharing = content.shared(Sharing)
        self._only = Trial(self._methods) if len(self._methods) == 1 else None

    @property
    def choice(self) -> Trial:
        return self._only or self._sharing.trial

    @property
    def is_sharing(self) -> bool:
        return self.choice.method == "two-pass"

    def prepare(self) -> Steps:
        return self._sharing.follow(self.display)

    def viewpoint(self, eye: Array) -> object:
        return eye.tobytes(), self._sharing.turn


class ProjectorPainter(SharingPainter):
    def __init__(self, canvas: Canvas, display: Display, content: GpuScene, beam: Beam) -> None:
        super().__init__(canvas, display, content)
        self._beam = gpu_beam(canvas, beam)
        self._exact = ExactView(canvas, beam.tiling, content) if "exact" in self._methods else None

    def prepare(self) -> Steps:
        yield from self._beam.upload()
        yield from super().prepare()
        if self._exact:
            yield from self._exact.prepare(self.content.pixel_on(self.surface, self.display))

    def draw(self, eye: Array, side: int = 0) -> Light | None:
        if self._exact and not self.is_sharing:
            picture = self._exact.draw(eye, self.background)
        else:
            picture = self._sharing.light(eye, side)
        uniforms = {**picture.uniforms, "eye": eye, "background": self.background}
        return self._beam.light(replace(picture, uniforms=uniforms))

    def close(self) -> None:
        if self._exact:
            self._exact.close()


class SharingPanelPainter(SharingPainter):
    def prepare(self) -> Steps:
        yield from super().prepare()
        self._exact = PanelPainter(self.canvas, self.display, self.content)
        if "exact" in self._methods:
            yield from self._exact.prepare()

    def draw(self, eye: Array, side: int = 0) -> Light | None:
        if not self.is_sharing:
            return self._exact.draw(eye, side)
        if not self.surface.facets.facing(eye)[0]:
            return None
        view = self._sharing.light(eye, side)
        rays = self.surface.facets.placements[0].copy()
        rays[:, 2] -= eye
        uniforms = {**view.uniforms, "rays": rays, "background": self.background}
        return Light(view.textures, view.defines, uniforms, source="shared_panel")


class LaidPainter(CardPainter):
    """A picture that lies on a projector's surface. It stays put for an audience, unless it is cast from the eye."""

    def __init__(self, canvas: Canvas, display: Display, content: GpuPicture, beam: Beam) -> None:
        super().__init__(canvas, display, content)
        self._beam, self._laying = gpu_beam(canvas, beam), beam.laying

    def prepare(self) -> Steps:
        picture, options = self.content.picture, self.content.options
        self._card = None
        if picture.projection == "flat" and options.zoom:
            self._card = zoomed_card(picture, self.display, options.zoom, options.pan)
        elif picture.projection == "flat":
            self._card = card_for(picture, self.display)
        self._wraps = bool(self._card) and self._laying.wraps
        yield from self._beam.upload()
        self._target = self.canvas.picture_target
        yield
        defines = {"PANORAMA": picture.projection == "360", "FISHEYE": picture.projection == "fisheye"}
        defines |= {"DECODED": self.content.image.decoded, "SHARP": bool(self._card and picture.sharp)}
        self._program = self.canvas.shaders.get("viewport.vert", "picture.frag", LAID=True, **defines)
        yield from self._program.finish()

    def viewpoint(self, eye: Array) -> object:
        return eye.tobytes() if self._laying.follows_eye else None

    def draw(self, eye: Array, side: int = 0) -> Light | None:
        content, laying = self.content, self._laying
        draw_into(self._target.framebuffer, 0, 0, *self.surface.region.size)
        look = {"background": self.background, "gain": content.gain, "aperture": np.radians(laying.aperture)}
        self._program.use(to_card=self._to_card(eye), source=self._source(side), **look)
        bind_textures(0, content.image.texture, self._beam.uvs if self._wraps else self._beam.places, self._beam.fronts)
        self.canvas.shaders.fill_viewport()
        return self._beam.light(Light([self._target.texture], {"OWN_TARGET": True}, {"eye": eye}), laying.follows_eye)

    def _to_card(self, eye: Array) -> Array:
        laying, picture = self._laying, self.content.picture
        if self._wraps:
            shape = picture_aspect(picture, laying.aspect) / laying.aspect if laying.aspect else 1.0
            across, down = max(1, 1 / shape), max(1, shape)
            return np.array([[across, 0, 0, (1 - across) / 2], [0, down, 0, (1 - down) / 2], [0, 0, 0, 1]])
        if self._card:
            return self._card.mapping(eye if laying.follows_eye else laying.seat)
        axes = laying.dome if picture.projection == "fisheye" else laying.world
        offsets: Array = np.c_[np.eye(3), -(eye if laying.follows_eye else laying.centre)]
        return about_vertical(-self.content.turn) @ axes @ offsets
