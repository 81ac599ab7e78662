"""Depth is the viewer's, and continuous across facets (Harish, 2.3)."""

import numpy as np
import pytest
from click.testing import CliRunner
from render_rig import frame, make_display, mesh_places, mesh_screen, panel, panel_places, soup, write_profile

from dispd.render.content.options import ShowOptions
from dispd.render.gpu.depth import depth_map
from dispd.tools.commands import render

SIZE, EYE = (160, 80), np.array([0.5, 0.05, 0.7])
CORNER = [
    [(-0.1, -0.1, 0.1), (0.1, -0.1, 0.1), (0.1, 0.1, 0.1), (-0.1, 0.1, 0.1)],
    [(0.1, -0.1, 0.1), (0.1, -0.1, -0.1), (0.1, 0.1, -0.1), (0.1, 0.1, 0.1)],
]
UVS = [[(u, 0), (u + 0.5, 0), (u + 0.5, 1), (u, 1)] for u in (0, 0.5)]


def plane(z):
    """One triangle, far larger than any screen."""
    return [[-9, -5, z], [9, -5, z], [0, 9, z]]


def range_to(z, places):
    rays = places - EYE
    return (z - EYE[2]) / rays[..., 2] * np.linalg.norm(rays, axis=-1)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("kind", ["corner", "mesh", "curved"])
def test_two_close_planes_keep_their_order_across_an_edge(tmp_path, kind, order):
    ball = {"kind": kind, "shape": "sphere", "radius": 0.1}
    display = make_display(tmp_path, [mesh_screen(tmp_path, CORNER, UVS) if kind == "corner" else ball], size=SIZE)
    image = frame(display, soup([plane(-0.05), plane(-0.0501)][::order], [[0, 1, 0], [1, 0, 0]][::order]), EYE)
    near, far = (image[..., 1] == 255).sum(), (image[..., 0] > 0).sum()
    assert near > 1000 and far <= (0 if kind == "corner" else 0.002 * near)  # a sample on a facet's edge may round out


def test_depth_is_the_distance_from_the_eye_on_every_facet(tmp_path):
    display = make_display(tmp_path, [mesh_screen(tmp_path, CORNER, UVS)], size=SIZE)
    metres = depth_map(display, "out", soup([plane(-0.05)], [[1, 1, 1]]), ShowOptions(fit=False), EYE, 0)
    assert abs(metres - range_to(-0.05, mesh_places(CORNER, UVS, SIZE)[0])).max() < 1e-4
    assert abs(metres[:, 79] - metres[:, 80]).max() < 0.002


def test_render_writes_depth_with_infinity_where_there_is_nothing(tmp_path):
    (model := tmp_path / "half.obj").write_text("v 0 -9 0\nv 9 0 0\nv 0 9 0\nf 1 2 3\n")
    profile = write_profile(tmp_path, [panel()], size=SIZE, viewer=EYE)
    words = [str(model), "--no-fit", "--depth", "--profile", str(profile), "--out", str(tmp_path)]
    assert CliRunner().invoke(render.command, words).exit_code == 0
    metres = np.load(tmp_path / "out.depth.npy")
    assert np.isinf(metres[:, :80]).all() and (tmp_path / "out.depth.png").exists()
    assert abs(metres - range_to(0, panel_places(panel(), SIZE)))[:, 80:].max() < 1e-4
