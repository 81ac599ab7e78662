"""Curved screens against ray tracing. Each shape's mapping is written out here from the manual."""

import numpy as np
import pytest
from render_rig import confetti, frame, make_display, soup, trace, wrong_share

from dispd.common.errors import DispdError
from dispd.render.content.model import Material

SIZE = 256, 192
SHARP = {"antialias": False}
SHAPES = {
    "sphere": {"radius": 0.3},
    "cylinder": {"radius": 0.3, "height": 0.5},
    "paraboloid": {"radius": 0.4, "height": 0.2},
    "dome": {"radius": 0.5, "aperture": 200},
}


def surface(shape, nudge=(0, 0)):
    """The place of each pixel's centre, and the outward normal there; NaN off a disc."""
    row, column = np.mgrid[: SIZE[1], : SIZE[0]] + 0.5
    u, v = (column + nudge[0]) / SIZE[0], 1 - (row + nudge[1]) / SIZE[1]
    turn, x, y = (u - 0.5) * 2 * np.pi, 2 * u - 1, 2 * v - 1
    reach = np.where(np.hypot(x, y) <= 1, np.hypot(x, y) + 1e-12, np.nan)
    if shape == "sphere":
        ring = np.cos(y * np.pi / 2)
        normal = np.dstack([ring * np.sin(turn), np.sin(y * np.pi / 2), ring * np.cos(turn)])
        return 0.3 * normal, normal
    if shape == "cylinder":
        normal = np.dstack([np.sin(turn), 0 * u, np.cos(turn)])
        return 0.3 * normal + np.dstack([0 * u, 0.25 * y, 0 * u]), normal
    if shape == "paraboloid":
        return np.dstack([0.4 * x, 0.2 * reach**2, -0.4 * y]), np.dstack([x, -1 + 0 * reach, -y])
    zenith = reach * np.radians(100)
    normal = np.dstack([np.sin(zenith) * x / reach, np.cos(zenith), np.sin(zenith) * y / reach])
    return 0.5 * normal, normal


def expected(shape, side, eye, triangles, colours, nudge=(0, 0)):
    places, normals = surface(shape, nudge)
    facing = ((eye - places) * normals).sum(-1) * (1 if side == "outside" else -1) > 0
    return trace(eye, places, triangles, colours) * facing[..., None]


def grazed(shape, eye):
    """Pixels that the eye sees within 6° of edge-on, where the manual promises no bound."""
    places, normals = surface(shape)
    rays = eye - places
    return abs((rays * normals).sum(-1)) < 0.1 * np.linalg.norm(rays, axis=-1) * np.linalg.norm(normals, axis=-1)


def display_of(folder, shape, side, eye, **more):
    screen = {"kind": "curved", "shape": shape, "side": side, **SHAPES[shape], **more}
    return make_display(folder, [screen], size=SIZE, viewer=eye, render=SHARP)


def astray(image, shape, side, eye, triangles, colours, pixels):
    """The share of lit pixels whose colour belongs nowhere within that many pixels."""
    nudges = [(x * pixels / 2, y * pixels / 2) for x in (-2, 0, 2) for y in (-2, 0, 2)]
    near = [expected(shape, side, eye, triangles, colours, nudge) for nudge in nudges]
    lit = near[4].any(-1).sum()
    assert lit > 1000
    return (~np.any([(image == each).all(-1) for each in near], axis=0) & ~grazed(shape, eye)).sum() / lit


@pytest.mark.parametrize(
    ("shape", "side", "eye", "spread"),
    [
        ("sphere", "outside", (0.3, 0.2, 0.9), 0.25),
        ("sphere", "outside", (0.05, 0.1, -0.8), 0.25),  # over the seam
        ("sphere", "outside", (0.02, 0.9, 0.1), 0.25),  # over a pole
        ("sphere", "inside", (0.05, -0.04, 0.1), 0.9),
        ("cylinder", "outside", (-0.2, 0.3, -0.8), 0.25),
        ("cylinder", "inside", (0.1, 0.05, 0), 0.9),
        ("paraboloid", "inside", (0.1, 0.8, 0.3), 0.4),
        ("dome", "inside", (0.1, 0.05, -0.1), 0.9),
    ],
)
def test_every_pixel_shows_what_its_ray_meets(tmp_path, shape, side, eye, spread):
    """Large triangles cross the silhouette and pass the eye; middling ones are split; small ones only moved."""
    parts = [
        confetti(seed, count, spread, spread * size) for seed, count, size in [(1, 5, 1), (2, 25, 0.3), (3, 60, 0.08)]
    ]
    triangles, colours = (np.concatenate(each) for each in zip(*parts, strict=True))
    eye = np.array(eye)
    image = frame(display_of(tmp_path, shape, side, eye), soup(triangles, colours))
    assert astray(image, shape, side, eye, triangles, colours, pixels=0.5) < 0.002


def test_a_smaller_error_gives_a_truer_edge(tmp_path):
    eye, colours = np.array([0.1, 0.3, 0.8]), [[1, 1, 1]]
    triangle = np.array([[[-0.21, -0.12, 0.1], [0.22, -0.1, 0.1], [0.0, 0.25, 0.1]]])
    truth = expected("sphere", "outside", eye, triangle, colours)
    shares = []
    for error in (0.05, 4):
        image = frame(display_of(tmp_path, "sphere", "outside", eye, error=error), soup(triangle, colours))
        assert astray(image, "sphere", "outside", eye, triangle, colours, pixels=max(error, 0.2)) < 0.001
        shares.append(wrong_share(image, truth))
    assert shares[0] < 0.01 and shares[0] < shares[1]


@pytest.mark.parametrize("cells", [6, 40, 300])
@pytest.mark.parametrize("eye", [(0, 0.1, 0.8), (0.01, 0.7, -0.4)])
def test_a_closed_sheet_has_no_cracks(tmp_path, cells, eye):
    """Neighbouring triangles may get to the screen in different ways, yet must meet, but for a pinhole at a corner."""
    eye = np.array(eye)
    right = np.cross([0, 1, 0], eye) / np.linalg.norm(np.cross([0, 1, 0], eye))
    up = np.cross(eye, right) / np.linalg.norm(eye)
    x, y = np.meshgrid(*[np.linspace(-0.5, 0.5, cells + 1)] * 2)
    grid = x[..., None] * right + y[..., None] * up
    quads = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2)
    triangles = quads[:, :, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3)
    image = frame(display_of(tmp_path, "sphere", "outside", eye), soup(triangles, np.ones((len(triangles), 3))))
    places, normals = surface("sphere")
    seen = (((eye - places) * normals).sum(-1) > 0) & ~grazed("sphere", eye)
    assert (image[seen] != 255).any(-1).mean() < 0.001


def test_blended_triangles_keep_their_order(tmp_path):
    far, near = ([[-0.2, -0.1, z], [0.2, -0.1, z], [0, 0.2, z]] for z in (-0.05, 0.05))
    glass = Material(unlit=True, double_sided=True, alpha="blend")
    scene = soup([near, far], [[1, 0, 0, 0.5], [0, 0, 1, 0.5]], glass)
    image = frame(display_of(tmp_path, "sphere", "outside", (0, 0, 1)), scene)
    assert abs(image[96, 128] - [188, 0, 137]).max() <= 1  # half of red, and a quarter of blue


def test_an_unknown_shape_names_the_nearest(tmp_path):
    with pytest.raises(DispdError, match="cylinder"):
        make_display(tmp_path, [{"kind": "curved", "shape": "cilinder", "radius": 1}])
