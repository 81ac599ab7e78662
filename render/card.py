"""Where a flat picture lies: on the wall itself, or as a card that stands in the stage of any other display."""

from dataclasses import dataclass

import numpy as np

from .content.model import Picture, QuiltLayout
from .display import Display
from .geometry import Array

_SQUARE_ENOUGH = 1.05  # pixels this near to square are taken as square, as corners are measured by hand
_STRETCH = 1.4  # quilts squeeze their tiles by up to this much to fill a texture


@dataclass(frozen=True, eq=False)
class Card:
    top_left: Array
    across: Array
    down: Array
    on_screens: bool

    def mapping(self, eye: Array) -> Array:
        """3×4: from a pixel's place (x, y, z, 1) to (u·w, v·w, w) on the card, v down; w ≤ 0 misses it."""
        if self.on_screens:
            origin, third = self.top_left, np.cross(self.across, self.down)
        else:
            origin, third = eye, self.top_left - eye
        basis = np.column_stack([self.across, self.down, third])
        if abs(np.linalg.det(basis)) < 1e-9 * np.prod(np.linalg.norm(basis, axis=0)) or not third.any():
            return np.zeros((3, 4))  # seen edge on
        inverse = np.linalg.inv(basis)
        mapping = np.column_stack([inverse, -inverse @ origin])
        if self.on_screens:
            mapping[2] = 0, 0, 0, 1
        return mapping


def card_for(picture: Picture, display: Display) -> Card:
    """The largest card of the picture's shape that shows whole."""
    stage = display.stage
    shape = np.array([picture_aspect(picture, stage.half[0] / stage.half[1]), 1.0])
    room = 2 * stage.half[:2]
    if stage.kind == "ball":
        size = shape * room[0] / np.hypot(*shape)
        margin = (room - size) / 2
    elif (pixel := _square_pixel(display)) is not None:
        pixels = np.round(room / pixel)
        fitted = np.maximum(1, np.round(shape * (pixels / shape).min()))
        size, margin = fitted * pixel, (pixels - fitted) // 2 * pixel
    else:
        size = shape * (room / shape).min()
        margin = (room - size) / 2
    right, down = stage.axes[0], -stage.axes[1]
    corner = margin - room / 2
    top_left = stage.centre + corner[0] * right + corner[1] * down
    return Card(top_left, size[0] * right, size[1] * down, on_screens=stage.kind == "wall")


def zoomed_card(picture: Picture, display: Display, zoom: int, pan: tuple[int, int]) -> Card:
    """Each of the picture's pixels is `zoom` of the screens' each way. On a wall it keeps to a panel's grid."""
    stage, quilt = display.stage, picture.quilt or QuiltLayout(1, 1)
    axes = stage.axes[:2] * [[1], [-1]]  # right and down
    pixels = np.array([picture.pixels.shape[1] / quilt.columns, picture.pixels.shape[0] / quilt.rows])
    corner, pixel = -zoom * (pixels / 2 + pan), np.full(2, display.pixel)
    panels = (each for each in (display.whole or display).surfaces if each.is_panel)
    if stage.kind == "wall" and (first := next(panels, None)):
        placement = first.facets.placements[0]
        pixel = abs(axes @ placement[:, :2]).max(1)
        origin = axes @ (placement @ [-first.region.x, -first.region.y, 1] - stage.centre) / pixel
        block = 2 - zoom % 2  # so that a pixel of an even zoom fills whole blocks of spatial mixing
        corner = origin + block * np.floor((corner - origin) / block + 0.01)
    across, down = (zoom * pixels * pixel)[:, None] * axes
    return Card(stage.centre + corner * pixel @ axes, across, down, on_screens=stage.kind == "wall")


def picture_aspect(picture: Picture, stage_aspect: float) -> float:
    aspect = picture.pixels.shape[1] / picture.pixels.shape[0] * picture.pixel_aspect
    if picture.projection == "rgbd":
        return float(aspect / 2)
    if (quilt := picture.quilt) is None:
        return float(aspect)
    tile = aspect * quilt.rows / quilt.columns
    return quilt.aspect or float(stage_aspect if 1 / _STRETCH < tile / stage_aspect < _STRETCH else tile)


def _square_pixel(display: Display) -> Array | None:
    """A lone panel's pixel along the stage's axes, in metres."""
    surfaces = display.surfaces
    if not (display.is_one_screen and display.stage.kind == "wall" and surfaces and surfaces[0].is_panel):
        return None
    steps = abs(display.stage.axes[:2] @ surfaces[0].facets.placements[0, :, :2])
    pixel: Array = steps.max(1)
    aligned = steps.min(1).max() < 1e-6 * pixel.min()
    return pixel if aligned and pixel.max() < _SQUARE_ENOUGH * pixel.min() else None
