"""An RGB-D picture as a scene: a grid that its depth lifts on the GPU, so that a video can change it every frame."""

from collections.abc import Generator

import numpy as np

from ...common.opengl import GL
from ..card import card_for
from ..content.model import Batch, Bounds, Material, Picture, Scene, Texture
from ..content.options import ShowOptions
from ..content.rig import StillRig
from ..display import Display
from ..geometry import Array
from .picture import PictureTexture
from .scene import GpuScene
from .shaders import Shaders, bind_image, bind_textures, finish_writes

_MOST_CELLS = 384  # along the longer side


class GpuRelief(GpuScene):
    def __init__(self, picture: Picture, options: ShowOptions, shaders: Shaders) -> None:
        size = np.array([picture.pixels.shape[1] / 2, picture.pixels.shape[0]])
        self._cells = np.ceil(size * min(1, _MOST_CELLS / size.max())).astype(int)
        super().__init__(_grid(self._cells, size[0]), options, shaders)
        self._picture = picture
        self.image = PictureTexture(self.store, shaders, picture, options, decoded=True, mipmapped=True)
        self._lifted_for: object = None

    def upload_texture(self, texture: Texture, is_srgb: bool) -> Generator[None, None, int]:
        yield from self.image.upload()
        return self.image.texture

    def advance(self, display: Display, head: Array, seconds: float) -> object:
        if (state := (display, self.revision)) != self._lifted_for:
            card = card_for(self._picture, display)
            matrix = np.column_stack([card.across, card.down, card.top_left])
            distance = max(float(np.linalg.norm(display.viewer - matrix @ [0.5, 0.5, 1])), 0.01)
            lift = self.options.relief * np.linalg.norm(card.down) / distance
            bind_textures(0, self.image.texture)
            bind_image(self.posed_table, GL.GL_RGBA32UI)
            program = self.shaders.get("relief.comp")
            program.run(len(self.scene.positions), cells=self._cells, card=matrix, viewer=display.viewer, lift=lift)
            finish_writes()
            self._lifted_for = state
        return state


def _grid(cells: Array, width: float) -> Scene:
    """Only its triangles and texture coordinates matter."""
    rows, columns = np.mgrid[: cells[1] + 1, : cells[0] + 1]
    across = np.minimum(columns / cells[0], 1 - 0.5 / width)  # short of the depth's half
    uvs = np.stack([across / 2, rows / cells[1]], axis=2).reshape(-1, 2).astype(np.float32)
    top_left = np.arange(len(uvs), dtype=np.uint32).reshape(rows.shape)[:-1, :-1].reshape(-1, 1)
    below = cells[0] + 1
    triangles = (top_left + np.array([0, below, 1, 1, below, below + 1], np.uint32)).reshape(-1, 3)
    material = Material(unlit=True, double_sided=True, base_texture=Texture(np.zeros((1, 1, 4), np.uint8)))
    nowhere = np.zeros((len(uvs), 3), np.float32)
    return Scene(
        positions=nowhere,
        normals=nowhere,
        uvs=uvs,
        colors=np.ones((len(uvs), 4), np.float32),
        parts=np.zeros(len(uvs), np.uint32),
        triangles=triangles,
        batches=(Batch(0, len(triangles), material, flat=True),),
        rig=StillRig(np.eye(4, dtype=np.float32)[None]),
        bounds=Bounds((0, 0, 0), (1, 1, 1), 1),
        live=True,
    )
