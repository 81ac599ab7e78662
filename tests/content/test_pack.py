import os

import numpy as np
import pytest
from content.samples import world
from numpy.testing import assert_array_equal

from dispd.render.content import pack
from dispd.render.content.builtin import load_builtin


@pytest.fixture
def fd():
    descriptor = os.memfd_create("content")
    yield descriptor
    os.close(descriptor)


def test_a_scene_survives_the_closing_of_its_file(fd):
    scene = load_builtin("builtin:demo")
    pack.dump(scene, fd)
    copy = pack.load(other := os.dup(fd))
    os.close(other)
    assert_array_equal(world(copy, 5), world(scene, 5))
    assert copy.bounds == scene.bounds


def test_arrays_are_aligned_views_of_the_file(fd):
    arrays = [np.full(3, 7, np.uint8), np.full(1000, 9, np.uint8)]
    pack.dump(arrays, fd)
    copies = pack.load(fd)
    assert [copy.ctypes.data % 64 for copy in copies] == [0, 0]
    os.pwrite(fd, b"\x2a", os.fstat(fd).st_size - 1)
    assert copies[1][-2:].tolist() == [9, 42]


@pytest.mark.parametrize(
    "value", [None, "text", np.zeros((0, 3)), np.arange(12).reshape(3, 4).T, np.arange(12)[::2], np.float32(3)]
)
def test_any_value_replaces_the_last(fd, value):
    pack.dump(np.ones(1000), fd)
    pack.dump(value, fd)
    assert_array_equal(pack.load(fd), value)
