"""A lenticular sheet that does not exist. Rays are bent by its lenses, one by one, onto the panel's stripes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..drivers.cameras.opencv import cv2
from ..drivers.cameras.photo import Codes, Photo
from ..render.geometry import Array
from .graycode import Floats
from .lens_tiles import STRIPES, Tile
from .poses import looking_at, pose_of
from .simulated_camera import SimulatedCamera, light_of

_DEFOCUS = 0.08  # the share of a lens's width that its spot has
_RAYS_A_LENS = 5
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class HiddenSheet:
    """Cylindrical lenses `width` apart, `gap` before the pixels. One's axis passes `origin`. In the pane's frame."""

    tile: Tile
    width: float
    across: Array  # the direction from one lens to the next
    gap: float
    origin: Array

    def landing(self, x: NDArray[np.floating], y: NDArray[np.floating], eye: Array) -> tuple[Floats, Floats]:
        """The column and row that are seen at these points of the sheet."""
        (nx, ny), (ex, ey, ez), (ox, oy) = self.across.tolist(), eye.tolist(), self.origin.tolist()
        beside = ((x - ox) * nx + (y - oy) * ny) / self.width
        bend = (beside - np.rint(beside)) * (self.width * (1 - _DEFOCUS))  # a thin lens turns rays toward its focus
        run = self.gap / (ez - self.gap)
        x, y = x + (x - ex) * run - bend * nx, y + (y - ey) * run - bend * ny
        (a, b, c), (d, e, f), _ = np.linalg.inv(np.r_[self.tile.pane.from_pixels, [[0, 0, 1]]]).tolist()
        return np.asarray(a * x + b * y + c, np.float32), np.asarray(d * x + e * y + f, np.float32)

    def photograph(self, camera: SimulatedCamera, pose: Array, codes: Codes) -> Photo:
        """`pose` is in the pane's frame."""
        eye, half, stripe = pose[:3, 3], self.tile.pane.half, np.array(STRIPES[self.tile.subpixels])
        pixel = abs(self.tile.pane.from_pixels[:, :2]).max(1)
        spacing = np.minimum(pixel, self.width / _RAYS_A_LENS / abs(self.across).clip(1e-6))
        columns, rows = np.ceil(2 * half / spacing).astype(int).tolist()
        # Rays at even steps would beat against the lenses, so each line of them starts elsewhere.
        across, down = np.arange(columns), np.arange(rows)[:, None]
        x = (across.astype("f4") + (down * _GOLDEN % 1).astype("f4")) * float(2 * half[0] / columns) - float(half[0])
        y = float(half[1]) - (down.astype("f4") + (across * 2**0.5 % 1).astype("f4")) * float(2 * half[1] / rows)
        column, row = self.landing(x, y, eye)
        along = (column if stripe[0] else row) % 1
        colour = np.minimum(3 * along, 2).astype(np.uint8)
        colour = colour if stripe.sum() > 0 else 2 - colour
        seen = cv2.remap(codes, np.floor(column), np.floor(row), cv2.INTER_NEAREST)
        scale = min(1.0, 2.5 * camera.intrinsics.focal[0] * float(2 * half[0] / eye[2]) / columns)
        size = round(columns * scale), min(rows, round(columns * scale * half[1] / half[0]))
        planes = [
            cv2.resize(
                cv2.LUT(plane * (colour == k), light_of(np.arange(256, dtype=np.uint8))),
                size,
                interpolation=cv2.INTER_AREA,
            )
            for k, plane in enumerate(cv2.split(seen))
        ]
        corners = np.array(
            [[-half[0], -half[1], self.gap], [half[0], -half[1], self.gap], [-half[0], half[1], self.gap]]
        )
        return camera.photograph_flats(pose, [(corners, 3 * cv2.merge(planes))])

    def card(self, views: NDArray[np.integer], places: Array) -> list[int]:
        """The view that is strongest at each of those places, if the sub-pixels show these `views`."""
        x, y = np.random.default_rng(0).uniform(-0.9, 0.9, (2, 300)) * self.tile.pane.half[:, None]
        stripe, strongest = np.array(STRIPES[self.tile.subpixels]), []
        for place in places:
            column, row = self.landing(x, y, place)
            colour = np.minimum((column if stripe[0] else row) % 1 * 3, 2).astype(int)
            row, column = (each.clip(0, side - 1) for each, side in zip((row, column), views.shape, strict=False))
            seen = views[row.astype(int), column.astype(int), colour if stripe.sum() > 0 else 2 - colour]
            strongest.append(int(np.bincount(seen).argmax()))
        return strongest


def hidden_sheet(tile: Tile, random: np.random.Generator, only_shifted: bool = False) -> HiddenSheet:
    """Some way from the profile's; for a panel with no lens yet, a usual one."""
    usual = 1000 * abs(tile.pane.from_pixels[0, :2]).max() * min(tile.views, 12) / 3
    pitch, angle = tile.keys.get("pitch_mm", usual), tile.keys.get("angle", 15.0)
    thickness = tile.keys.get("thickness_mm", 5 * pitch)
    if not only_shifted:
        pitch, thickness = pitch * random.uniform(0.95, 1.05), thickness * random.uniform(0.8, 1.2)
        angle += random.uniform(-2, 2)
    across = np.array([math.cos(math.radians(angle)), math.sin(math.radians(angle))])
    origin = np.array([random.uniform(-0.5, 0.5) * pitch / 1000, 0])
    return HiddenSheet(tile, pitch / 1000, across, thickness / 1000, origin)


def camera_poses(tile: Tile, camera: SimulatedCamera, random: np.random.Generator) -> list[Array]:
    """In the pane's frame: near and far, to all sides of the line to the viewer, and held by hand."""
    lens, toward = camera.intrinsics, tile.viewer / np.linalg.norm(tile.viewer)
    nearest = 1.2 * float((2 * tile.pane.half * lens.focal / lens.size).max())
    poses = []
    for aside, above, far in (
        (-1, 0.6, 0),
        (1, -0.6, 0),
        (0.3, 1, 1),
        (-0.4, -1, 0.4),
        (0.9, 0.5, 0.7),
        (-0.9, -0.2, 1),
    ):
        direction = toward + np.array([0.4 * aside, 0.3 * above, 0]) + random.uniform(-0.04, 0.04, 3)
        place = direction / np.linalg.norm(direction) * nearest * (1 + 0.5 * far)
        poses.append(looking_at(place, (0, 0, 0)) @ pose_of(random.uniform(-1, 1, 3) * [0.02, 0.04, 0.08]))
    return poses


def share_right(truth: HiddenSheet, views: NDArray[np.integer]) -> float:
    """The share of sub-pixels that show the view whose eye sees them best through the hidden sheet."""
    tile, count = truth.tile, truth.tile.views
    rows, columns, colours = np.random.default_rng(0).integers(0, views.shape, (100_000, 3)).T
    places = tile.places(np.c_[columns, rows] + 0.5 + np.outer(colours - 1, STRIPES[tile.subpixels]) / 3)
    spacing, off_axis = truth.width * tile.viewer[2] / (count * truth.gap * truth.across[0]), []
    for view in range(count):
        eye = tile.viewer + np.array([(view - (count - 1) / 2) * spacing, 0, 0])
        lenses = ((places + (eye - places) * truth.gap / eye[2])[:, :2] - truth.origin) @ truth.across / truth.width
        off_axis.append(abs(lenses - np.rint(lenses)).astype(np.float32))
    return float((np.argmin(off_axis, 0) == views[rows, columns, colours]).mean())
