import numpy as np
import pytest

from dispd.render import atlas


@pytest.mark.parametrize("seed", range(50))
def test_windows_lie_within_the_room_and_never_on_each_other(seed):
    rng, room = np.random.default_rng(seed), (0, 0)
    for _ in range(5):
        sizes = [tuple(size) for size in rng.integers(1, 40, (rng.integers(1, 7), 2)).tolist()]
        before, room = room, atlas.grown(room, sizes, 150)
        assert before[0] <= room[0] <= 150 and before[1] <= room[1] <= 150
        covers = np.zeros(room, int)
        for (x, y), (width, height) in zip(atlas.arrange(sizes, room[0])[0], sizes, strict=True):
            covers[x : x + width, y : y + height] += 1
        assert covers.max() == 1 and covers.sum() == np.prod(sizes, axis=1).sum()


def test_a_wide_image_that_splits_in_four_needs_no_more_room():
    room = atlas.grown((0, 0), [(4000, 1700)], 16384)
    assert room == atlas.grown(room, [(1750, 800), (1570, 700), (1470, 570), (1940, 880)], 16384) == (4800, 2040)


def test_what_no_texture_can_hold_has_no_room():
    assert atlas.grown((0, 0), [(100, 100)], 100) == (100, 100)
    assert atlas.grown((0, 0), [(60, 60)] * 2, 100) is None
