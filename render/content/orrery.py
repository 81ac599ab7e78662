"""The built-in scene: an orrery inside the gimbals of an armillary sphere, filling a ball of radius one."""

import numpy as np

from .clockwork import Clockwork
from .color import linear_rgba
from .flatten import flatten
from .mesh import Mesh
from .model import Bounds, Material, Scene
from .shapes import ball, band, hoop, shift, turn

_METAL = Material(metallic=1.0, roughness=0.3)
_ENAMEL = Material(roughness=0.35)


def orrery() -> Scene:
    rig = Clockwork(period=600.0)
    brass, blue = linear_rgba(np.array([[0.95, 0.78, 0.45], [0.2, 0.5, 0.9]]))
    meshes = []
    part = 0
    for radius in (0.98, 0.85, 0.65, 0.45):
        part = rig.add(part, turn(z=50), 5)
        planet = ball(0.08, 24).placed(shift(x=radius - 0.12))
        for shape, material, color in (
            (band(radius - 0.04, radius, 0.03, 96), _METAL, brass),
            (hoop(radius - 0.12, 0.01, 64), _METAL, brass),
            (planet, _ENAMEL, blue),
        ):
            meshes.append(Mesh(shape.positions, shape.triangles, material, color, shape.normals, part=part))
    return flatten(meshes, rig, Bounds((-1.0, -1.0, -1.0), (1.0, 1.0, 1.0), 1.0))
