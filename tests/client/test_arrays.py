"""Without a GPU or PyTorch, stand-ins behave as their arrays do: they refuse to become NumPy's unasked."""

import subprocess
import sys

import numpy as np
import pytest

from dispd.client import DispdError
from dispd.client.arrays import floats, indices, rgba

POINTS = [[1, 2, 3], [4, 5, 6]]


class OnGpu:
    def __array__(self, *arguments, **options):
        raise TypeError("implicit conversion is not allowed")


class CupyArray(OnGpu):
    __cuda_array_interface__ = property(dict)

    def get(self):
        return np.array(POINTS, np.float16)


class Tensor(OnGpu):
    def __init__(self, dtype, *hindrances):
        self.dtype, self._hindrances = dtype, set(hindrances)

    def detach(self):
        return Tensor(self.dtype, *self._hindrances - {"grad"})

    def cpu(self):
        return Tensor(self.dtype, *self._hindrances - {"cuda"})

    def float(self):
        return Tensor("torch.float32", *self._hindrances)

    def numpy(self):
        if self._hindrances or self.dtype == "torch.bfloat16":
            raise TypeError("cannot convert this tensor")
        return np.array(POINTS, np.float32)


@pytest.mark.parametrize(
    "given",
    [POINTS, np.array(POINTS, ">f8", order="F"), CupyArray(), Tensor("torch.bfloat16", "grad", "cuda")],
    ids=["lists", "numpy", "cupy", "torch"],
)
def test_any_array_becomes_plain_floats(given):
    array = floats("vertices", given, 3)
    assert array.tobytes() == np.arange(1, 7, dtype=np.float32).tobytes() and array.flags.c_contiguous


def test_cupy_s_own_class_has_what_the_stand_in_has():
    cupy = pytest.importorskip("cupy")
    assert all(hasattr(cupy.ndarray, name) for name in ("get", "__cuda_array_interface__"))
    assert not hasattr(cupy.ndarray, "detach")


def test_colours_are_floats_codes_or_words():
    for given in ((1.0, 0.2, 0.0), (255, 51, 0), np.uint8([[255, 51, 0, 255]]), "#f30", "#FF3300"):
        np.testing.assert_allclose(rgba(given), [[1, 0.2, 0, 1]], atol=1e-6)


@pytest.mark.parametrize(
    ("convert", "words"),
    [
        (lambda: floats("vertices", np.zeros((3, 5)), 3), r"shape \(3, 5\)"),
        (lambda: floats("vertices", [[1, 2, 3], [4]], 3), "equal length"),
        (lambda: floats("vertices", [[0, 0, 0], [0, np.inf, 0]], 3), "row 1"),
        (lambda: indices([[0.0, 1.0, 2.0]], 3), "whole numbers"),
        (lambda: rgba((255.0, 0.0, 0.0)), "from 0 to 1"),
        (lambda: rgba("rouge"), "not a colour"),
    ],
)
def test_a_wrong_array_is_named(convert, words):
    with pytest.raises(DispdError, match=words):
        convert()


def test_the_client_loads_neither_gl_nor_the_service():
    program = "import sys; from dispd.client import *; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "dispd.client.scene" in modules
    assert not [name for name in modules if name.startswith(("OpenGL", "glfw", "dispd.daemon", "dispd.render"))]
