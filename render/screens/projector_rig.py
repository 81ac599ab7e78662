"""All the projectors of a profile, which blend with each other whether or not their outputs are attached."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...common.errors import DispdError
from ...common.outputs import DEFAULT_SIZE
from ...common.tables import within
from ..geometry import Array, facing_axes, unit
from .base import Screen
from .facets import Size
from .projector import Projector
from .projector_beam import Beam, ProjectorMaps
from .projector_blend import Blend, Lamp
from .projector_map import Picture

if TYPE_CHECKING:
    from ..display import Display

_FLAT = 0.002  # of the lit surface's size
_CELLS = 128  # along a side of a wall, in the search for the largest picture


def projector_maps(display: "Display", output: str, screen: int = 0) -> ProjectorMaps:
    """A projector's room points, blend weights and black lift. `screen` counts among those of the output."""
    if (beam := display.outputs[output].surfaces[screen].beam) is None:
        raise DispdError(f'that screen of output "{output}" is not a projector', "Name one that is.")
    return beam.maps()


class Rig:
    """`sizes` has those of the outputs that state one. `eyes` tells apart outputs that are for one eye only."""

    def __init__(self, screens: Sequence[Screen], sizes: Mapping[str, Size], eyes: Mapping[str, object]) -> None:
        self._projectors = {number: each for number, each in enumerate(screens, 1) if isinstance(each, Projector)}
        self._eyes = eyes
        self._sizes: dict[int, Size] = {}
        self.warnings = [
            f'Output "{each.output}" has a projector but no size, so its blend is worked out when it is plugged in, '
            "which holds the picture. Give it the size that it was calibrated at."
            for each in self._projectors.values()
            if not (each.region or each.output in sizes)
        ]
        self.resize(sizes)
        outlines = [_outline(each) for each in self._projectors.values()]
        wall = _largest_picture([each.beam for each in self._projectors.values()]) if outlines else None
        for each, outline in zip(self._projectors.values(), outlines, strict=True):
            each.outline = outline if wall is None or isinstance(each.shape, Picture) else wall

    def resize(self, sizes: Mapping[str, Size]) -> bool:
        """Says whether the beams are new. An output that is not in `sizes` keeps the size that it had."""
        wanted = {
            number: each.region.size if each.region else sizes.get(each.output, self._sizes.get(number, DEFAULT_SIZE))
            for number, each in self._projectors.items()
        }
        if wanted == self._sizes:
            return False
        groups: dict[object, list[tuple[Projector, Lamp]]] = {}
        for number, each in self._projectors.items():
            with within(f"screen {number}"):
                group = (each.keys.blend, self._eyes[each.output]) if each.keys.blend else number
                groups.setdefault(group, []).append((each, each.lamp(wanted[number])))
        for members in groups.values():
            blend = Blend([lamp for _, lamp in members])
            for each, lamp in members:
                each.beam = Beam(lamp, blend, each.laying)
        self._sizes = wanted
        return True

    def bake(self) -> None:
        """Does the slow work now, so that the process which draws has none of it left."""
        for each in self._projectors.values():
            each.beam.bake()
        for each in self._projectors.values():
            each.beam.optics.release()


def _outline(projector: Projector) -> Array:
    if isinstance(projector.shape, Picture):
        return projector.shape.corners(projector.viewer)[None]
    return projector.beam.stand_ins.corners


def _largest_picture(beams: Sequence[Beam]) -> Array | None:
    """If all light one plane: the largest upright rectangle that they cover between them, as one facet."""
    footprints = [beam.optics.coarse for beam in beams]
    points = np.concatenate([each.points[each.lit] for each in footprints]).astype(float)
    normal = unit(np.concatenate([each.normals[each.lit] for each in footprints]).mean(0, dtype=float))
    if not normal.any() or np.ptp(points @ normal) > _FLAT * np.linalg.norm(np.ptp(points, axis=0)):
        return None
    axes = facing_axes(normal)
    local = points @ axes.T
    # The footprints hold the centres of cells, and the light reaches half a cell farther.
    margin = min(np.sqrt(np.median(each.areas[each.lit])) * max(beams[k].optics.size) / max(each.size) / 2
                 for k, each in enumerate(footprints))  # fmt: skip
    x, y = (np.linspace(local[:, k].min() - margin, local[:, k].max() + margin, _CELLS + 1) for k in (0, 1))
    nodes = np.stack([*np.meshgrid(x, y), np.full((_CELLS + 1,) * 2, local[:, 2].mean())], axis=2) @ axes
    probes = ((nodes[1:, 1:] + nodes[:-1, :-1]) / 2).reshape(-1, 3).astype(np.float32)
    normals = np.tile(normal.astype(np.float32), (len(probes), 1))
    covered = np.zeros(len(probes), bool)
    for beam, each in zip(beams, footprints, strict=True):
        shares = beam.optics.locate(probes, normals)
        covered |= (abs(shares - 0.5) < 0.5).all(1) & each.lit.take(each.cells(shares))
    if (found := _largest_block(covered.reshape(_CELLS, _CELLS))) is None:
        return None
    bottom, top, left, right = found
    corners: Array = nodes[[bottom, bottom, top, top], [left, right, right, left]][None]
    return corners


def _largest_block(cells: np.typing.NDArray[np.bool_]) -> tuple[int, int, int, int] | None:
    """The first and the end row, and the first and the end column."""
    best, found, columns = 0, None, np.arange(1, cells.shape[1] + 1)
    for first in range(len(cells)):
        whole = np.logical_and.accumulate(cells[first:], axis=0)
        widths = columns - np.maximum.accumulate(np.where(whole, 0, columns), axis=1)
        areas = widths * np.arange(1, len(whole) + 1)[:, None]
        row, column = divmod(int(areas.argmax()), cells.shape[1])
        if areas[row, column] > best:
            best, found = (
                areas[row, column],
                (first, first + row + 1, column + 1 - int(widths[row, column]), column + 1),
            )
    return found
