"""The built-in scene: an orrery inside the gimbals of an armillary sphere, filling a ball of radius one."""

from dataclasses import replace

import numpy as np

from .clockwork import Clockwork
from .color import linear_rgba
from .flatten import flatten
from .mesh import Array, Mesh
from .model import Bounds, Material, Scene
from .planets import atlas, atlas_uvs, ramp
from .shapes import Shape, aimed, around, ball, band, hoop, rod, scattered, shift, stud, turn

PERIOD = 1200.0  # seconds; every part makes whole turns in this time

_METAL = Material(metallic=0.85, roughness=0.28)
_ENAMEL = Material(roughness=0.3)
_LIGHT = Material(unlit=True)

_GOLD, _BRASS, _SILVER = "ffd470", "f4c060", "c0c8d8"
_LAPIS, _GARNET, _TURQUOISE, _PEARL = "1c48b8", "c81438", "18c8c0", "f4f0e8"

_FIRE = {0.06: "fffff0", 0.095: "fff0a0", 0.13: "ffc030", 0.16: "f87810", 0.19: "a02808", 0.215: "300604"}  # by radius
_CAGE = 0.228

_UPRIGHT = turn(x=90)  # stands a ring up, so that its part spins it about a diameter
_OUTWARD = turn(z=-90)  # lays a solid's axis along x


def orrery() -> Scene:
    model = _Model()
    _gimbals(model)
    _sun(model)
    _planets(model)
    _stars(model)
    return flatten(model.meshes, model.rig, Bounds((-1.0, -1.0, -1.0), (1.0, 1.0, 1.0), 1.0))


class _Model:
    def __init__(self) -> None:
        self.rig = Clockwork(PERIOD)
        self.meshes: list[Mesh] = []
        self._painted = Material(roughness=0.45, base_texture=atlas())

    def add(self, part: int, shape: Shape, color: str, material: Material = _METAL) -> None:
        rgba = linear_rgba(np.array([list(bytes.fromhex(color))]) / 255)[0]
        self.meshes.append(Mesh(shape.positions, shape.triangles, material, rgba, shape.normals, part=part))

    def add_globe(self, part: int, radius: float, surface: str) -> None:
        shape = ball(radius, 32 if radius > 0.07 else 24)
        self.add(part, shape, "ffffff", self._painted)
        self.meshes[-1] = replace(self.meshes[-1], uvs=atlas_uvs(surface, shape.uvs))


def _gimbals(model: _Model) -> None:
    """Three rings, each pivoted within the last."""
    meridian = model.rig.add(0, turn(z=-20) @ turn(x=12) @ turn(y=-20), 8)
    for radius in (0.975, 0.925):
        model.add(meridian, band(radius - 0.008, radius + 0.008, 0.022, 96, crown=0.8).placed(_UPRIGHT), _GOLD)
    model.add(meridian, rod(0.925, 0.975, 0.007, 4).placed(_UPRIGHT @ around(72) @ _OUTWARD), _BRASS)
    model.add(meridian, ball(0.022, 10).placed(_UPRIGHT @ around(12) @ shift(x=0.95)), _GARNET, _ENAMEL)

    zodiac = model.rig.add(meridian, _pivots(model, meridian, 90, 0.88, 0.95) @ turn(y=57), 13)
    model.add(zodiac, band(0.868, 0.876, 0.07, 80, crown=0.2).placed(_UPRIGHT), _LAPIS, _ENAMEL)
    for edge in (-0.037, 0.037):
        model.add(zodiac, hoop(0.872, 0.016, 80, 4).placed(_UPRIGHT @ shift(y=edge)), _GOLD)
    model.add(zodiac, stud(0.021, 0.03).placed(_UPRIGHT @ around(24) @ shift(x=0.872) @ _OUTWARD), _GOLD)
    model.add(zodiac, stud(0.011, 0.026).placed(_UPRIGHT @ around(24, 7.5) @ shift(x=0.872) @ _OUTWARD), _SILVER)

    colure = model.rig.add(zodiac, _pivots(model, zodiac, 90, 0.81, 0.87) @ turn(y=-74), -19)
    model.add(colure, band(0.798, 0.822, 0.012, 80, crown=0.5).placed(_UPRIGHT), _SILVER)
    model.add(colure, stud(0.007, 0.05).placed(_UPRIGHT @ around(64) @ shift(x=0.8) @ _OUTWARD), _SILVER)
    model.add(colure, ball(0.022, 10).placed(_UPRIGHT @ around(8) @ shift(x=0.81)), _TURQUOISE, _ENAMEL)


def _pivots(model: _Model, part: int, degrees: float, inner: float, outer: float) -> Array:
    """Adds two pins across a ring, and returns the frame whose y axis runs through them."""
    frame = turn(z=degrees)
    ends = frame @ np.stack([np.eye(4), turn(z=180)])
    model.add(part, rod(inner - 0.02, outer, 0.014, 8).placed(ends), _SILVER)
    model.add(part, ball(0.02, 10).placed(ends @ shift(y=(inner + outer) / 2 - 0.008)), _GOLD)
    return frame


def _sun(model: _Model) -> None:
    """A glow without blending. Nested shells show only their far walls, so a ray sees the smallest that it enters."""
    sun = model.rig.add(0, turn(z=-20) @ turn(x=20), 24)
    radii = np.linspace(min(_FIRE), max(_FIRE), 20)
    for radius, color, tilt in zip(radii, ramp(radii, _FIRE), aimed(scattered(len(radii))), strict=True):
        shell = ball(radius, 20, 8).inside_out().placed(tilt)
        model.add(sun, shell, color.astype(np.uint8).tobytes().hex(), _LIGHT)
    # Great circles about the six axes of an icosahedron weave a cage of pentagons and triangles.
    axes = np.concatenate([np.eye(4)[None], around(5) @ turn(x=np.degrees(np.arctan(2)))])
    model.add(sun, hoop(_CAGE, 0.0075, 30, 3).placed(axes), _GOLD)


def _planets(model: _Model) -> None:
    """Three orbits at different tilts, each with two planets that balance on one arm."""
    inner = _orbit(model, turn(z=66) @ turn(x=42), 0.33, 180, 46, _GOLD)
    _planet(model, inner, 0.33, 0.056, "jade")
    _planet(model, inner, -0.33, 0.064, "desert")

    middle = _orbit(model, turn(z=-62) @ turn(x=48), 0.47, -12, -29, _SILVER)
    _moon(model, _planet(model, middle, 0.47, 0.088, "ocean"), 0.128, 0.02, 100, 110)
    _planet(model, middle, -0.47, 0.068, "amethyst")

    outer = _orbit(model, turn(z=20) @ turn(x=36), 0.62, -2, 17, _GOLD)
    giant = _planet(model, outer, 0.62, 0.112, "storm")
    _moon(model, giant, 0.148, 0.018, 200, 85)
    _moon(model, giant, 0.148, 0.014, 320, 85)
    ringed = _planet(model, outer, -0.62, 0.085, "ice")
    for start, end, color in ((0.106, 0.138, "f0dcb0"), (0.145, 0.168, "c8a878")):
        model.add(ringed, band(start, end, 0.003, 36, crown=0), color, _ENAMEL)


def _orbit(model: _Model, plane: Array, radius: float, start: float, turns: int, color: str) -> int:
    """Adds a beaded track, and returns the part that carries its planets round."""
    model.add(0, hoop(radius, 0.009, 64, 4).placed(plane), color)
    model.add(0, stud(0.011, 0.022).placed(plane @ around(round(radius * 60)) @ shift(x=radius)), color)
    arm = model.rig.add(0, plane @ turn(y=start), turns)
    model.add(arm, rod(_CAGE, radius, 0.008).placed(around(2) @ _OUTWARD), _BRASS)
    return arm


def _planet(model: _Model, arm: int, place: float, radius: float, surface: str) -> int:
    planet = model.rig.add(arm, shift(x=place) @ turn(z=-22, x=10), 50)
    model.add_globe(planet, radius, surface)
    model.add(planet, stud(0.007, 2 * radius + 0.07), _GOLD)
    return planet


def _moon(model: _Model, planet: int, distance: float, radius: float, start: float, turns: int) -> None:
    arm = model.rig.add(planet, turn(y=start), turns - 50)
    model.add(arm, rod(0, distance, 0.005, 4).placed(_OUTWARD), _SILVER)
    model.add(arm, ball(radius, 12).placed(shift(x=distance)), _PEARL, _ENAMEL)


def _stars(model: _Model) -> None:
    """Points of light at many depths, drifting against the rings."""
    sky = model.rig.add(0, turn(z=25), -4)
    random = np.random.default_rng(1)
    for count, size, color in ((60, 0.004, "90b4ff"), (36, 0.006, "fff0d0")):
        depths = np.stack([shift(y=depth) for depth in random.uniform(0.5, 0.985, count)])
        places = turn(x=count) @ aimed(scattered(count)) @ depths
        model.add(sky, stud(size, 2 * size).placed(places), color, _LIGHT)
