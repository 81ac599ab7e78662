"""A camera's lens, and the file that it is kept in.

All is as OpenCV defines it: x right, y down, z forward, and (0, 0) at the centre of the top left pixel.
"""

import re
from pathlib import Path
from typing import Annotated, Self

import msgspec
import numpy as np

from ..common.bundle import FolderBundle
from ..common.errors import DispdError
from ..common.tables import Positive, read_table, within
from ..common.text import decode_text
from ..common.toml import parse_toml
from ..drivers.cameras.opencv import cv2
from ..render.geometry import Array

_Side = Annotated[int, msgspec.Meta(ge=16, le=65536)]
_REMEDY = "Make one with `dispctl calibrate camera`."


class Intrinsics(msgspec.Struct, frozen=True):
    size: tuple[_Side, _Side]
    focal: tuple[Positive, Positive]
    principal: tuple[float, float]
    distortion: tuple[float, float, float, float, float] = (0.0, 0.0, 0.0, 0.0, 0.0)  # k1, k2, p1, p2, k3

    @classmethod
    def of(cls, size: tuple[int, int], matrix: Array, distortion: Array) -> Self:
        """From what OpenCV's calibration gives."""
        (fx, _, cx), (_, fy, cy), _ = matrix.tolist()
        k1, k2, p1, p2, k3 = [*np.ravel(distortion).tolist(), 0.0][:5]
        return cls(size, (fx, fy), (cx, cy), (k1, k2, p1, p2, k3))

    @property
    def matrix(self) -> Array:
        return np.array([[self.focal[0], 0, self.principal[0]], [0, self.focal[1], self.principal[1]], [0, 0, 1]])

    @property
    def coefficients(self) -> Array:
        return np.array(self.distortion, float)

    def project(self, points: Array) -> Array:
        """(..., 3) in the camera's frame to (..., 2) pixels."""
        x, y = points[..., 0] / points[..., 2], points[..., 1] / points[..., 2]
        k1, k2, p1, p2, k3 = self.distortion
        r2 = x * x + y * y
        common = 1 + r2 * (k1 + r2 * (k2 + r2 * k3)) + 2 * (p1 * y + p2 * x)
        pixels: Array = np.stack([x * common + p2 * r2, y * common + p1 * r2], -1) * self.focal + self.principal
        return pixels

    def rays(self, pixels: Array) -> Array:
        """(..., 2) pixels to (..., 3) directions in the camera's frame, with z = 1."""
        flat = np.ascontiguousarray(pixels, float).reshape(-1, 1, 2)
        until = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 30, 1e-4
        ideal = cv2.undistortPoints(flat, self.matrix, self.coefficients, criteria=until).reshape(pixels.shape)
        return np.concatenate([ideal, np.ones_like(ideal[..., :1])], -1)

    def resized(self, size: tuple[int, int]) -> "Intrinsics":
        """For the same view in more or fewer pixels."""
        scale = np.divide(size, self.size)
        if abs(scale[0] / scale[1] - 1) > 0.005:
            raise DispdError(
                "the photos are {}×{}, and the camera was calibrated at {}×{}".format(*size, *self.size),
                "Use the same camera and format, or run `dispctl calibrate camera` again.",
            )
        (fx, fy), (cx, cy) = (scale * self.focal).tolist(), (scale * np.add(self.principal, 0.5) - 0.5).tolist()
        return Intrinsics(size, (fx, fy), (cx, cy), self.distortion)

    def text(self, note: str = "") -> str:
        lines = [f"# {note}"] * bool(note)
        for key, digits in (("size", 0), ("focal", 3), ("principal", 3), ("distortion", 7)):
            lines.append(f"{key} = [{', '.join(f'{value:.{digits}f}' for value in getattr(self, key))}]")
        return "\n".join(lines) + "  # k1, k2, p1, p2, k3\n"


def read_intrinsics(path: Path) -> Intrinsics:
    """From `Intrinsics.text`, or from the YAML or XML of OpenCV's calibration samples."""
    bundle = FolderBundle(path)
    data = bundle.read(bundle.name, 1 << 22)
    with within(path.name):
        text = decode_text(data).lstrip()
        if not text:
            raise DispdError("it is empty", _REMEDY)
        text = re.sub(r"\A(#.*\s*)+", "", text)  # OpenCV allows no comment above its first line
        is_opencv = text.startswith(("%YAML", "<?xml")) or re.search(r"^camera_matrix\s*:", text, re.MULTILINE)
        lens = read_table(_of_opencv(text) if is_opencv else parse_toml(data), Intrinsics)
        if not all(0 <= middle <= side for middle, side in zip(lens.principal, lens.size, strict=True)):
            raise DispdError("its principal point is outside the picture", _REMEDY)
    return lens


def _of_opencv(text: str) -> dict[str, object]:
    text = text if text.startswith(("%YAML", "<?xml")) else f"%YAML:1.0\n{text}"
    try:
        file = cv2.FileStorage(text, cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY)
        size = round(file.getNode("image_width").real()), round(file.getNode("image_height").real())
        matrix, distortion = file.getNode("camera_matrix").mat(), file.getNode("distortion_coefficients").mat()
        lens = Intrinsics.of(size, matrix, distortion)
    except (cv2.error, SystemError, AttributeError, ValueError, OverflowError):
        size = 0, 0
    if not all(0 < side < 1e9 for side in size):  # OpenCV reads a word as the largest number
        keys = "image_width, image_height, camera_matrix or distortion_coefficients"
        raise DispdError(f"it lacks {keys}, as OpenCV writes them", _REMEDY)
    if distortion.ravel()[5:].any():
        raise DispdError("it has more than five distortion coefficients", _REMEDY)
    return {key: list(value) for key, value in msgspec.structs.asdict(lens).items()}
