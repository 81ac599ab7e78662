"""A screen's facets as sort.cu reads them, and the tree of spheres that it searches in place of the paper's octree."""

import numpy as np
from numpy.typing import NDArray

from ..geometry import dot
from ..screens.facets import Facets


def facet_rows(facets: Facets) -> NDArray[np.float32]:
    """Four corners, the normal, and whether the quilt holds the facet as seen from behind."""
    right, down = facets.placements[:, :, 0], facets.placements[:, :, 1]
    mirrored = dot(np.cross(down, right), facets.normals) < 0
    return np.column_stack([facets.corners.reshape(-1, 12), facets.normals, mirrored]).astype(np.float32)


def sphere_tree(facets: Facets) -> tuple[NDArray[np.float32], NDArray[np.int32]]:
    """A heap of centres and radii, with its root in row 1, and the facet of each leaf or else -1."""
    depth = (len(facets) - 1).bit_length()
    order = np.arange(1 << depth) * len(facets) >> depth  # some come twice, to fill the last level
    middles = facets.corners.mean(1)
    spheres = [np.zeros((1, 4))]
    for level in range(depth + 1):
        groups = order.reshape(1 << level, -1)
        points = facets.corners[groups].reshape(len(groups), -1, 3)
        low, high = points.min(1), points.max(1)
        centres = (low + high) / 2
        radii = np.linalg.norm(points - centres[:, None], axis=2).max(1)
        spheres.append(np.column_stack([centres, radii + 1e-6 * (radii + abs(centres).max(1))]))  # for rounding
        along_widest = middles[groups, (high - low).argmax(1)[:, None]]
        order = np.take_along_axis(groups, along_widest.argsort(1), 1).ravel()
    leaves = np.full(len(order), -1, np.int32)
    numbers, places = np.unique(order, return_index=True)
    leaves[places] = numbers
    return np.concatenate(spheres).astype(np.float32), leaves
