import numpy as np
import pytest
from content.samples import area_vectors, world
from numpy.testing import assert_allclose

from dispd.common.errors import DispdError
from dispd.render.content.builtin import load_builtin
from dispd.render.content.options import DEFAULT_CONTENT
from dispd.render.content.orrery import PERIOD


@pytest.fixture(scope="module")
def demo():
    return load_builtin(DEFAULT_CONTENT)


def test_the_demo_is_cheap_to_draw(demo):
    assert len(demo.triangles) == sum(batch.count for batch in demo.batches) <= 25_000
    assert len(demo.batches) <= 5
    assert all(batch.material.alpha == "opaque" and not batch.flat for batch in demo.batches)


def test_its_triangles_face_the_way_of_their_normals(demo):
    assert_allclose(np.linalg.norm(demo.normals, axis=1), 1, atol=1e-5)
    facing = area_vectors(demo.positions[demo.triangles])[:, None]
    assert (np.sum(facing * demo.normals[demo.triangles], axis=2) > 0).all()


@pytest.mark.parametrize("seconds", [0, 17, 333.3])
def test_it_fills_its_ball(demo, seconds):
    assert 0.97 < np.linalg.norm(world(demo, seconds), axis=2).max() / demo.bounds.radius <= 1


def test_it_moves_slowly_with_no_seam_even_after_a_year(demo):
    year = PERIOD * round(365 * 86400 / PERIOD)
    step = np.linalg.norm(world(demo, year + 0.01) - world(demo, year - 0.01), axis=2).max()
    assert 0.0005 < step < 0.01
    assert_allclose(demo.rig.matrices(year + 1.234), demo.rig.matrices(1.234), atol=1e-6)


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(DispdError, match='Did you mean "builtin:demo"'):
        load_builtin("builtin:dmeo")
