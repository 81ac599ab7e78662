"""A live scene's nodes, laid out in memory that the renderer shares."""

import contextlib
import math
import os

import numpy as np

from ..render.content import pack
from ..render.content.flatten import flatten
from ..render.content.live_scene import SharedScene, share
from ..render.content.mesh import Mesh
from ..render.content.model import Bounds, Material
from ..render.content.rig import StillRig
from .messages import Point, Refresh
from .nodes import Nodes

# The pipeline needs a triangle, and this one has no area.
_NOTHING = Mesh(np.zeros((1, 3)), np.zeros((1, 3), np.uint32), Material(), np.ones(4))


class NodeMemory:
    """`fds` are the packed outline and the shared arrays, for the caller to close."""

    def __init__(self, nodes: Nodes, low: Point, high: Point) -> None:
        bounds = Bounds(low, high, math.dist(low, high) / 2)
        scene = flatten(nodes.meshes or [_NOTHING], StillRig(nodes.matrices()), bounds)
        starts = np.flatnonzero(np.concatenate([[True], scene.parts[1:] != scene.parts[:-1]]))
        self._first_rows = dict(zip(scene.parts[starts].tolist(), starts.tolist(), strict=True))
        self.fds: list[int] = []
        with contextlib.ExitStack() as undo:
            for name in ("dispd-packed", "dispd-nodes"):
                self.fds.append(os.memfd_create(name))
                undo.callback(os.close, self.fds[-1])
            outline = share(scene, self.fds[1])
            pack.dump(outline, self.fds[0])
            self._shared = SharedScene(outline, self.fds[1], writable=True)
            undo.pop_all()

    def update(self, nodes: Nodes) -> Refresh:
        """Writes the changes of nodes that are not rebuilt, and gives the renderer's news of them."""
        scene, news = self._shared.scene, Refresh()
        self._shared.matrices[:] = nodes.matrices()
        for mesh in nodes.meshes if nodes.reshaped else ():
            if (with_colours := nodes.reshaped.get(mesh.part)) is None:
                continue
            first, count = self._first_rows[mesh.part], len(mesh.positions)
            scene.positions[first : first + count] = mesh.positions
            if mesh.normals is not None:
                scene.normals[first : first + count] = mesh.normals
            if with_colours:
                scene.colors[first : first + count] = mesh.colors
            news.rows.append((first, count, with_colours))
        news.rows = _joined(news.rows)
        return news


def _joined(runs: list[tuple[int, int, bool]]) -> list[tuple[int, int, bool]]:
    """Neighbours become one upload."""
    joined: list[tuple[int, int, bool]] = []
    for first, count, with_colours in sorted(runs):
        if joined and joined[-1][0] + joined[-1][1] == first:
            start, length, had_colours = joined.pop()
            joined.append((start, length + count, had_colours or with_colours))
        else:
            joined.append((first, count, with_colours))
    return joined
