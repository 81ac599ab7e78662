"""A projector's lens from Gray codes on a chessboard in several poses (Moreno and Taubin, 2012)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.errors import DispdError
from ..drivers.cameras.opencv import cv2
from ..render.geometry import Array
from .graycode import Decoded
from .intrinsics import Intrinsics
from .poses import inverse, pose_of
from .screens import Size

FEWEST_POSES = 3
_LEAST_TILT = 10.0  # degrees between the two poses that differ most
_WORST_RMS = 2.0
_WORST_FOCAL = 0.03  # its standard deviation, as a share of it
_TILT = "Tilt the board by 20° to 40°, another way in each pose."


@dataclass(frozen=True)
class Chessboard:
    corners: Size  # inner ones
    square: float  # metres

    @property
    def points(self) -> Array:
        columns, rows = np.meshgrid(*map(np.arange, self.corners))
        points: Array = np.stack([columns, rows, 0 * rows], -1).reshape(-1, 3) * self.square
        return points


@dataclass(frozen=True, eq=False)
class BoardPose:
    """The corners in the photo, and in the projector's raster. There they are NaN if they were not lit."""

    name: str
    photo_size: Size
    camera: Array
    projector: Array

    @property
    def lit(self) -> np.typing.NDArray[np.bool_]:
        return np.isfinite(self.projector[:, 0])


@dataclass(frozen=True, eq=False)
class BoardResult:
    camera: Intrinsics
    projector: Intrinsics
    pose: Array  # the projector's, in the camera's frame
    camera_rms: float
    projector_rms: float
    stereo_rms: float
    focal_doubt: float  # the projector's, in pixels
    misses: list[tuple[Array, Array]]  # of each pose's lit corners after the stereo fit: the camera's, the projector's


def find_corners(name: str, board: Chessboard, decoded: Decoded) -> BoardPose:
    white = cv2.normalize(decoded.white, None, 0, 255, cv2.NORM_MINMAX)
    is_found, corners = cv2.findChessboardCorners(white, board.corners)
    if not is_found:
        is_found, corners = cv2.findChessboardCornersSB(white, board.corners)
    if not is_found:
        raise DispdError(
            "no chessboard of {}×{} inner corners is in the white photo".format(*board.corners),
            "Keep all of it in view and in focus. --board counts the corners where four squares meet.",
        )
    lattice = corners.reshape(*board.corners[::-1], 2)
    square = min(np.linalg.norm(np.diff(lattice, axis=axis), axis=2).min() for axis in (0, 1))
    until = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 50, 1e-3
    window = (int(np.clip(square / 4, 2, 15)),) * 2
    corners = cv2.cornerSubPix(decoded.white, corners.reshape(-1, 1, 2), window, (-1, -1), until).reshape(-1, 2)
    lit = np.array([_in_raster(each, max(6, round(square / 2)), decoded) for each in corners])
    pose = BoardPose(name, decoded.white.shape[::-1], corners.astype(float), lit)
    if pose.lit.mean() < 0.5:
        raise DispdError(
            f"the projector lights only {pose.lit.sum()} of the board's {len(lit)} corners", "Hold it in the beam."
        )
    return pose


def _in_raster(corner: Array, reach: int, decoded: Decoded) -> Array:
    """By a homography of the pixels around it, which no lens bends much."""
    left, top = np.maximum(np.rint(corner).astype(int) - reach, 0)
    patch = decoded.places[top : top + 2 * reach + 1, left : left + 2 * reach + 1]
    rows, columns = np.nonzero(np.isfinite(patch[..., 0]))
    offsets = np.c_[columns + left, rows + top] - corner
    if len(rows) < reach**2 / 2 or np.linalg.norm(offsets.mean(0)) > reach / 2:
        return np.full(2, np.nan)
    homography, agree = cv2.findHomography(offsets, patch[rows, columns], cv2.RANSAC, 1 + decoded.step)
    if homography is None or agree.mean() < 0.5:
        return np.full(2, np.nan)
    place: Array = homography[:2, 2] / homography[2, 2]
    return place


def solve_board(board: Chessboard, poses: Sequence[BoardPose], size: Size, known: Intrinsics | None) -> BoardResult:
    """Every lit corner counts; none is dropped for its error. A `known` camera is kept as it is."""
    if len(poses) < FEWEST_POSES:
        raise DispdError(
            f"too few poses of the board: {len(poses)} can be used, and {FEWEST_POSES} are needed",
            f"Take five or more. {_TILT}",
        )
    points, photo_size = board.points.astype(np.float32), poses[0].photo_size
    lit_points = [points[each.lit] for each in poses]
    in_photo = [each.camera[each.lit].astype(np.float32) for each in poses]
    in_raster = [each.projector[each.lit].astype(np.float32) for each in poses]
    try:  # Higher terms of distortion would follow the noise on the board, and bend the rest of the picture.
        whole = [each.camera.astype(np.float32) for each in poses]
        camera, camera_rms, turns, _ = _calibrated([points] * len(poses), whole, photo_size, known, cv2.CALIB_FIX_K3)
        _check_tilts(turns)
        plain = cv2.CALIB_FIX_K2 | cv2.CALIB_FIX_K3 | cv2.CALIB_ZERO_TANGENT_DIST
        projector, projector_rms, _, doubt = _calibrated(lit_points, in_raster, size, None, plain)
        lenses = camera.matrix, camera.coefficients, projector.matrix, projector.coefficients
        stereo = cv2.stereoCalibrateExtended(
            lit_points, in_photo, in_raster, *lenses, photo_size, None, None, flags=cv2.CALIB_FIX_INTRINSIC
        )
    except cv2.error:
        raise DispdError("the poses of the board fit no lens", _TILT) from None
    if not stereo[0] < _WORST_RMS:
        worst = poses[int(np.argmax(stereo[-1].max(1)))].name
        raise DispdError(
            f"the poses disagree by {stereo[0]:.1f} pixels, and {worst} most",
            "Keep the camera and the projector still throughout, and the board flat and still within a pose.",
        )
    if not doubt < _WORST_FOCAL * projector.focal[0]:
        raise DispdError(f"the poses are too alike: they leave the focal length open by {doubt:.0f} pixels", _TILT)
    to_projector, misses = pose_of(stereo[5], stereo[6]), []
    for on_board, photo, raster, turn, place in zip(lit_points, in_photo, in_raster, *stereo[9:11], strict=True):
        local = np.c_[on_board, np.ones(len(on_board))] @ pose_of(turn, place).T
        misses.append((camera.project(local[:, :3]) - photo, projector.project(local @ to_projector[:3].T) - raster))
    return BoardResult(camera, projector, inverse(to_projector), camera_rms, projector_rms, stereo[0], doubt, misses)


def _calibrated(
    points: Sequence[np.typing.NDArray[np.float32]],
    pixels: Sequence[np.typing.NDArray[np.float32]],
    size: Size,
    known: Intrinsics | None,
    flags: int,
) -> tuple[Intrinsics, float, Sequence[Array], float]:
    """The lens, its RMS error, the board's turns and the focal length's standard deviation."""
    matrix = distortion = None
    if known:
        matrix, distortion = known.resized(size).matrix, known.coefficients
        flags = cv2.CALIB_USE_INTRINSIC_GUESS | cv2.CALIB_FIX_FOCAL_LENGTH | cv2.CALIB_FIX_PRINCIPAL_POINT
        flags |= cv2.CALIB_FIX_K1 | cv2.CALIB_FIX_K2 | cv2.CALIB_FIX_K3 | cv2.CALIB_FIX_TANGENT_DIST
    until = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 200, 1e-12
    rms, matrix, distortion, turns, _, doubts, *_ = cv2.calibrateCameraExtended(
        points, pixels, size, matrix, distortion, flags=flags, criteria=until
    )
    return Intrinsics.of(size, matrix, distortion), rms, turns, float(doubts.ravel()[:2].max())


def _check_tilts(turns: Sequence[Array]) -> None:
    normals = np.array([pose_of(each)[:3, 2] for each in turns])
    if (tilt := np.degrees(np.arccos(min(1, abs(normals @ normals.T).min())))) < _LEAST_TILT:
        raise DispdError(f"the poses are too alike: the board's tilt differs by only {tilt:.0f}°", _TILT)
