"""Faceted shapes made in code, as triangles (n, 3, 3) that face outward. A quad's two halves are neighbours."""

import numpy as np

from ..geometry import Array, area_vectors


def sphere(radius: float, rings: int, segments: int) -> Array:
    """rings × segments facets: quads, and triangles at the poles."""
    turn = 2 * np.pi * (np.arange(segments + 1) % segments) / segments
    tilt = np.linspace(-np.pi / 2, np.pi / 2, rings + 1)[:, None]
    girth = np.cos(tilt).round(15)
    grid = radius * np.stack(np.broadcast_arrays(girth * np.sin(turn), np.sin(tilt), girth * np.cos(turn)), axis=2)
    quads = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2).reshape(-1, 4, 3)
    triangles = quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3)
    has_area = np.linalg.norm(area_vectors(triangles[:, [0, 1, 2, 2]]), axis=1) > 1e-12 * radius**2
    kept: Array = triangles[has_area]
    return kept
