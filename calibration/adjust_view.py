"""What is watched while adjusting: a grid that is fixed in the room, drawn for a profile that is not yet saved.

It is drawn here and sent as a pattern, so the service keeps its own profile whatever becomes of this process.
"""

from contextlib import ExitStack, closing

import numpy as np
from numpy.typing import NDArray

from ..daemon.profile import Profile
from ..drivers.outputs.egl import EglContext
from ..render.content.builtin import load_builtin
from ..render.content.flatten import still_scene
from ..render.content.mesh import Mesh
from ..render.content.model import Material, Scene
from ..render.content.options import ShowOptions
from ..render.geometry import Array
from ..render.gpu.pipeline import Pipeline
from .marked_screens import surfaces_of
from .screens import Screens

_COLOURS = (1.0, 0.25, 0.2, 1.0), (0.25, 1.0, 0.3, 1.0), (0.3, 0.5, 1.0, 1.0)  # of lines along x, y and z
_SPACINGS = np.outer(10.0 ** np.arange(-3, 4), [1, 2, 5]).ravel()
_CHOSEN = 255, 200, 0


def grid_scene(profile: Profile) -> Scene:
    """On the walls of the box around the screens and the viewer, so that every pixel's ray meets it."""
    corners = np.concatenate([screen.outline.reshape(-1, 3) for screen in profile.screens])
    spacing = _SPACINGS[np.searchsorted(_SPACINGS[:-1], np.ptp(corners, axis=0).max() / 16)]
    points = np.vstack([corners, profile.viewer])
    low, high = np.floor(points.min(0) / spacing + 1e-6), np.ceil(points.max(0) / spacing - 1e-6)
    high = np.maximum(high, low + 1)
    meshes = []
    for along, colour in enumerate(_COLOURS):
        quads = []
        for across, wall in (((along + 1) % 3, (along + 2) % 3), ((along + 2) % 3, (along + 1) % 3)):
            for level in (low[wall], high[wall]):
                for line in np.linspace(low[across], high[across], min(int(high[across] - low[across]), 400) + 1):
                    quad = np.full((4, 3), level)
                    quad[:, along] = low[along], high[along], high[along], low[along]
                    quad[:, across] = line + np.array([-1, -1, 1, 1]) * (0.04 if line % 5 == 0 else 0.02)
                    quads.append(quad * spacing)
        triangles = (4 * np.arange(len(quads))[:, None] + [0, 1, 2, 0, 2, 3]).reshape(-1, 3)
        meshes.append(Mesh(np.concatenate(quads), triangles, Material(unlit=True, double_sided=True), np.array(colour)))
    return still_scene(meshes)


class GridView:
    def __init__(self, profile: Profile, screens: Screens) -> None:
        self._screens, self._grid = screens, grid_scene(profile)
        self._profile: Profile | None = None
        self._shows_views: bool | None = None
        with ExitStack() as stack:
            stack.enter_context(closing(EglContext()))
            self._pipeline = stack.enter_context(closing(Pipeline()))
            self.close = stack.pop_all().close

    def show(self, profile: Profile, eye: Array, screen: int, views: bool) -> None:
        """The chosen `screen` gets a frame. For a lens, `views` puts each view's number in the grid's place."""
        if profile is not self._profile:
            self._pipeline.configure(self._screens.display(profile))
            self._profile = profile
        if views != self._shows_views:
            content = load_builtin("builtin:views") if views else self._grid
            self._pipeline.show(content, ShowOptions(fit=False, background="#181818"))
            self._shows_views = views
        self._pipeline.draw(eye, 0.0)
        frames = {name: self._pipeline.read(name).copy() for name in self._screens.sizes}
        if (surface := surfaces_of(profile, self._screens).get(screen)) and not surface.depth_format:
            x, y, width, height = surface.region
            _outline(frames[profile.screens[screen - 1].output][y : y + height, x : x + width])
        self._screens.show(frames)


def _outline(pixels: NDArray[np.uint8]) -> None:
    edge = max(1, min(pixels.shape[:2]) // 200)
    pixels[:edge] = pixels[-edge:] = pixels[:, :edge] = pixels[:, -edge:] = _CHOSEN
