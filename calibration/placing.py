"""Says in a profile's keys that a screen has moved."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.tables import Table
from ..render.geometry import Array, turned
from ..render.screens.base import Screen
from ..render.screens.curved import Curved
from .extra import scipy
from .poses import moved
from .profile_edit import Key

CORNERS = "lower_left", "lower_right", "upper_left"


def rounded(values: ArrayLike, digits: int = 5) -> list[float]:
    """Metres to a hundredth of a millimetre, and no −0."""
    numbers: list[float] = (np.round(np.asarray(values, float), digits) + 0.0).tolist()
    return numbers


def angles_of(turn: Array) -> list[float]:
    """A profile's `rotation`."""
    with warnings.catch_warnings(action="ignore"):  # at a pitch of 90° any of the answers will do
        return rounded(scipy.spatial.transform.Rotation.from_matrix(turn).as_euler("YXZ", degrees=True), 4)


def corner_changes(number: int, quad: Array) -> dict[Key, Any]:
    """`quad` is a panel's corners, counter-clockwise from the lower left."""
    return {("screen", number - 1, key): rounded(each) for key, each in zip(CORNERS, quad[[0, 1, 3]], strict=True)}


def rigid_changes(number: int, screen: Screen, table: Table, motion: Array) -> dict[Key, Any]:
    """For a mesh or a curved screen."""
    origin = "center" if isinstance(screen, Curved) else "position"
    return {
        ("screen", number - 1, origin): rounded(moved(motion, np.array(table.get(origin, (0, 0, 0)), float))),
        ("screen", number - 1, "rotation"): angles_of(motion[:3, :3] @ turned(table.get("rotation", (0, 0, 0)))),
    }
