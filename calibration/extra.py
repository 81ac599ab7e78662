"""The packages of the `calibration` extra, which are imported on use."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..common.errors import DispdError
from ..common.on_use import OnUse

scipy: Any = OnUse("scipy", "SciPy", "calibration")  # it imports its own parts on use, as in scipy.optimize


@contextmanager
def needing(package: str) -> Iterator[None]:
    """Goes around the import."""
    try:
        yield
    except ImportError:
        raise DispdError(
            f"calibrating needs {package}, which is not installed", "Install it: pip install 'dispd[calibration]'."
        ) from None
