"""A scene whose matrices and vertices lie in shared memory, where one process changes them and another draws them."""

import math
import mmap
import os
from dataclasses import replace

import numpy as np

from .model import Scene
from .rig import StillRig


class SharedScene:
    """`outline` is what `share` gave. The arrays of `scene`, and `matrices`, are views of `fd` that outlive it."""

    def __init__(self, outline: Scene, fd: int, writable: bool = False) -> None:
        memory = mmap.mmap(fd, 0, access=mmap.ACCESS_WRITE if writable else mmap.ACCESS_READ)
        shapes = _shapes(outline)
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        runs = np.split(np.frombuffer(memory, np.float32), ends[:-1])
        self.matrices, positions, normals, colors = (
            run.reshape(shape) for run, shape in zip(runs, shapes, strict=True)
        )
        self._taken = self.matrices.copy()
        self.scene = replace(outline, positions=positions, normals=normals, colors=colors, rig=StillRig(self._taken))

    def take_matrices(self) -> None:
        """The rig keeps a copy, so that no frame is drawn from a change that is half written."""
        self._taken[:] = self.matrices


def share(scene: Scene, fd: int) -> Scene:
    """Writes what may change into an empty file, and gives the outline: the scene without those arrays."""
    with os.fdopen(fd, "wb", closefd=False) as file:
        for array in (scene.rig.matrices(0.0), scene.positions, scene.normals, scene.colors):
            file.write(np.ascontiguousarray(array, np.float32).data)
    empty = np.zeros((0, 3), np.float32)
    return replace(scene, positions=empty, normals=empty, colors=empty, live=True)


def _shapes(outline: Scene) -> list[tuple[int, ...]]:
    vertices = len(outline.parts)
    return [outline.rig.matrices(0.0).shape, (vertices, 3), (vertices, 3), (vertices, 4)]
