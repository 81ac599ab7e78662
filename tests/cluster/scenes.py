"""Scenes that take each path through the cutting, the culling and the layout."""

from dataclasses import replace

import numpy as np
from content.samples import SQUARE, Gltf, load
from render_rig import confetti, soup

from dispd.render.content.builtin import load_builtin
from dispd.render.content.model import Material
from dispd.tools.bench.workloads import knot, writhing_knot


def patchwork(folder):
    """A ring of textured, masked and blended squares, each of its own material, and a skinned ribbon through it."""
    gltf, random = Gltf(), np.random.default_rng(1)
    for number in range(12):
        texture = gltf.texture(random.integers(0, 256, (16, 16, 4)))
        look = {"alphaMode": ("OPAQUE", "MASK", "BLEND")[number % 3], "doubleSided": True}
        material = gltf.add("materials", pbrMetallicRoughness={"baseColorTexture": {"index": texture}}, **look)
        uvs = {"TEXCOORD_0": gltf.accessor(np.array(SQUARE)[:, :2])}
        mesh = gltf.mesh(SQUARE, uvs, indices=gltf.accessor([0, 1, 2, 0, 2, 3], "u2"), material=material)
        place = [2 * np.cos(number / 1.9), number % 4 * 0.8 - 1.7, 2 * np.sin(number / 1.9)]
        gltf.add("nodes", mesh=mesh, translation=place)
    along = np.linspace(0, 1, 60).repeat(2)
    ribbon = np.column_stack([4 * along - 2, np.tile([0, 0.3], 60), 0 * along])
    weights = np.column_stack([1 - along, along, 0 * along, 0 * along])
    skinned = {"JOINTS_0": gltf.accessor([[0, 1, 0, 0]] * 120, "u1"), "WEIGHTS_0": gltf.accessor(weights)}
    mesh = gltf.mesh(ribbon, skinned, mode=5, material=gltf.add("materials", doubleSided=True))
    joints = [gltf.add("nodes"), gltf.add("nodes")]
    gltf.add("nodes", mesh=mesh, skin=gltf.add("skins", joints=joints))
    gltf.animate(joints[1], "translation", [0, 1, 2], [[0, -1.5, 0], [0, 1.5, 1], [0, -1.5, 0]])
    return load(folder / "patchwork.glb", gltf.glb())


def sprites(folder):
    gltf, random = Gltf(), np.random.default_rng(2)
    gltf.shown(random.uniform(-1, 1, (600, 3)), mode=0)
    gltf.shown(random.normal(0, 0.05, (300, 3)).cumsum(0), mode=3)
    return load(folder / "sprites.glb", gltf.glb())


def decals(folder):
    """Every triangle twice, in two colours: only their order says which shows."""
    triangles, colours = confetti(3, 300, 1.0, 0.15)
    return soup(np.concatenate([triangles, triangles]), np.concatenate([colours, 1 - colours]))


def glass(folder):
    scene = knot(3000)
    clear = replace(scene.batches[0], material=Material(alpha="blend", double_sided=True))
    return replace(scene, batches=(clear,), colors=scene.colors * np.array([1, 1, 1, 0.5], np.float32))


SCENES = {
    "orrery": lambda folder: load_builtin("builtin:demo"),
    "morphing": lambda folder: writhing_knot(20_000),
    "patchwork": patchwork,
    "sprites": sprites,
    "decals": decals,
    "glass": glass,
}
