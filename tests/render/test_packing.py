import numpy as np
import pytest
from PIL import Image, ImageDraw
from render_rig import make_display, mesh_screen

from dispd.tools.offline import read_display


def facets_of(display):
    (output,) = display.outputs.values()
    return output.surfaces[0].facets


def test_the_sphere_is_packed_at_one_density_with_no_overlap():
    facets = facets_of(read_display("sphere"))
    assert len(facets) == 840
    assert facets.pixels.min() >= 0 and facets.pixels.max() <= 2048
    metres, pixels = (
        np.linalg.norm(p[:, [0, 1, 0]] - p[:, [1, 2, 2]], axis=2) for p in (facets.corners, facets.pixels)
    )
    assert pixels / metres == pytest.approx((pixels / metres)[0, 0])
    layers = np.zeros((2048, 2048), int)
    for colour in range(10):  # facets that overlap differ in some bit of their numbers
        masks = [Image.new("1", (2048, 2048)) for _ in range(2)]
        for number, polygon in enumerate(facets.pixels):
            ImageDraw.Draw(masks[number >> colour & 1]).polygon(polygon.ravel().tolist(), fill=1)
        layers = np.maximum(layers, sum(np.asarray(mask, int) for mask in masks))
    assert layers.max() == 1 and layers.mean() > 0.7


def test_a_flat_face_stays_in_one_piece_and_is_not_mirrored(tmp_path):
    turns = np.linspace(0, 2 * np.pi, 7, endpoint=False)
    heptagon = np.c_[np.cos(turns), np.sin(turns), 0 * turns] / 5
    facets = facets_of(make_display(tmp_path, [mesh_screen(tmp_path, [heptagon])]))
    assert facets.placements == pytest.approx(np.broadcast_to(facets.placements[0], facets.placements.shape), abs=1e-6)
    right, down = facets.placements[0, :, :2].T
    assert np.cross(down, right)[2] > 0
