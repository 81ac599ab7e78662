"""The panels of a profile that have a lens, or are to get one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import DispdError
from ..common.tables import in_any_case
from ..daemon.profile import Profile
from ..drivers.cameras.photo import Codes
from ..render.geometry import Array
from ..render.screens.base import Region
from ..render.screens.lens import Lens, Pane
from .profile_edit import ProfileEdit
from .screens import Screens, Size

STRIPES = {"rgb": (1, 0), "bgr": (-1, 0), "vrgb": (0, 1), "vbgr": (0, -1)}  # from red to blue, in columns and rows
_MAKERS = ("mask", "looking_glass", "wowvx")


@dataclass(frozen=True, eq=False)
class Tile:
    index: int  # among the profile's screens
    output: str
    region: Region
    pane: Pane  # upright
    keys: Mapping[str, Any]  # of its lens; none if it has none yet
    views: int
    viewer: Array  # in the pane's frame

    @property
    def name(self) -> str:
        return f'screen {self.index + 1} on "{self.output}"'

    @property
    def is_sheet(self) -> bool:
        return not any(key in self.keys for key in _MAKERS)

    @property
    def subpixels(self) -> str:
        return str(self.keys.get("subpixels", "rgb")).lower()

    def places(self, pixels: Array) -> Array:
        """From (..., 2) columns and rows, counted from the region's corner, to (..., 3) in the pane's frame."""
        flat = pixels @ self.pane.from_pixels[:, :2].T + self.pane.from_pixels[:, 2]
        return np.concatenate([flat, np.zeros_like(flat[..., :1])], -1)


def tiles_of(edit: ProfileEdit, screens: Screens, only: Sequence[int], views: int | None) -> list[Tile]:
    """Those with the numbers in `only`, or all. With `views`, bare panels count too."""
    names, tables = [each.name for each in edit.profile.requests], edit.tables["screen"]
    outputs = [in_any_case(table["output"], names) for table in tables]
    lensed = [k for k, table in enumerate(tables) if "lens" in table and "wowvx" not in table["lens"]]
    bare = [k for k, table in enumerate(tables) if table["kind"].lower() == "panel" and "lens" not in table]
    remedy = "For a panel that has no lens in the profile yet, give the number of --views."
    for number in only:
        if number - 1 not in lensed + bare * bool(views):
            raise DispdError(f"{edit.path.name} has no screen {number} with a lens to calibrate", remedy)
    if not (chosen := list(dict.fromkeys(number - 1 for number in only)) or lensed or bare * bool(views)):
        raise DispdError(f"{edit.path.name} has no panel with a lens to calibrate", remedy)
    display, tiles = screens.display(edit.profile), []
    for index in chosen:
        screens.size(output := outputs[index])
        surface, keys = display.outputs[output].surfaces[outputs[:index].count(output)], tables[index].get("lens", {})
        pane = surface.lens.pane if surface.lens else Pane.of(surface.facets.corners[0], surface.region.size)
        count = views or (surface.lens.views if surface.lens else 0)
        tiles.append(Tile(index, output, surface.region, pane, keys, count, pane.local(display.viewer)))
        if tiles[-1].viewer[2] <= 0:
            cause = f"viewer.position is not in front of {tiles[-1].name}"
            raise DispdError(cause, "Set it to where the lens is to be focused.")
    return tiles


def on_outputs(screens: Screens, pictures: Mapping[Tile, Codes]) -> dict[str, Codes]:
    frames = {tile.output: np.zeros((*screens.size(tile.output)[::-1], 3), np.uint8) for tile in pictures}
    for tile, picture in pictures.items():
        x, y, width, height = tile.region
        frames[tile.output][y : y + height, x : x + width] = picture
    return frames


def lens_of(profile: Profile, screens: Screens, tile: Tile) -> Lens:
    surfaces = screens.display(profile).outputs[tile.output].surfaces
    return next(each.lens for each in surfaces if each.region == tile.region and each.lens)


def views_of(lens: Lens, size: Size) -> NDArray[np.uint8]:
    """(rows, columns, 3): the view of each sub-pixel, for a head at rest."""
    return np.minimum(_phases(lens, size) * lens.views, lens.views - 1).astype(np.uint8)


def grain_of(lens: Lens) -> float:
    """The least that its views can move, in views. Many sheets repeat after a few sub-pixels, and allow whole ones."""
    phases = np.sort(_phases(lens, (64, 64)), None)
    return float(np.diff(phases, append=phases[0] + 1).max() * lens.views)


def _phases(lens: Lens, size: Size) -> NDArray[np.float32]:
    pattern, columns, rows = lens.rest.pattern, np.arange(size[0]), np.arange(size[1])
    down = (pattern.per_row * rows % 1).astype(np.float32)
    cell = pattern.offsets[:, columns % pattern.offsets.shape[1]] + pattern.per_column * columns[:, None]
    phases: NDArray[np.float32] = (cell % 1).astype(np.float32)[rows % len(cell)] + down[:, None, None]
    phases -= np.floor(phases)
    return phases
