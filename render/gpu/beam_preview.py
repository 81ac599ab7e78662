"""The projectors' part of the preview: their surface, with the light of each added to it."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.opengl import GL
from ..display import Display
from ..screens.base import Region
from ..screens.facets import Facets
from ..screens.projector_beam import Beam
from .beam import uploaded
from .facet_mesh import FacetMesh
from .objects import Store
from .shaders import Shaders, bind_textures


@dataclass(frozen=True)
class _Lit:
    output: str
    mesh: FacetMesh
    textures: tuple[int, int]
    uniforms: Mapping[str, Any]
    lead: float  # how much nearer than the surface its light is drawn


class BeamPreview:
    """Parts of the surface that face away are left out, so that a room or a dome can be looked into from outside."""

    def __init__(self, store: Store, shaders: Shaders, display: Display) -> None:
        self._shaders = shaders
        beams = [
            (name, s.region, s.beam) for name, output in display.outputs.items() for s in output.surfaces if s.beam
        ]
        self._lit = [_lit(store, *each) for each in beams]
        shells = {id(each): each for _, _, beam in beams if (each := beam.optics.whole_surface) is not None}
        quads = [each[:, [0, 1, 2, 2]] for each in shells.values()]
        self._meshes = [FacetMesh(store, Facets(each, np.zeros((len(each), 4, 2)), (1, 1))) for each in quads]

    def draw(self, codes: Mapping[str, int], responses: Mapping[str, int], view: Mapping[str, Any]) -> None:
        """Within `drawing_scene`, after the other screens."""
        if not self._lit:
            return
        self._shaders.get("beam_preview.vert", "beam_preview.frag").use(**view)
        for mesh in (*self._meshes, *(each.mesh for each in self._lit)):
            mesh.draw()
        GL.glDepthMask(False)
        GL.glEnable(GL.GL_BLEND)
        GL.glBlendFunc(GL.GL_ONE, GL.GL_ONE)
        for each in self._lit:
            program = self._shaders.get("beam_preview.vert", "beam_preview.frag", LIT=True, EVEN=bool(each.textures[1]))
            program.use(**{**view, "near": view["near"] * each.lead}, **each.uniforms)
            bind_textures(0, codes[each.output], *each.textures)
            bind_textures(7, responses[each.output])
            each.mesh.draw()


def _lit(store: Store, output: str, region: Region, beam: Beam) -> _Lit:
    places, brightness = (_at_once(uploaded(store, each)) for each in (beam.tables.places, beam.tables.brightness))
    coarse = beam.optics.coarse
    slack = 3 * float(np.sqrt(np.percentile(coarse.areas[coarse.lit], 95))) + beam.optics.slack
    uniforms = {"region": region, "black": beam.keys.black, "slack": slack}
    lead = 1.002 if beam.optics.whole_surface is not None else 1.01  # maps do not quite agree about the surface
    return _Lit(output, FacetMesh(store, beam.tiling.facets), (places, brightness), uniforms, lead)


def _at_once(steps: Generator[None, None, int]) -> int:
    while True:
        try:
            next(steps)
        except StopIteration as done:
            return int(done.value)
