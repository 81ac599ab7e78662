"""Runs of rows in arrays, handled all at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.intp]
Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]


def starts_of(counts: NDArray[Any]) -> Numbers:
    """Where each run starts when they lie end to end, and last where they end."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.intp)


def rows_of(firsts: NDArray[Any], counts: NDArray[Any]) -> Numbers:
    """first, first + 1 and on, for each run in turn."""
    starts = starts_of(counts)
    rows: Numbers = np.arange(starts[-1]) + (firsts - starts[:-1]).repeat(counts)
    return rows


def rows_in(starts: Numbers, runs: Numbers) -> Numbers:
    """Those of some of the runs that `starts` marks."""
    return rows_of(starts[runs], starts[runs + 1] - starts[runs])
