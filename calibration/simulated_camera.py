"""A camera that does not exist, with a real one's faults. Each procedure supplies the world that it looks at."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..drivers.cameras.opencv import cv2
from ..drivers.cameras.photo import Photo
from ..render.geometry import Array
from .intrinsics import Intrinsics
from .poses import inverse, moved

Light = NDArray[np.float32]  # linear, with 1 for white; (rows, columns) or (rows, columns, 3)

WEBCAM = Intrinsics((1280, 720), (1012.0, 1009.5), (646.3, 353.8), (-0.11, 0.06, 0.0006, -0.0004, 0.0))
_EXPOSURE = 0.85  # of white, so that it is not clipped
_READ_NOISE = 0.1  # that of black, as a part of white's
_COARSE = 8  # rays between those that are solved for; distortion is smooth


def light_of(codes: NDArray[Any], gamma: float = 2.2) -> Light:
    """What a display gives for the codes of a pattern or a snapshot."""
    table = np.linspace(0, 1, np.iinfo(codes.dtype).max + 1, dtype=np.float32) ** np.float32(gamma)
    light: Light = table.take(codes)
    return light


class SimulatedCamera:
    """`noise` is that of white, in linear light; `blur` is a sigma in pixels. A pixel has `samples`² rays."""

    def __init__(
        self,
        intrinsics: Intrinsics = WEBCAM,
        seed: int = 0,
        noise: float = 0.015,
        blur: float = 0.8,
        gamma: float = 2.0,
        samples: int = 2,
    ) -> None:
        self.intrinsics, self.noise, self.blur, self.gamma, self.samples = intrinsics, noise, blur, gamma, samples
        self._random, self._count = np.random.default_rng([seed, 1]), 0
        self._grain = np.zeros(0, np.float32)

    @cached_property
    def ideal(self) -> NDArray[np.float32]:
        """(rows, columns, 2): x and y of each ray in the camera's frame, at z = 1."""
        columns, rows = (side * self.samples for side in self.intrinsics.size)
        across, down = ((np.arange(-1, -(-count // _COARSE) + 1) + 0.5) * _COARSE for count in (columns, rows))
        coarse = self.intrinsics.rays(np.stack(np.meshgrid(across, down), -1) / self.samples - 0.5)
        fine = cv2.resize(coarse[..., :2].astype(np.float32), None, fx=_COARSE, fy=_COARSE)
        return np.ascontiguousarray(fine[_COARSE : _COARSE + rows, _COARSE : _COARSE + columns])

    def directions(self, pose: Array) -> NDArray[np.float32]:
        """(rows, columns, 3): the rays in the room. They are not of length one."""
        turn = pose[:3, :3].astype(np.float32)
        directions: NDArray[np.float32] = self.ideal @ turn[:, :2].T + turn[:, 2]
        return directions

    def develop(self, light: Light) -> Photo:
        """The photo of the light on each ray."""
        image = cv2.resize(np.asarray(light, np.float32), self.intrinsics.size, interpolation=cv2.INTER_AREA)
        if self.blur:
            image = cv2.GaussianBlur(image, (0, 0), self.blur)
        if len(self._grain) < 2 * image.size:  # new noise for each photo would take a third of a scan's time
            self._grain = self.noise * self._random.standard_normal(2 * image.size, np.float32)
        grain = self._grain[self._random.integers(image.size) :][: image.size].reshape(image.shape)
        spread = image.clip(0)
        spread += _READ_NOISE**2
        cv2.accumulateProduct(np.sqrt(spread, out=spread), grain, image)
        np.power(image.clip(0, out=image), 1 / self.gamma, out=image)
        self._count += 1
        return Photo(f"photo {self._count}", cv2.convertScaleAbs(image, alpha=255 * _EXPOSURE ** (1 / self.gamma)))

    def photograph_flats(self, pose: Array, flats: list[tuple[Array, Light]], room: float = 0.04) -> Photo:
        """Each flat picture has its lower left, lower right and upper left corner, and its light."""
        return self.develop(self.light_of_flats(pose, flats, room)[0])

    def light_of_flats(self, pose: Array, flats: list[tuple[Array, Light]], room: float = 0.04) -> tuple[Light, Light]:
        """The light on each ray, and one over the depth that it comes from."""
        light = np.full(self.ideal.shape[:2] + (flats[0][1].shape[2:] if flats else ()), room, np.float32)
        nearness = np.zeros(self.ideal.shape[:2], np.float32)
        for corners, picture in flats:
            self._draw(moved(inverse(pose), corners), picture, light, nearness)
        return light, nearness

    def _draw(self, corners: Array, picture: Light, light: Light, nearness: Light) -> None:
        lower_left, lower_right, upper_left = corners
        plane = np.c_[lower_right - lower_left, lower_left - upper_left, upper_left]
        if abs(side := np.linalg.det(plane)) < 1e-12:
            return
        box = self._box(np.array([*corners, lower_right + upper_left - lower_left]))
        if not (rays := self.ideal[box]).size:
            return
        across, down, near = (cv2.transform(rays, row[None]) for row in np.linalg.inv(plane))
        seen = (near > nearness[box]) & (across >= 0) & (across <= near) & (down >= 0) & (down <= near)
        np.copyto(nearness[box], near, where=seen)
        if side > 0:
            near[~seen] = 1
            x, y = across / near * picture.shape[1] - 0.5, down / near * picture.shape[0] - 0.5
            shown = cv2.remap(picture, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        else:
            shown = np.float32(0.01)  # its back
        np.copyto(light[box], shown, where=seen if light.ndim == 2 else seen[..., None])

    def _box(self, corners: Array) -> tuple[slice, slice]:
        """The rays that may meet a polygon."""
        if (corners[:, 2] <= 0).any():
            return np.s_[:, :] if (corners[:, 2] > 0).any() else np.s_[:0, :0]
        ideal, coarse = corners[:, :2] / corners[:, 2:], self.ideal[::_COARSE, ::_COARSE]
        rows, columns = np.nonzero(((coarse >= ideal.min(0) - 0.02) & (coarse <= ideal.max(0) + 0.02)).all(-1))
        if not len(rows):
            return np.s_[:0, :0]
        down, across = (slice(max(each.min() - 1, 0) * _COARSE, (each.max() + 2) * _COARSE) for each in (rows, columns))
        return down, across
