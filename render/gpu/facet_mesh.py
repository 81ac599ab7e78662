"""A screen's facets as geometry, for passes that paint on the screen itself."""

import numpy as np

from ...common.opengl import GL
from ..screens.facets import Facets
from .objects import Store


class FacetMesh:
    """Attributes: the place in the room, the normal, the pixel position, and the box around the facet's pixels."""

    def __init__(self, store: Store, facets: Facets) -> None:
        normals = np.broadcast_to(facets.normals[:, None], facets.corners.shape)
        boxes = np.hstack([facets.pixels.min(1), facets.pixels.max(1)])[:, None].repeat(4, axis=1)
        corners = np.concatenate([facets.corners, normals, facets.pixels, boxes], axis=2)
        buffer = store.buffer(corners[:, [0, 1, 2, 0, 2, 3]].astype(np.float32))
        layout = [
            (buffer, components, GL.GL_FLOAT, 48, offset) for components, offset in ((3, 0), (3, 12), (2, 24), (4, 32))
        ]
        self._vertex_array = store.vertex_array(layout)
        self._count = 6 * len(facets)

    def draw(self) -> None:
        GL.glBindVertexArray(self._vertex_array)
        GL.glDrawArrays(GL.GL_TRIANGLES, 0, self._count)
