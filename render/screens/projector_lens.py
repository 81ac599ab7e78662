"""A projector's pose and lens, in OpenCV's model. Its own frame has x right, y down and z ahead."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import DispdError
from ..geometry import Array, unit
from .facets import Size
from .projector_grids import Floats, resampled
from .projector_keys import ProjectorTable

_COEFFICIENTS = (0, 4, 5, 8, 12)
_NODES = 192  # along a side; between them the inverse is linear to a hundredth of a pixel


class ProjectorLens:
    """Pixel positions count from the raster's corner, which is (−½, −½) to OpenCV. A tangent is (x, y) ÷ z."""

    def __init__(self, keys: ProjectorTable, size: Size) -> None:
        self.size = size
        self.position, self.axes = _pose(keys)
        self.focal, self._centre = _intrinsics(keys, size)
        coefficients = keys.distortion or []
        if len(coefficients) not in _COEFFICIENTS:
            raise DispdError(
                f"distortion has {len(coefficients)} values",
                "Give OpenCV's 4, 5, 8 or 12: k1, k2, p1, p2, then k3, then k4 to k6, then s1 to s4.",
            )
        self._coefficients = [*coefficients, *[0.0] * (12 - len(coefficients))]
        self._widest = np.inf
        self._nodes = self._undistorted()
        self._widest = float((self._nodes[..., :2] ** 2).sum(2).max()) * 1.01
        self.low = self._nodes[..., :2].min((0, 1)) - 1 / self.focal
        self.high = self._nodes[..., :2].max((0, 1)) + 1 / self.focal

    def pixels(self, local: NDArray[Any]) -> NDArray[Any]:
        """Where points in its own frame are in the raster."""
        x, y = self._bent(local[..., 0] / local[..., 2], local[..., 1] / local[..., 2])
        (width, height), (left, top) = self.focal.tolist(), self._centre.tolist()
        return np.stack([x * width + left, y * height + top], axis=-1)

    def rays(self, grid: Size) -> Floats:
        """(rows, columns, 3): the tangent at each cell's centre, and the area of one pixel in tangents."""
        return resampled(self._nodes, grid, centred=False)

    def _bent(self, x: NDArray[Any], y: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        if not any(self._coefficients):
            return x, y
        k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4 = self._coefficients
        r2 = np.minimum(x * x + y * y, self._widest)  # past the raster, polynomials would fold back into it
        scale = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
        return (
            x * scale + 2 * p1 * x * y + p2 * (r2 + 2 * x * x) + r2 * (s1 + s2 * r2),
            y * scale + 2 * p2 * x * y + p1 * (r2 + 2 * y * y) + r2 * (s3 + s4 * r2),
        )

    def _undistorted(self) -> Array:
        """Newton's method, on a grid from edge to edge."""
        sides = ((np.linspace(0, self.size[k], _NODES) - self._centre[k]) / self.focal[k] for k in range(2))
        wanted = np.array(np.meshgrid(*sides))
        x, y = wanted
        with np.errstate(all="ignore"):
            for _ in range(30):
                here = np.array(self._bent(x, y))
                (a, c), (b, d) = (
                    (np.array(self._bent(*near)) - here) / 1e-7 for near in ((x + 1e-7, y), (x, y + 1e-7))
                )
                miss, growth = wanted - here, a * d - b * c
                if abs(miss).max() < 1e-9 and (growth > 0).all() and (a > 0).all():
                    return np.stack([x, y, 1 / (growth * self.focal.prod())], axis=2)
                x, y = x + (d * miss[0] - b * miss[1]) / growth, y + (a * miss[1] - c * miss[0]) / growth
        raise DispdError(
            f"the distortion folds the picture over within its {self.size[0]}×{self.size[1]} pixels",
            "Check that the coefficients are in OpenCV's order, and that focal and principal are for this size.",
        )


def _pose(keys: ProjectorTable) -> tuple[Array, Array]:
    for name in ("position", "look_at"):
        if getattr(keys, name) is None:
            raise DispdError(f'the key "{name}" is missing', "Add it as [x, y, z], in metres.")
    position = np.array(keys.position, float)
    ahead = np.array(keys.look_at, float) - position
    if np.linalg.norm(ahead) < 1e-6:
        raise DispdError("look_at is at its position", "Give a point on the lens's axis, ahead of the projector.")
    right = np.cross(unit(ahead), unit(np.array(keys.up or (0, 1, 0), float)))
    if np.linalg.norm(right) < 1e-4:
        raise DispdError("up is along its axis", "Give up = [x, y, z], the direction of the picture's top.")
    return position, unit(np.array([-right if keys.mirror else right, np.cross(ahead, right), ahead]))


def _intrinsics(keys: ProjectorTable, size: Size) -> tuple[Array, Array]:
    for one, other in (("focal", "throw_ratio"), ("principal", "shift")):
        if getattr(keys, one) is not None and getattr(keys, other) is not None:
            raise DispdError(f"{one} and {other} say the same thing", "Give only one of them.")
    focal = keys.throw_ratio * size[0] if keys.throw_ratio else keys.focal
    if focal is None:
        raise DispdError('the key "focal" is missing', "Add it as [fx, fy] in pixels, or give throw_ratio.")
    if np.min(focal) < max(size) / 20:
        raise DispdError(f"a focal length of {np.min(focal):g} pixels is too short", "Give it in pixels, not in mm.")
    right, up = keys.shift or (0, 0)
    centre = np.add(keys.principal, 0.5) if keys.principal else np.multiply(size, [0.5 - right, 0.5 + up])
    return np.ones(2) * focal, centre
