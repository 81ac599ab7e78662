"""Walls and scenes for the cluster's benchmark."""

import numpy as np

from ...render.content.flatten import still_scene
from ...render.content.mesh import Mesh
from ...render.content.model import Material, Scene

WIDTH, HEIGHT = 4.0, 2.25  # metres, however many tiles there are
VIEWER = 0.0, 0.0, 3.0
_BEZEL = 0.02  # of a tile, on each side


def wall_profile(columns: int, rows: int, tile: tuple[int, int] = (64, 36), cache_mb: float = 512) -> str:
    """A node on this machine for each tile."""
    text = f"version = 1\n[viewer]\nposition = {list(VIEWER)}\n[cluster]\ncache_mb = {cache_mb}\n"
    for row, column in np.ndindex(rows, columns):
        name = f"r{row + 1}c{column + 1}"
        left, right = (WIDTH * ((column + share) / columns - 0.5) for share in (_BEZEL, 1 - _BEZEL))
        top, bottom = (HEIGHT * (0.5 - (row + share) / rows) for share in (_BEZEL, 1 - _BEZEL))
        text += f'[[node]]\nname = "{name}"\nhost = "localhost"\n'
        text += f'[[output]]\nname = "{name}"\nnode = "{name}"\nsize = {list(tile)}\n'
        text += f'[[screen]]\nkind = "panel"\noutput = "{name}"\nlower_left = {[left, bottom, 0]}\n'
        text += f"lower_right = {[right, bottom, 0]}\nupper_left = {[left, top, 0]}\n"
    return text


def strewn(objects: int, widths: float = 1.0) -> Scene:
    """Octahedra 2 to 8 cm across, up to 3 m behind the wall. They fill the view of so many walls side by side."""
    random = np.random.default_rng(0)
    depths = random.uniform(0, 3, objects)
    across = random.uniform(-0.5, 0.5, (objects, 2)) * [widths * WIDTH, HEIGHT] * (1 + depths / VIEWER[2])[:, None]
    poses = np.eye(4) * random.uniform(0.01, 0.04, (objects, 1, 1))
    poses[:, :, 3] = np.column_stack([across, -depths, np.ones(objects)])
    faces = [[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2], [1, 0, 5], [3, 1, 5], [4, 3, 5], [0, 4, 5]]
    corners, colour = np.concatenate([np.eye(3), -np.eye(3)]), np.array([0.8, 0.5, 0.2, 1])
    return still_scene([Mesh(corners, np.array(faces, np.uint32), Material(), colour, copies=objects)], poses=poses)
