"""Lays the facets of a mesh flat in quilts, all at one pixel density (Harish, 2.6.3).

Displays are wired to these layouts. A change here, or in what this imports, must leave every layout as it is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...common.errors import DispdError
from ..geometry import Array
from .facets import Size
from .polygons import Indices, Polygons
from .shelves import GUTTER, Shelved, cells_of, fitting, shelve
from .unfolding import Patches, Unfolder, Window

Method = Literal["rectangles", "unfolding"]

MOST_QUILTS = 64
_STEPS = 1024  # densities that are tried, up to the highest conceivable
_MOST_FOR_BLOCKS = 4000  # faces; blocks of more clash all over, which is slow to sort out and seldom pays
_SLACK = 1.13  # of a strip's first face; no round number, so that no regular mesh lands on the limit


@dataclass(frozen=True, eq=False)
class Packing:
    faces: Polygons
    size: Size
    method: Method
    density: float  # pixels a metre
    quilts: Indices  # of each face
    pixels: Array  # (c, 2): each corner, from the top left of its quilt

    @property
    def count(self) -> int:
        return int(self.quilts.max()) + 1

    @property
    def used(self) -> float:
        """The share of the quilts' area that is on a facet."""
        return self.faces.area * self.density**2 / (self.count * self.size[0] * self.size[1])

    def triangles(self, quilt: int = 0) -> Indices:
        """(t, 3) corners. Part of a warped face can be edge-on to its plane, and has no pixels."""
        triangles = self.faces.triangles
        points = self.pixels[triangles]
        has_pixels = abs(np.linalg.det(points[:, 1:] - points[:, :1])) > 1e-9
        kept: Indices = triangles[has_pixels & (self.quilts[self.faces.owners[triangles[:, 0]]] == quilt)]
        return kept


class _Trial(NamedTuple):
    method: Method
    patches: Patches
    density: float
    shelved: Shelved


def pack_densest(faces: Polygons, size: Size, quilts: int = 1, method: Method | None = None) -> Packing:
    """At the highest density that fits in so many quilts. Every face must have some area."""
    unfolder = Unfolder(faces)
    ideal = (quilts * size[0] * size[1] / faces.area) ** 0.5
    plain = _densest("rectangles", unfolder.singles, size, quilts, ideal, 0.0)
    if plain is None:
        room = f"{size[0]}×{size[1]} pixels" if quilts == 1 else f"{quilts} quilts of {size[0]}×{size[1]} pixels"
        raise DispdError(f"{len(faces):,} facets do not fit in {room}", "Use a larger output.")
    best = None if method == "unfolding" else plain
    if method != "rectangles":
        for window in _windows(len(faces), size, ideal):
            patches = unfolder.unfolded(window, GUTTER / plain.density)
            best = _densest("unfolding", patches, size, quilts, ideal, best.density if best else 0.0) or best
    return _packing(faces, size, best or plain)


def pack_at(faces: Polygons, size: Size, density: float, method: Method | None = None) -> Packing:
    """At a given density, in as few quilts as will do; then with the least waste inside the pieces' rectangles."""
    unfolder = Unfolder(faces)
    extents = unfolder.singles.extents * density
    if not (fits := fitting(extents, size)).all():
        width, height = cells_of(extents[fits.argmin()]) - GUTTER
        raise DispdError(
            f"a facet needs {width:.0f}×{height:.0f} pixels, and a quilt has {size[0]}×{size[1]}",
            "Use larger quilts or larger pixels, and check that the mesh is in metres.",
        )
    choices: list[tuple[Method, Patches]] = [] if method == "unfolding" else [("rectangles", unfolder.singles)]
    if method != "rectangles":
        windows = _windows(len(faces), size, density)
        choices += [("unfolding", unfolder.unfolded(window, GUTTER / density)) for window in windows]
    trials = [
        _Trial(name, patches, density, shelved)
        for name, patches in choices
        for standing in (False, True)
        if (shelved := shelve(patches.extents * density, size, standing, MOST_QUILTS))
    ]
    if not trials:
        raise DispdError(
            f"the facets need more than {MOST_QUILTS} quilts of {size[0]}×{size[1]} pixels",
            "Use larger quilts or larger pixels, and check that the mesh is in metres.",
        )
    return _packing(faces, size, min(trials, key=_cost))


def _cost(trial: _Trial) -> tuple[int, float]:
    return int(trial.shelved.quilts.max()), float(cells_of(trial.patches.extents * trial.density).prod(1).sum())


def _windows(count: int, size: Size, density: float) -> Iterator[Window]:
    """Strips along and across a face, which nest triangles and spare gutters; and blocks, for what lies flat."""
    short, long = (np.sort(size) / density).tolist()
    yield lambda _, height: (long / 3.01, min(_SLACK * height, short))
    yield lambda width, _: (min(_SLACK * width, long), short / 3.01)
    if count <= _MOST_FOR_BLOCKS:
        yield lambda *_: (long / 4.001, short / 4.001)


def _densest(method: Method, patches: Patches, size: Size, quilts: int, ideal: float, rival: float) -> _Trial | None:
    """None unless it is denser than the rival. The search is over whole steps, so rounding does not steer it."""
    highest = min(ideal, float((np.sort(size) / np.sort(patches.extents, axis=1).max(0)).min()))
    best, low, high = None, int(rival / highest * _STEPS + 1e-6), _STEPS + 1
    step = low + 1  # most candidates lose at once
    while low < step < high:
        density = highest * step / _STEPS
        extents = patches.extents * density
        if shelved := shelve(extents, size, False, quilts) or shelve(extents, size, True, quilts):
            best, low = _Trial(method, patches, density, shelved), step
        else:
            high = step
        step = (low + high) // 2
    return best


def _packing(faces: Polygons, size: Size, trial: _Trial) -> Packing:
    patches, shelved = trial.patches, trial.shelved
    patch = patches.numbers[faces.owners]
    flat = np.where(shelved.turned[patch], patches.flat * 1j + patches.extents[patch, 1], patches.flat)
    pixels = np.stack([flat.real, flat.imag], axis=1) * trial.density + shelved.origins[patch]
    return Packing(faces, size, trial.method, trial.density, shelved.quilts[patches.numbers], pixels.clip(0, size))
