"""What every node knows of a scene before it has any piece of it."""

import math
from collections.abc import Generator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...render.content.model import Batch, Bounds, Material, Texture
from ...render.extents import blend_samples, could_light_vertices, grain
from .parcels import vertex_type
from .pieces import Pieces
from .ranges import Numbers


@dataclass(frozen=True, eq=False)
class Outline:
    """The materials of its batches have blanks for textures, whose pixels come with the first piece that uses them."""

    batches: tuple[Batch, ...]
    totals: Numbers  # (batches, 3): the vertices, triangles and morph rows of all their pieces
    grains: tuple[float, ...]
    blend_samples: tuple[NDArray[np.float64], NDArray[np.uint32]]
    textures: Mapping[Texture, tuple[int, tuple[int, ...]]]  # each blank's number, and its true shape
    vertex_type: np.dtype[np.void]
    bounds: Bounds
    parts: int
    targets: int


def textures_of(material: Material) -> dict[str, Texture]:
    return {slot: value for slot, value in vars(material).items() if isinstance(value, Texture)}


def with_textures(batch: Batch, others: Mapping[Texture, Texture]) -> Batch:
    slots = {slot: others[texture] for slot, texture in textures_of(batch.material).items()}
    return replace(batch, material=replace(batch.material, **slots))  # type: ignore[arg-type]


def outline_of(pieces: Pieces, numbers: Mapping[Texture, int]) -> Outline:
    scene = pieces.scene
    blanks = {texture: replace(texture, pixels=np.zeros((0, 0, 4), np.uint8)) for texture in numbers}
    totals = np.zeros((len(scene.batches), 3), np.intp)
    np.add.at(totals, pieces.batches, pieces.counts)
    is_measured = [not scene.live and each.shape == "surface" and could_light_vertices(each) for each in scene.batches]
    return Outline(
        batches=tuple(with_textures(batch, blanks) for batch in scene.batches),
        totals=totals,
        grains=tuple(
            _result(grain(scene, batch)) if wanted else math.inf
            for batch, wanted in zip(scene.batches, is_measured, strict=True)
        ),
        blend_samples=blend_samples(scene),
        textures={blanks[texture]: (number, texture.pixels.shape) for texture, number in numbers.items()},
        vertex_type=vertex_type(scene),
        bounds=scene.bounds,
        parts=len(scene.rig.matrices(0.0)),
        targets=len(scene.morphs.weights(0.0)) if scene.morphs else 0,
    )


def _result(steps: Generator[None, None, float]) -> float:
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return float(end.value)
