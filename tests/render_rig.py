"""Builds profiles and scenes for the pipeline's tests, and says by ray tracing what their pixels should be."""

import json
from contextlib import closing, contextmanager

import numpy as np

from dispd.common.bundle import FolderBundle
from dispd.daemon.profile import load_profile
from dispd.render.content.model import Batch, Bounds, Material, Scene
from dispd.render.content.options import ShowOptions
from dispd.render.content.rig import StillRig
from dispd.render.gpu.pipeline import Pipeline
from dispd.tools.offline import unattached

UNLIT = Material(unlit=True, double_sided=True)
SHEET = {"pitch_mm": 2.7, "angle": 18.0, "thickness_mm": 12.0, "shift_mm": 0.4, "views": 8}


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(np.asarray(value).tolist())


def write_profile(folder, screens, outputs=None, size=(160, 120), viewer=(0, 0, 1), **tables):
    """Without `outputs` there is one, called out."""
    lines = ["version = 1", *(f"{name} = {_toml(table)}" for name, table in tables.items())]
    lines.append(f"viewer = {_toml({'position': viewer})}")
    for output in outputs or [{}]:
        lines += ["[[output]]", *(f"{k} = {_toml(v)}" for k, v in ({"name": "out", "size": size} | output).items())]
    for screen in screens:
        lines += ["[[screen]]", *(f"{k} = {_toml(v)}" for k, v in ({"output": "out"} | screen).items())]
    path = folder / "site.toml"
    path.write_text("\n".join(lines) + "\n")
    return path


def make_display(folder, screens, **more):
    return unattached(load_profile(FolderBundle(write_profile(folder, screens, **more))))


def panel(width=0.4, height=0.3, x=0.0, **more):
    left, right, top = x - width / 2, x + width / 2, height / 2
    corners = {"lower_left": [left, -top, 0], "lower_right": [right, -top, 0], "upper_left": [left, top, 0]}
    return {"kind": "panel", **corners, **more}


def mesh_screen(folder, polygons, uvs=None):
    lines = []
    for number, polygon in enumerate(polygons):
        lines += ["v {} {} {}".format(*point) for point in polygon]
        lines += ["vt {} {}".format(*uv) for uv in (() if uvs is None else uvs[number])]
        back = range(-len(polygon), 0)
        lines.append("f " + " ".join(f"{index}" if uvs is None else f"{index}/{index}" for index in back))
    (folder / "facets.obj").write_text("\n".join(lines) + "\n")
    return {"kind": "mesh", "mesh": "facets.obj"}


def soup(triangles, colours, material=UNLIT, normals=None, rig=None):
    """A scene of separate triangles, each of one linear colour."""
    positions = np.asarray(triangles, np.float32).reshape(-1, 3)
    colours = np.asarray(colours, np.float32)
    rgba = np.ones((len(positions), 4), np.float32)
    rgba[:, : colours.shape[1]] = colours.repeat(3, axis=0)
    low, high = positions.min(0), positions.max(0)
    return Scene(
        positions=positions,
        normals=np.zeros_like(positions) if normals is None else np.asarray(normals, np.float32).reshape(-1, 3),
        uvs=np.zeros((len(positions), 2), np.float32),
        colors=rgba,
        parts=np.zeros(len(positions), np.uint32),
        triangles=np.arange(len(positions), dtype=np.uint32).reshape(-1, 3),
        batches=(Batch(0, len(positions) // 3, material, flat=normals is None),),
        rig=rig or StillRig(np.eye(4, dtype=np.float32)[None]),
        bounds=Bounds(tuple(low), tuple(high), float(np.linalg.norm(positions - (low + high) / 2, axis=1).max())),
    )


def confetti(seed, count, spread, size):
    """Triangles about the origin, and a pure colour for each."""
    rng = np.random.default_rng(seed)
    triangles = rng.uniform(-spread, spread, (count, 1, 3)) + rng.uniform(-size, size, (count, 3, 3))
    return triangles, rng.integers(1, 8, (count, 1)) >> np.arange(3) & 1


def layers(count):
    """Triangles that each cover the whole display, the nearest last."""
    triangles = np.array([[[-9, -9, 0], [9, -9, 0], [0, 9, 0]]] * count, float)
    triangles[:, :, 2] = np.linspace(-2, -1, count)[:, None]
    return triangles, np.array([[1, 0, 0]] * (count - 1) + [[0, 1, 0]])


@contextmanager
def running(display, content, fit=False, **options):
    with closing(Pipeline()) as pipeline:
        pipeline.configure(display)
        pipeline.show(content, ShowOptions(fit=fit, **options))
        yield pipeline


def frame(display, content, eye=None, fit=False, output="out", **options):
    with running(display, content, fit, **options) as pipeline:
        pipeline.draw(display.viewer if eye is None else eye, 0.0)
        return pipeline.read(output).astype(int)


def trace(eye, places, triangles, colours, one_sided=False):
    """The codes of the nearest triangle on the ray from the eye through each place (Möller and Trumbore)."""
    rays = places - eye
    nearest = np.full(places.shape[:-1], np.inf)
    codes = np.zeros(places.shape, int)
    for (a, b, c), colour in zip(np.asarray(triangles), colours, strict=True):
        p, q = np.cross(rays, c - a), np.cross(eye - a, b - a)
        with np.errstate(all="ignore"):
            scale = 1 / (p @ (b - a))
            u, v, t = (p * (eye - a)).sum(-1) * scale, (rays * q).sum(-1) * scale, q @ (c - a) * scale
            hit = (u >= 0) & (v >= 0) & (u + v <= 1) & (t > 0) & (t < nearest) & ((scale > 0) | (not one_sided))
        nearest[hit], codes[hit] = t[hit], 255 * np.asarray(colour)
    return codes


def panel_places(screen, size):
    """(height, width, 3): the centre of each pixel."""
    origin, right, top = (np.array(screen[key], float) for key in ("lower_left", "lower_right", "upper_left"))
    v, u = (np.mgrid[: size[1], : size[0]] + 0.5)[..., None]
    return top + u / size[0] * (right - origin) + v / size[1] * (origin - top)


def mesh_places(polygons, uvs, size):
    """The centre of each pixel in the room, and the normal there; NaN off the facets."""
    row, column = np.mgrid[: size[1], : size[0]] + 0.5
    points = np.stack([column / size[0], 1 - row / size[1], np.ones_like(row)], axis=-1)
    places, normals = np.full((2, *points.shape), np.nan)
    for polygon, corners in zip(polygons, uvs, strict=True):
        for last in range(2, len(polygon)):
            chosen = [0, last - 1, last]
            a, b, c = triangle = np.asarray(polygon, float)[chosen]
            weights = points @ np.linalg.inv(np.c_[np.asarray(corners)[chosen], np.ones(3)])
            inside = (weights >= -1e-9).all(-1)
            places[inside], normals[inside] = weights[inside] @ triangle, np.cross(b - a, c - a)
    return places, normals


def wrong_share(image, expected):
    """The share of lit pixels that are off. Only rounding on an edge should be, where anti-aliasing is off."""
    lit = expected.any(-1).sum()
    assert lit > 200, "too little is lit to judge"
    return (image != expected).any(-1).sum() / lit


def light_of(codes):
    signal = np.asarray(codes) / 255
    return np.where(signal > 0.04045, ((signal + 0.055) / 1.055) ** 2.4, signal / 12.92)


def code_of(light):
    light = np.asarray(light, float)
    return 255 * np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)
