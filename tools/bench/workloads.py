"""Scenes and displays for the benchmark, made in code so that every machine measures the same."""

import json
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...common.ready import ready_profiles
from ...render.content.model import Batch, Bounds, Material, Morphs, Scene
from ...render.content.rig import StillRig
from ...render.display import Display
from ...render.geometry import facing_axes, unit
from ..offline import read_display

PORTRAIT = {
    "pitch": 52.5,
    "slope": -7.2,
    "center": 0.3,
    "DPI": 324,
    "screenW": 1536,
    "screenH": 2048,
}  # of no real unit

_NEEDS_A_UNIT = "looking-glass"
_AROUND = 100  # quads around the tube
_BALL_VIEWER = 0.2, 0.3, 0.9


def knot(triangles: int) -> Scene:
    """A lit, closed trefoil tube, with as near to that many triangles as whole rings give."""
    rings = max(3, triangles // (2 * _AROUND))
    along = np.linspace(0, 2 * np.pi, rings, endpoint=False)
    reach = 2 + np.cos(3 * along)
    path = np.stack([reach * np.cos(2 * along), reach * np.sin(2 * along), 1.3 * np.sin(3 * along)], axis=1)
    ahead = unit(np.roll(path, -1, axis=0) - np.roll(path, 1, axis=0))
    side = unit(np.cross(ahead, [0, 0, 1]))
    around = np.linspace(0, 2 * np.pi, _AROUND, endpoint=False)[:, None]
    normals = np.cos(around) * side[:, None] + np.sin(around) * np.cross(ahead, side)[:, None]
    positions = (path[:, None] + 0.65 * normals).reshape(-1, 3)

    here = np.arange(rings * _AROUND).reshape(rings, _AROUND)
    beside, next_ring = np.roll(here, -1, axis=1), np.roll(here, -1, axis=0)
    across = np.roll(beside, -1, axis=0)
    corners = np.stack([here, beside, across, here, across, next_ring], axis=2).reshape(-1, 3)
    colours = np.ones((len(positions), 4), np.float32)
    colours[:, :3] = (0.45 + 0.4 * np.cos(along[:, None] + [0, 2, 4])).repeat(_AROUND, axis=0)
    x, y, z = abs(positions).max(0).tolist()
    return Scene(
        positions=positions.astype(np.float32),
        normals=normals.reshape(-1, 3).astype(np.float32),
        uvs=np.zeros((len(positions), 2), np.float32),
        colors=colours,
        parts=np.zeros(len(positions), np.uint32),
        triangles=corners.astype(np.uint32),
        batches=(Batch(0, len(corners), Material(roughness=0.45)),),
        rig=StillRig(np.eye(4, dtype=np.float32)[None]),
        bounds=Bounds((-x, -y, -z), (x, y, z), float(np.linalg.norm(positions, axis=1).max())),
    )


def writhing_knot(triangles: int) -> Scene:
    """The knot with a morph target that makes waves of it swell and shrink, so that every vertex moves each frame."""
    scene = knot(triangles)
    count = len(scene.positions)
    swell = 0.15 * np.sin(np.arange(count) // _AROUND * (24 * np.pi * _AROUND / count)).astype(np.float32)
    table = np.column_stack([np.arange(count), np.ones(count), np.zeros(count)]).astype(np.uint32)
    offsets = swell[:, None] * scene.normals
    morphs = Morphs(table, offsets, 0 * offsets, lambda seconds: np.cos([4 * seconds], dtype=np.float32))
    return replace(scene, morphs=morphs, rig=_Restless(scene.rig.matrices(0)))


class _Restless(StillRig):
    @property
    def animated(self) -> bool:
        return True


def faceted_ball(rings: int, segments: int, side: int, antialias: bool = True) -> Display:
    screen = f'kind = "mesh"\nshape = "sphere"\nradius = 0.25\nrings = {rings}\nsegments = {segments}'
    return _ball(screen, side, antialias)


def curved_ball(side: int, antialias: bool) -> Display:
    return _ball('kind = "curved"\nshape = "sphere"\nradius = 0.25', side, antialias)


def flat_for_ball(width: float, side: int, antialias: bool) -> Display:
    """A square panel through the middle of the ball, which faces the eye."""
    right, up, _ = facing_axes(unit(np.array(_BALL_VIEWER))) * width / 2
    corners = {"lower_left": -right - up, "lower_right": right - up, "upper_left": up - right}
    keys = "".join(f"\n{name} = {corner.tolist()}" for name, corner in corners.items())
    return _ball(f'kind = "panel"{keys}', side, antialias)


def _ball(screen: str, side: int, antialias: bool) -> Display:
    tables = f"[render]\nantialias = {str(antialias).lower()}\n[stage]\ncenter = [0, 0, 0]\nradius = 0.25"
    return _display(_BALL_VIEWER, f"size = [{side}, {side}]", f"{screen}\n{tables}")


def panel(mixing: str = "off", views: int = 0, antialias: bool = True) -> Display:
    """24 inches at 1920×1080 and 120 Hz, behind a lens if it has `views`."""
    screen = 'kind = "panel"\nlower_left = [-0.26, -0.146, 0]\n'
    screen += "lower_right = [0.26, -0.146, 0]\nupper_left = [-0.26, 0.146, 0]"
    if views:
        screen += (
            f"\nlens = {{ pitch_mm = {0.6832 * views / 8:.5f}, angle = 18.435, thickness_mm = 8.4, views = {views} }}"
        )
    screen += f"\n[render]\nantialias = {str(antialias).lower()}"
    return _display((0, 0, 2.95), f'size = [1920, 1080]\nrefresh = 120\nmixing = "{mixing}"', screen)


def portrait(quilt_filter: str) -> Display:
    lens = f'{{ looking_glass = "visual.json", quilt_filter = "{quilt_filter}" }}'
    return _display((0, 0, 0.6), "", f'kind = "panel"\nlens = {lens}')


def ready_displays() -> Iterator[tuple[str, Display]]:
    for name in ready_profiles():
        yield name, portrait("linear") if name == _NEEDS_A_UNIT else read_display(name)


def _display(viewer: tuple[float, float, float], output: str, screen: str) -> Display:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "visual.json").write_text(json.dumps(PORTRAIT))
        file = Path(folder, "bench.toml")
        file.write_text(
            f"version = 1\n[viewer]\nposition = {list(viewer)}\n"
            f'[[output]]\nname = "out"\n{output}\n[[screen]]\noutput = "out"\n{screen}\n'
        )
        return read_display(str(file))
